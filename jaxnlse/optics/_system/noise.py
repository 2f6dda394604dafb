"""How much of the light at the grid's ends may be noise, which is no fault of the grid."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.checks import Numeric
from ..._support.host import library_of
from .._elements.absorber import Absorber
from .._elements.element import Element
from .._fiber import Fiber
from .._gain import band_of
from .._grid import Grid, offsets_of
from .._watch import FLOOR_GROWTH, Sight, at_rim, heights_of
from .line import Line
from .parts import Part, is_users

# A mode of noise may have so many times the mean, and the window's edge so many.
MODE_OVER_MEAN, _EDGE_OVER_MEAN = 100, 30


class Levels(NamedTuple):
    """Of a row, or of each."""

    mean: Numeric  # of the power
    outer: Numeric  # the mean of the spectrum's outer quarter
    rim: Numeric

    @classmethod
    def of(cls, sight: Sight, grid: Grid) -> Self:
        outer = sight.spectra[..., _outer(grid)].mean(axis=-1)
        return cls(sight.energies.sum(axis=-1) / grid.nt, outer, at_rim(sight.powers))


class Effect(NamedTuple):
    """What an element does to noise.

    Unless it `is_linear`, it multiplies that by `factor` times its own gain to the `exponent`.
    """

    added_w: Numeric = 0.0  # to each mode, of all the polarisations
    is_linear: Numeric = False
    factor: Numeric = 1.0
    exponent: Numeric = 1.0
    is_unknown: Numeric = False  # a user's function, whose noise can only be measured

    @classmethod
    def of(cls, part: Part, line: Line) -> Self:
        grid = line.pulse.grid
        if isinstance(part, Absorber):
            return cls(factor=1 - part.nonsaturable_loss - part.modulation_depth, exponent=0.0)
        if isinstance(part, Element):
            added = 0.0 if line.is_backward else part._noise_w(grid).mean()
            return cls(added * (1 + line.pulse.polarized), is_linear=True)
        if isinstance(part, Fiber) and part.gain is not None:
            return cls(exponent=band_of(part.gain, grid, offsets_of(grid)[_outer(grid)]).max())
        return cls(is_unknown=is_users(part))


def preceding(first: Numeric, values: Numeric) -> Numeric:
    """What comes before each, for values of shape (passes, ..., rows) that follow `first`."""
    xp = library_of(first, values)
    starts = xp.concatenate([first[None], values[:-1, ..., -1]])
    return xp.concatenate([starts[..., None], values[..., :-1]], axis=-1)


def allowed(
    noise: Numeric, floor: Numeric, before: Levels, after: Levels, effects: Effect, nt: int
) -> tuple[Numeric, Numeric]:
    """The power that a mode and the window's edge may have in each row, from those at the start."""
    xp = library_of(after)
    gain, of_outer, _ = (xp.where(a > 0, b / a, 1) for a, b in zip(before, after, strict=True))
    is_linear = effects.is_linear > 0
    of_modes = xp.where(is_linear, of_outer, effects.factor * gain**effects.exponent)
    # A polariser may block a signal, and still pass half the noise.
    of_edge = xp.where(is_linear, xp.maximum(gain, xp.minimum(of_outer, 1)), gain)

    def excess(earlier: Numeric, later: Numeric) -> Numeric:
        return effects.is_unknown * xp.maximum(later - gain * earlier, 0)

    to_modes = MODE_OVER_MEAN * (effects.added_w + excess(before.outer, after.outer))
    to_edge = _EDGE_OVER_MEAN * nt * effects.added_w + FLOOR_GROWTH * excess(before.rim, after.rim)
    # Noise that has gone excuses no light that comes later.
    most = MODE_OVER_MEAN * after.outer
    pairs = (of_modes, of_edge), (to_modes, to_edge), (most, xp.full_like(most, np.inf))
    steps = xp.moveaxis(xp.stack([xp.stack(own, axis=1) for own in pairs]), -1, 2)
    found = _followed(xp.stack([noise, floor]), steps.reshape(3, -1, *steps.shape[3:]))
    found = xp.moveaxis(found.reshape(steps.shape[1:]), 1, -1)
    return found[:, 0], found[:, 1]


def _followed(level: Numeric, steps: Numeric) -> Numeric:
    """The level after each step, which multiplies it, adds to it and caps it, by three numbers."""
    if library_of(steps) is jnp:

        def step(last: jax.Array, own: tuple[jax.Array, ...]) -> tuple[jax.Array, jax.Array]:
            later = jnp.minimum(last * own[0] + own[1], own[2])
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


def _outer(grid: Grid) -> np.ndarray:
    return np.flatnonzero(heights_of(grid) >= 0.75)
