"""How much of a field at the grid's ends may be noise, which is no fault of the grid."""

from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._space.signals import heights
from ..._support.aliases import Array, Real
from ..._support.host import library_of
from .sight import Sight

# A mode of noise may have so many times the mean, and the edge so many.
MODE_OVER_MEAN, _EDGE_OVER_MEAN = 100, 30
# What lies at the edge from the start may grow so many times.
FLOOR_GROWTH = 10


class Levels(NamedTuple):
    """The powers by which noise is followed, in one row or in each."""

    mean: Array  # over the row
    outer: Array  # the mean of the spectrum's outer quarter
    rim: Array  # the highest near the edge

    @classmethod
    def of(cls, sight: Sight, rim: Array) -> Self:
        nt = sight.powers.shape[-1]
        outer = sight.spectra[..., outer_modes(nt)].mean(axis=-1)
        return cls(sight.energies.sum(axis=-1) / nt, outer, rim)


class Effect(NamedTuple):
    """What is done to noise on the way to a row.

    Unless that `is_linear`, it multiplies the noise by `factor` times its gain to the `exponent`.
    """

    added: Real = 0.0  # to the power of each mode
    is_linear: Real = False
    factor: Real = 1.0
    exponent: Real = 1.0
    is_unknown: Real = False  # a user's function, whose noise can only be measured


def preceding(first: Array, values: Array) -> Array:
    """What comes before each, for values of shape (passes, ..., rows) that follow `first`."""
    xp = library_of(first, values)
    starts = xp.concatenate([first[None], values[:-1, ..., -1]])
    return xp.concatenate([starts[..., None], values[..., :-1]], axis=-1)


def allowed(
    noise: Array, floor: Array, before: Levels, after: Levels, effects: Effect, nt: int
) -> tuple[Array, Array]:
    """The power that a mode and the edge may have in each row, from those at the start."""
    xp = library_of(after)
    gain, of_outer, _ = (xp.where(a > 0, b / a, 1) for a, b in zip(before, after, strict=True))
    is_linear = effects.is_linear > 0
    of_modes = xp.where(is_linear, of_outer, effects.factor * gain**effects.exponent)
    # A projection may block a signal, and still pass half the noise.
    of_edge = xp.where(is_linear, xp.maximum(gain, xp.minimum(of_outer, 1)), gain)

    def excess(earlier: Array, later: Array) -> Array:
        return effects.is_unknown * xp.maximum(later - gain * earlier, 0)

    to_modes = MODE_OVER_MEAN * (effects.added + excess(before.outer, after.outer))
    to_edge = _EDGE_OVER_MEAN * nt * effects.added + FLOOR_GROWTH * excess(before.rim, after.rim)
    # Noise that has gone excuses nothing that comes later.
    most = MODE_OVER_MEAN * after.outer
    pairs = (of_modes, of_edge), (to_modes, to_edge), (most, xp.full_like(most, np.inf))
    steps = xp.moveaxis(xp.stack([xp.stack(pair, axis=1) for pair in pairs]), -1, 2)
    found = _followed(xp.stack([noise, floor]), steps.reshape(3, -1, *steps.shape[3:]))
    found = xp.moveaxis(found.reshape(steps.shape[1:]), 1, -1)
    return found[:, 0], found[:, 1]


def _followed(level: Array, steps: Array) -> Array:
    """The level after each step, which multiplies it, adds to it and caps it, by three numbers."""
    if library_of(steps) is jnp:

        def step(last: Array, three: tuple[Array, ...]) -> tuple[Array, Array]:
            later = jnp.minimum(last * three[0] + three[1], three[2])
            return later, later

        return lax.scan(step, level.astype(steps.dtype), tuple(steps))[1]
    # Two such steps make one, so NumPy joins them by doubling, and needs no loop over them all.
    (factor, added, most), apart = steps.astype(float), 1
    while apart < len(factor):
        later, earlier = np.s_[apart:], np.s_[:-apart]
        most[later] = np.fmin(most[later], factor[later] * most[earlier] + added[later])
        added[later] += factor[later] * added[earlier]
        factor[later] = np.minimum(factor[later] * factor[earlier], 1e150)
        apart *= 2
    return np.minimum(factor * level + added, most)


def outer_modes(nt: int) -> np.ndarray:
    return np.flatnonzero(heights(nt) >= 0.75)
