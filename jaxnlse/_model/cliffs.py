"""Jumps in a potential, and what it costs that a grid cannot place them.

A field has only a kink at a wall, so its spectrum hardly shows that the wall is in the wrong place.
Heights count in the energy of the highest mode along the jump's axis.
"""

import itertools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from .._space.box import Box, for_each_axis, is_a_line
from .._space.space import FieldSpace
from .._support.alerts import About, Alert
from .._support.aliases import Array, Flag, Real
from .._support.checks import as_constant, namespace
from .._support.members import along as sliced
from .._support.numerics.elementary import absolute, power
from .._support.warnings import ResolutionWarning
from .._tracing.state import is_traced, untransformed
from .coupled import Coupled, Stated
from .discrete import Autonomous
from .on_grid import FOR_HARD_WALLS
from .sampling import values_of
from .singularity import errors_at_the_centre, write_of_singularity
from .terms.potential import Potential

# The share of the field's energy that jumps may cost.
ALLOWED = 3e-4
# A field hardly enters a wall that is higher than this.
TALL = 0.1
# A rise is a jump as far as it is more than so many times those beside it.
_SUDDEN = 8
# A jump of height h, midway between two points, lowers the energy by the first of these times
# (√h/(√h + the second))³ times the density before it. That fits the square well's exact levels.
_OF_A_HARD_WALL, _SOFTNESS = 0.052, 0.5
# A run's input may end just short of a wall. So that density is read from the last two points.
_NEAR, _FAR = 0.6, 0.1
# Even a uniform field counts as having the kinetic energy of this squared phase across the box.
_LEAST = 4
_SAMPLES_OF_A_CELL = 16


class Walls(NamedTuple):
    """Those of a potential whose values are known."""

    weights: np.ndarray  # Σ weights·|ψ|² is the error of the energy
    energies: np.ndarray  # of the modes, none of them 0
    highest: Real  # the height of a wall that the grid can follow
    is_singular: Flag  # whether the potential is, at the centre of a round box

    def cost(self, space: FieldSpace, psi: Array, other_energy: Real = 0) -> Array:
        """As a share of the `scale` and that energy."""
        error = space.total(abs(space.integral(self.weights * power(psi))))
        return _share(error, self.scale(space, psi) + other_energy)

    def scale(self, space: FieldSpace, psi: Array) -> Array:
        """The field's kinetic energy, summed over the points."""
        return space.total(space.mean(self.energies * power(space.fft(psi))))


class TracedWalls(NamedTuple):
    """Those that a traced potential may have. Most have none, so this is brief to compile.

    It takes one pass along each axis, which leaves out the box's edges.
    """

    potential: Array
    tops: Array
    lowest: Real  # of the jumps that count
    at_the_centre: Array | None

    @property
    def is_singular(self) -> Flag:
        return np.False_ if self.at_the_centre is None else self.at_the_centre.any()

    @property
    def highest(self) -> Array:
        return TALL * absolute(self.tops).max()

    def cost(self, space: FieldSpace, psi: Array, other_energy: Real = 0) -> Array:
        total = jnp.zeros(())
        if self.at_the_centre is not None:
            total += space.integral(self.at_the_centre * power(psi))
        psi = space.balanced(psi)
        for axis in (axis for axis, size in enumerate(space.grid) if size > 5):
            along, top = space.grid_axes[axis], space.spread(self.tops[..., axis])
            jumps, errors = _jumps(_rows(self.potential, along), top, self.lowest)
            _, before, low, high, behind, _ = _rows(psi, along)
            near, far = (jnp.where(jumps > 0, *pair) for pair in ((low, high), (before, behind)))
            error = errors * (_NEAR * power(near) + _FAR * power(far))
            kinetic = (
                absolute(top)
                / np.pi**2
                * (power(high - low) + _LEAST / space.grid[axis] ** 2 * power(low))
            )
            total += space.sum(lax.complex(absolute(error), kinetic))
        total = space.total(total) if total.ndim else total
        return _share(total.real, total.imag + other_energy)


def potential_in(equation: Autonomous) -> Any:
    """Its values, or None unless it has some for each point."""
    values = (term.values for term in equation.terms if isinstance(term, Potential))
    return next((potential for potential in values if potential.shape[-1:] not in ((), (1,))), None)


def walls_of(
    space: FieldSpace,
    energies: Array,
    potential: Array,
    lowest: float = 0,
    given: tuple[Stated, Box] | None = None,
) -> Walls | TracedWalls | None:
    """Those above `lowest`, or None. Functions that were `given` tell where each truly is."""
    energies, potential = as_constant((energies, potential))
    rises = [space.rise(energies, k, axis.highest) for k, axis in enumerate(space.axes)]
    tops = namespace(energies).stack(rises, axis=-1)
    centre = errors_at_the_centre(space, potential.real)
    if is_traced(tops, potential):
        return TracedWalls(potential.real, tops, np.array(lowest, float), centre)
    axes = range(space.ndim)
    weights = sum(_weights(space, potential.real, tops, axis, lowest, given) for axis in axes)
    is_singular = np.False_ if centre is None else centre.any()
    weights = weights if centre is None else weights + centre
    if not np.any(weights):
        return None
    top, least = absolute(tops).max(), _LEAST / (np.pi * max(space.grid)) ** 2
    above = np.abs(energies - space.spread(space.first(energies))) + least * top
    return Walls(np.asarray(weights), above, TALL * top, is_singular)


def wall_alert(consequence: str, is_due: Flag, cost: Real, walls: Walls | TracedWalls) -> Alert:
    facts = {"cost": cost, "highest": walls.highest, "is_singular": walls.is_singular}
    return Alert(ResolutionWarning, About(consequence, _write), is_due, **facts)


def way_out(highest: float) -> str:
    return (
        f"Keep it below {highest:.2g} and let it rise over a few points, as height·(1 + "
        f"tanh(distance/(2·box.dt)))/2 does. {FOR_HARD_WALLS}"
    )


def _write(consequence: str, member: str, cost: float, highest: float, is_singular: bool) -> str:
    if is_singular:
        return write_of_singularity(member, cost)
    return (
        f"the potential{member} jumps between two points where the field reaches it. The grid "
        f"cannot place such a wall, so the energy is off by about {cost:.0e} of itself, which "
        f"falls only slowly with nt{consequence}. {way_out(highest)}"
    )


def _weights(
    space: FieldSpace,
    potential: Array,
    tops: Array,
    axis: int,
    lowest: float,
    given: tuple[Stated, Box] | None,
) -> Any:
    along, top = space.grid_axes[axis], space.spread(tops[..., axis])
    beyond: Any = "wrap" if space.axes[axis].is_periodic else "clip"
    around = potential.take(np.arange(-2, space.grid[axis] + 3), along, mode=beyond)
    # Most potentials are cleared by far less work than `_jumps` does.
    rises = np.moveaxis(abs(np.diff(around, axis=along)), along, 0)
    sudden = rises[1:-1] - _SUDDEN * np.minimum(rises[:-2], rises[2:])
    if sudden.max() <= lowest * absolute(top).min():
        return 0
    jumps, errors = _jumps(_rows(around, along), top, lowest)
    if not errors.any():
        return 0
    if given is not None:
        missed = _offsets(*given, axis, space)
        errors = errors + (errors != 0) * (missed + np.roll(missed, -1, along)) / (
            1 + absolute(jumps) / TALL
        )
    up, down = errors * (jumps > 0), np.roll(errors * (jumps < 0), 1, along)
    return _NEAR * (up + down) + _FAR * (np.roll(up, -1, along) + np.roll(down, 1, along))


def _jumps(rows: list[Array], top: Array, lowest: Real) -> tuple[Array, Array]:
    """The sudden part of the rise in the middle of six points, and its error for each density.

    What lies behind a tall one is out of reach. A field of negative mass keeps to the high side.
    """
    xp = namespace(rows, top)
    unit = (top != 0) / xp.where(top != 0, top, 1)
    first, second, rise, fourth, fifth = ((b - a) * unit for a, b in itertools.pairwise(rows))
    before, behind = abs(first) + abs(second), abs(fourth) + abs(fifth)
    beside = xp.where(abs(rise) > TALL, xp.where(rise > 0, before, behind), before + behind)
    heights = abs(rise) - _SUDDEN * beside
    heights = xp.where(heights > lowest, heights, 0)
    share = xp.sqrt(heights) / (xp.sqrt(heights) + _SOFTNESS)
    return xp.where(rise > 0, heights, -heights), _OF_A_HARD_WALL * top * share * share * share


def _rows(values: Array, along: int) -> list[Array]:
    """Six views, each one point farther along that axis."""
    size = values.shape[along] - 5
    return [sliced(values, along % values.ndim, slice(first, first + size)) for first in range(6)]


def _share(error: Real, scale: Array) -> Array:
    return error / namespace(scale).maximum(scale, np.finfo(scale.dtype).tiny)


def _offsets(equation: Stated, box: Box, axis: int, space: FieldSpace) -> Array:
    """By how much each function's mean over a cell, along that axis, exceeds its sample."""
    shares = (np.arange(_SAMPLES_OF_A_CELL) + 0.5) / _SAMPLES_OF_A_CELL - 0.5

    def at(function: Any, share: float) -> np.ndarray:
        points = list(for_each_axis(box.t))
        points[axis] = points[axis] + share * for_each_axis(box.dt)[axis]
        values = values_of(function, points[0] if is_a_line(box) else tuple(points), "potential")
        return np.asarray(values).real

    def offset(function: Any) -> Real:
        if not callable(function):
            return 0
        try:
            with untransformed():
                return sum(at(function, share) for share in shares) / len(shares) - at(function, 0)
        except (TypeError, ValueError, IndexError):  # it serves only the box's own points
            return 0

    each = equation.equations if isinstance(equation, Coupled) else [equation]
    rows = np.stack([np.broadcast_to(offset(single.potential), space.grid) for single in each])
    return np.nan_to_num(rows, posinf=0, neginf=0).reshape(space.shape)
