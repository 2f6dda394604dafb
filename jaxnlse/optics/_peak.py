"""A pulse's peak and its full width at half maximum, found between the samples.

The power has twice the field's bandwidth, so it is taken at twice the points. Local polynomials
through those are then right to about 1e-8 for a pulse that the grid resolves, and so neither result
ripples as the pulse moves across the grid.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.polynomial.polynomial import polyfromroots

from .._support.checks import unfolded
from .._support.elementary import power
from .._tracing.compiling.compiled import compiled
from .._tracing.constants import fresh
from .._tracing.promotion import promotes_like_numpy

_STENCIL = np.arange(-7, 8)
# Column k is the polynomial that is 1 at point k of the stencil and 0 at the others.
_TO_POWERS = np.transpose(
    [
        polyfromroots(others := _STENCIL[point != _STENCIL]) / np.prod(point - others, dtype=float)
        for point in _STENCIL
    ]
)[::-1]
_NEWTON_STEPS = 5
# Rows are taken about this many points at a time, so that a large ensemble is never doubled.
_SLAB = 2**20


def _for_each_row(function: Callable[[jax.Array], jax.Array]) -> Callable[[jax.Array], jax.Array]:
    """A row has shape (polarisations, nt)."""

    @compiled
    @promotes_like_numpy
    @functools.wraps(function)
    def mapped(field: jax.Array) -> jax.Array:
        rows = unfolded(field).reshape(-1, *field.shape[-2:])
        if rows.size <= _SLAB:
            return jax.vmap(function)(rows).reshape(field.shape[:-2])
        batch = -(-_SLAB // field.shape[-1])
        return lax.map(function, rows, batch_size=batch).reshape(field.shape[:-2])

    return mapped


@_for_each_row
def peak_power(field: jax.Array) -> jax.Array:
    return _peak(doubled_powers(field))


@_for_each_row
def width_at_half(field: jax.Array) -> jax.Array:
    """In samples. An end of the window counts as a crossing, unless a pulse lies across it."""
    powers = doubled_powers(field)
    count, half = len(powers), _peak(powers) / 2
    is_across = (jnp.maximum(powers[0], powers[-1]) >= half) & (
        powers[count // 4 : 3 * count // 4].max() < half
    )
    powers = jnp.where(is_across, jnp.roll(powers, count // 2), powers)

    def crossing(before: jax.Array) -> jax.Array:
        curve = _polynomial(powers, before).at[-1].add(-half)
        rise = powers[(before + 1) % count] - powers[before]
        return before + _root(curve, jnp.sign(rise), 0.5)

    above = powers >= jnp.minimum(half, powers.max())
    first, last = above.argmax(), count - 1 - above[::-1].argmax()
    end, start = (
        jnp.where(above[-1], count, crossing(last)),
        jnp.where(above[0], 0, crossing(first - 1)),
    )
    return (end - start) / 2


def doubled_powers(field: jax.Array) -> jax.Array:
    """Of shape (polarisations, nt): their sum, at each point and halfway to the next."""
    half_step = np.exp(1j * np.pi * np.fft.fftfreq(field.shape[-1])).astype(
        jnp.result_type(field, 1j)
    )
    between = jnp.fft.ifft(jnp.fft.fft(field) * half_step)
    return jnp.stack([power(field), power(between)], axis=-1).sum(axis=0).ravel()


def _peak(powers: jax.Array) -> jax.Array:
    # Of several humps, the highest need not have the highest sample. A parabola tells which it is.
    before, after = powers - jnp.roll(powers, 1), powers - jnp.roll(powers, -1)
    is_top = (before >= 0) & (after >= 0) & (before + after > 0)
    gains = (before - after) ** 2 / (8 * jnp.where(is_top, before + after, np.inf))
    curve = _polynomial(powers, (powers + gains).argmax())
    top = jnp.polyval(curve, _root(jnp.polyder(curve), -1, 0.0))

    # A smooth top gains less between samples than it loses on either side. The ringing beside a
    # step does not, and is no part of the light that was meant.
    samples = powers[::2]
    left, right = (jnp.minimum(jnp.roll(samples, k), jnp.roll(samples, 2 * k)) for k in (1, -1))
    return jnp.minimum(top, (2 * samples - jnp.maximum(left, right)).max())


def _polynomial(powers: jax.Array, index: jax.Array) -> jax.Array:
    """In the distance from that point, highest power first."""
    near = powers[(index + fresh(_STENCIL)) % len(powers)]
    rises = (_TO_POWERS.astype(powers.dtype) * (near - powers[index])).sum(axis=1)
    return rises.at[-1].add(powers[index])


def _root(curve: jax.Array, sign: jax.Array | int, guess: float) -> jax.Array:
    """Within a point of the guess, where the slope has that sign. On a flat curve, the guess."""

    def improved(place: jax.Array, curve: jax.Array) -> jax.Array:
        slope = jnp.polyval(jnp.polyder(curve), place)
        step = jnp.polyval(curve, place) / jnp.where(sign * slope > 0, slope, np.inf)
        return jnp.clip(place - step, guess - 1, guess + 1)

    fixed = lax.stop_gradient(curve)
    start = jnp.full_like(curve, guess, shape=())
    place = lax.fori_loop(0, _NEWTON_STEPS, lambda _, place: improved(place, fixed), start)
    return improved(improved(place, curve), curve)  # two steps from the root give its derivatives
