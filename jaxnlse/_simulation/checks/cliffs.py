"""Naming a potential that is too tall for the grid. It makes a run slow, so that cannot wait."""

import dataclasses
from typing import Any, Self, TypeVar

import jax
import numpy as np

from ..._model.cliffs import (
    ALLOWED,
    TALL,
    TracedWalls,
    Walls,
    potential_in,
    wall_alert,
    walls_of,
    way_out,
)
from ..._model.discrete import DiscreteEquation
from ..._model.terms.potential import Potential
from ..._space.space import FieldSpace
from ..._support.alerts import announce
from ..._support.aliases import Array, Real
from ..._support.checks import as_constant, namespace, one_operation
from ..._support.numerics.elementary import absolute, power
from ..._support.warnings import StepWarning, warn
from ..._tracing.compiling.compiled import compiled
from ..._tracing.state import is_traced
from ..control.adaptive import ControlState
from ..stepping import Stepping
from ..wording import Wording
from .monitor import Monitor

_T = TypeVar("_T")

_AND_THE_STEPS = ", and the steps must be very short"
_TOO_HIGH = (
    "The potential is far higher than this grid's energies, and steps must follow it wherever the "
    "field reaches; cap it with jnp.minimum, and let any wall rise over a few points. If that is "
    "not the cause: "
)
# A potential towers at so many times the energy of the highest mode; with a wall, at the second.
_TOWERING, _TOWERING_WALL = 100, 5
# It is to blame for steps in which it turns the field by less than the first of these, and that
# mode by less than the second. That is said if the run needs so many more.
_FOLLOWED, _NEEDLESSLY_SHORT, _ENDLESS = 20, 0.3, 1e6


class Contact(Monitor):
    """The most that the walls have cost."""

    weights: Array  # over the first row's energy
    cost: Array

    def toward_row(self, space: FieldSpace, row: Array | int, psi: Array) -> Self:
        cost = space.total(absolute(space.integral(self.weights * power(psi)))).astype(
            self.cost.dtype
        )
        return dataclasses.replace(self, cost=namespace(cost, self).fmax(self.cost, cost))


class WallWatch:
    """For one run. If the potential changes along x or is traced, it looks only at the start."""

    def __init__(self, stepping: Stepping, rows: int, is_wanted: bool) -> None:
        equation = stepping.equation
        self._walls: Walls | TracedWalls | None = None
        self._length = stepping.spacing, rows
        self._height: Real = 0.0
        self._told: Array | np.bool_ = np.False_
        if not is_wanted or potential_in(equation.form) is None:
            return
        energies, potential = as_constant(
            (_compiled_parts if equation.varies else _parts)(equation)
        )
        self._space = equation.space
        self._walls = walls_of(self._space, energies, potential, TALL)
        self._stays = not (equation.varies and _changes(equation))
        if not is_traced(potential, energies):
            height, self._top = abs(potential).max(), np.ptp(energies, self._space.grid_axes).max()
            least = self._top * (_TOWERING if self._walls is None else _TOWERING_WALL)
            self._height = height if height > least > 0 else 0

    def worded(self, wording: Wording) -> Wording:
        """So that a run which fails names the potential first."""
        if not self._height:
            return wording
        return dataclasses.replace(
            wording,
            if_collapsed=_TOO_HIGH + wording.if_collapsed,
            if_out_of_reach=_TOO_HIGH + wording.if_out_of_reach,
        )

    def at_the_start(self, psi0: jax.Array) -> tuple[jax.Array, dict[str, Monitor]]:
        """`psi0` after any warning, and the monitors that are needed."""
        if (walls := self._walls) is None:
            return psi0, {}
        if isinstance(walls, TracedWalls) or not self._stays:
            return self._tell(psi0, _cost(walls, self._space, psi0)), {}
        contact = _contact(walls, self._space, psi0)
        return self._tell(psi0, contact.cost), {"walls": contact}

    def after_piece(self, monitors: dict[str, Monitor], state: Any) -> None:
        """`state` is that of the step control."""
        self.at_the_end(None, monitors)
        spacing, rows = self._length
        if not (self._height and isinstance(state, ControlState)) or self._told.any():
            return
        size, left = float(state.next.size), rows - int(state.row) - 1 + float(state.left)
        longest = min(_FOLLOWED / self._height, _NEEDLESSLY_SHORT / self._top)
        if size * absolute(spacing) < longest and left > _ENDLESS * size:
            self._told = np.True_
            warn(
                f"the potential reaches {self._height:.2g}, and steps that follow it are so short "
                f"that the run needs {left / size:.0e} more. {way_out(TALL * self._top)}",
                StepWarning,
            )

    def at_the_end(self, result: _T, monitors: dict[str, Any]) -> _T:
        if "walls" not in monitors:
            return result
        return self._tell(result, as_constant(monitors["walls"].cost))

    def _tell(self, result: _T, cost: Real) -> _T:
        assert self._walls is not None
        is_due = (cost > ALLOWED) & ~self._told.any()
        self._told = self._told | is_due.any()
        return announce(result, [wall_alert(_AND_THE_STEPS, is_due, cost, self._walls)])


def _parts(equation: DiscreteEquation) -> tuple[Array, Array]:
    here = equation.here()
    return here.linear.energies, potential_in(here)


_compiled_parts = compiled(_parts, hasty=True)


def _changes(equation: Any) -> bool:
    pairs = zip(equation.form.terms, equation.changing.terms, strict=True)
    return any(isinstance(term, Potential) and changing.values for term, changing in pairs)


@one_operation
@np.errstate(all="ignore")
def _cost(walls: Walls | TracedWalls, space: FieldSpace, psi0: Array) -> Array:
    return walls.cost(space, psi0)


@one_operation
@np.errstate(all="ignore")
def _contact(walls: Walls, space: FieldSpace, psi0: Array) -> Contact:
    xp, scale = namespace(psi0), walls.scale(space, psi0)
    scale = xp.where(scale > 0, scale, np.inf).reshape(*scale.shape, *[1] * len(space.shape))
    weights = xp.broadcast_to(walls.weights / scale, psi0.shape).astype(space.real_dtype)
    cost = space.total(abs(space.integral(weights * power(psi0))))
    return Contact(weights, cost)
