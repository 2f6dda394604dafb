"""The same problem on every other point of a large grid, where most of a descent costs less."""

import dataclasses
import math
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._native.layout import AXIS_SIZES
from ..._space.space import FieldSpace
from ..._support.aliases import Real
from ..._support.numerics.elementary import power
from ..preconditioner import Landscape
from ..problem import Problem
from .medium import is_cubic
from .race import raced

# On fewer points, or along a shorter axis, it would not repay its compiling.
_FEWEST_POINTS, _SHORTEST_AXIS = 128**2, 64
# It holds a field that has less than this share of its particles in the modes that it lacks.
_BEYOND = 0.02
# It is believed if the two grids give a field the same energy to this share of that energy's parts.
_BELIEVED = 1e-3


class Coarse(NamedTuple):
    """It is only a guide: what it finds is then judged, and finished, on the user's grid."""

    problem: Problem
    landscape: Landscape
    fine: Problem

    @classmethod
    def of(cls, fine: Problem, landscape: Landscape) -> Self | None:
        """None for a small grid, for walls, and for a user's function, which has read the grid."""
        space, equation = fine.space, fine.equation
        strides = [2 if size % 2 == 0 and size >= _SHORTEST_AXIS else 1 for size in space.grid]
        is_large = space.size >= _FEWEST_POINTS and math.prod(strides) >= 4
        if not (is_large and space.is_periodic and is_cubic(fine)):
            return None
        modes = [_kept(size, size // by) for size, by in zip(space.grid, strides, strict=True)]
        places = [np.arange(0, size, by) for size, by in zip(space.grid, strides, strict=True)]
        axes = tuple(
            dataclasses.replace(axis.with_size(len(kept)), centre=axis.points[kept[len(kept) // 2]])
            for axis, kept in zip(space.axes, places, strict=True)
        )
        grid = dataclasses.replace(
            space,
            axes=axes,
            lanes=space.lanes if all(len(kept) in AXIS_SIZES for kept in modes) else None,
        )

        def taken(tree: Any, indices: list[np.ndarray]) -> Any:
            whole, uniform = eqx.partition(
                tree, lambda leaf: np.shape(leaf)[-space.ndim :] == space.grid
            )
            return eqx.combine(
                jax.tree.map(lambda leaf: leaf[..., *np.ix_(*indices)], whole), uniform
            )

        coarse = type(equation)(grid, taken(equation.linear, modes), taken(equation.terms, places))
        problem = dataclasses.replace(fine, equation=coarse)
        levels, wells = taken(landscape.levels, modes), taken(landscape.wells, places)
        return cls(problem, Landscape(levels, wells, landscape.floor), fine)

    def raced(
        self, psi: jax.Array, tolerance: Real, most: Real, rival: Real, size: Real
    ) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The field to go on from, whether it has lost already, and the iterations that it cost.

        `size` is that of the energy's parts.
        """
        space, fine = self.problem.space, self.fine.space
        start = _resampled(fine, space, psi)
        is_held = power(start).mean() > (1 - _BEYOND) * power(psi).mean()
        rival += _BELIEVED / 10 * size
        end = raced(self.landscape, self.problem, start, tolerance, most * is_held, rival)
        there = _resampled(space, fine, end.psi)
        error = abs(self.fine.energy(there) - end.energy)
        is_believed = error < _BELIEVED * size
        has_lost = is_believed & (end.energy - end.doubt - 2 * error > rival) & ~end.is_settled
        return (
            jnp.where(is_believed, there, psi),
            has_lost,
            end.iterations * space.size // fine.size,
        )


def _kept(size: int, count: int) -> np.ndarray:
    """The indices of the lowest modes, in the order of a shorter FFT."""
    return ((np.arange(count) + count // 2) % count - count // 2) % size


def _resampled(source: FieldSpace, target: FieldSpace, psi: jax.Array) -> jax.Array:
    modes = source.fft(psi) * (target.size / source.size)
    small, large = sorted((source, target), key=lambda space: space.size)
    kept = np.ix_(*map(_kept, large.grid, small.grid))
    if target is small:
        return target.ifft(modes[..., *kept])
    return target.ifft(jnp.zeros(target.shape, psi.dtype).at[..., *kept].set(modes))
