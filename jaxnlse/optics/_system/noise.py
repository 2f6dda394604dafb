"""How much of the light at the grid's ends may be noise, which is no fault of the grid."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.checks import Numeric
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

    mean: jax.Array  # of the power
    outer: jax.Array  # the mean of the spectrum's outer quarter
    rim: jax.Array

    @classmethod
    def of(cls, sight: Sight, grid: Grid) -> Self:
        outer = sight.spectra[:, _outer(grid)].mean(axis=1)
        return cls(sight.powers.mean(axis=1), outer, at_rim(sight.powers))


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


def allowed(
    noise: jax.Array, floor: jax.Array, before: Levels, after: Levels, effects: Effect, nt: int
) -> tuple[jax.Array, jax.Array]:
    """The power that a mode and the window's edge may have in each row, from those at the start."""
    gain, of_outer, _ = (jnp.where(a > 0, b / a, 1) for a, b in zip(before, after, strict=True))
    is_linear = effects.is_linear > 0
    of_modes = jnp.where(is_linear, of_outer, effects.factor * gain**effects.exponent)
    # A polariser may block a signal, and still pass half the noise.
    of_edge = jnp.where(is_linear, jnp.maximum(gain, jnp.minimum(of_outer, 1)), gain)

    def excess(earlier: jax.Array, later: jax.Array) -> jax.Array:
        return effects.is_unknown * jnp.maximum(later - gain * earlier, 0)

    to_modes = MODE_OVER_MEAN * (effects.added_w + excess(before.outer, after.outer))
    to_edge = _EDGE_OVER_MEAN * nt * effects.added_w + FLOOR_GROWTH * excess(before.rim, after.rim)

    def row(last: tuple[jax.Array, jax.Array], own: tuple[jax.Array, ...]) -> Any:
        of_modes, to_modes, most, of_edge, to_edge = own
        # Noise that has gone excuses no light that comes later.
        later = jnp.minimum(last[0] * of_modes + to_modes, most), last[1] * of_edge + to_edge
        return later, later

    each = of_modes, to_modes, MODE_OVER_MEAN * after.outer, of_edge, to_edge
    return lax.scan(row, (noise, floor), each)[1]


def _outer(grid: Grid) -> np.ndarray:
    return np.flatnonzero(heights_of(grid) >= 0.75)
