"""Bridging a retrieved phase where there was too little light to measure it."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.aliases import Array
from ..._support.checks import unfolded
from ..._tracing.compiling.compiled import compiled

# As shares of the peak. A phase must be given above the first, and is believed above the second.
BRIGHT, _FAINT = 0.1, 0.01
# A phase is random where most rows nearby lie this many radians off their neighbours' line.
_ROUGH, _NEARBY = 0.25, 7
# A pulse with more than this share of its light at such rows really is that intricate.
_MOST_LOST = 0.01
_DEGREE = 3


@compiled
def bridged(frequencies: jax.Array, density: jax.Array, phase: jax.Array) -> jax.Array:
    """For ascending frequencies and a density whose peak is 1.

    Across a gap the phase follows the cubic that fits it where the light is, so a chirp carries on
    into the wings. Whatever it has beyond that cubic is joined by a straight line.
    """
    frequencies, density, phase = unfolded((frequencies, lax.stop_gradient(density), phase))
    given = ~jnp.isnan(phase) & ~_zeroed(density, phase)
    phase = jnp.where(given, phase, 0)
    phase = phase[_neighbours(given)[0]]
    # A phase that spans one turn at most may be wrapped, and no line must be drawn across a jump.
    phase = jnp.where(jnp.ptp(phase) <= 2 * np.pi + 1e-3, jnp.unwrap(phase), phase)

    trend = _trend(frequencies, jnp.where(given & (density > _FAINT), density, 0), phase)
    rest = phase - trend
    trusted = given & ~_random(frequencies, density, lax.stop_gradient(rest), given)
    before, after = _neighbours(trusted)
    return jnp.where(trusted, phase, trend + _between(frequencies, rest, before, after))


def _zeroed(density: jax.Array, phase: jax.Array) -> jax.Array:
    """Faint rows at either end that are all exactly 0, which is how many programs blank a phase."""
    is_other = (phase != 0) & ~jnp.isnan(phase)

    def from_start(is_other: jax.Array, density: jax.Array) -> jax.Array:
        run = jnp.cumsum(is_other) == 0
        return run & ~(run & (density > BRIGHT)).any()

    return from_start(is_other, density) | from_start(is_other[::-1], density[::-1])[::-1]


def _trend(frequencies: jax.Array, weights: jax.Array, phase: jax.Array) -> jax.Array:
    weights = weights / jnp.maximum(weights.sum(), _FAINT)
    apart = frequencies - (weights * frequencies).sum()
    variance = (weights * apart**2).sum()
    powers = jnp.vander(apart / jnp.sqrt(jnp.where(variance > 0, variance, 1)), _DEGREE + 1)
    weighted = weights[:, None] * powers
    # With few rows, the ridge picks the lowest degree that passes through them.
    ridge = np.diag([1e3, 1e2, 1e1, 1]) * jnp.finfo(phase.dtype).eps
    normal = (weighted[:, :, None] * powers[:, None]).sum(axis=0) + ridge
    return (powers * jnp.linalg.solve(normal, (weighted * phase[:, None]).sum(axis=0))).sum(axis=1)


def _random(
    frequencies: jax.Array, density: jax.Array, phase: jax.Array, given: jax.Array
) -> jax.Array:
    def nearby(flags: jax.Array) -> jax.Array:
        return lax.reduce_window(flags.astype(float), 0.0, lax.add, (_NEARBY,), (1,), "SAME")

    rows = np.arange(len(phase))
    line = _between(frequencies, phase, np.maximum(rows - 1, 0), np.minimum(rows + 1, rows[-1]))
    # A step of π at a zero of the spectrum puts two rows off the line, and is no noise.
    rough = nearby(nearby(given & (abs(phase - line) > _ROUGH)) > _NEARBY / 2) > 0
    lost = jnp.where(rough, density, 0).sum() / density.sum()
    return rough & (density <= _FAINT) & (lost < _MOST_LOST)


def _neighbours(flags: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The nearest flagged row at or before each, and at or after it. If one lacks, the other."""
    count = len(flags)
    before = lax.cummax(jnp.where(flags, np.arange(count), -1))
    after = lax.cummin(jnp.where(flags, np.arange(count), count), reverse=True)
    return jnp.where(before < 0, after, before), jnp.where(after == count, before, after)


def _between(x: jax.Array, y: jax.Array, before: Array, after: Array) -> jax.Array:
    gap = x[after] - x[before]
    return y[before] + (y[after] - y[before]) * (x - x[before]) / jnp.where(gap > 0, gap, np.inf)
