"""A run's rows with derivatives from a pass over them.

The pass goes back from rows that the loop has kept, and JAX differentiates the observer. If all the
rows would take too much memory, the loop keeps a few, and the rest are redone a part at a time.
"""

import dataclasses
import functools
import math
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.aliases import PyTree
from ..._tracing.loops import joined, worst_of_batch
from ..._tracing.primitives.custom_derivative import (
    CustomDerivative,
    Guide,
    Request,
    with_custom_derivative,
)
from ..._tracing.primitives.native_call import native_call
from ..._tracing.primitives.straight_through import straight_through
from ..control.control import Accuracy, StepsTaken
from ..control.record import RecordedSteps
from ..loop import Run
from ..stepping import Stepping
from .block_passes import BlockPasses
from .modes import Forward, Mode, Reverse, fills_any_mode, reach_of
from .passes import KernelPasses, Passes, after
from .refinement import Refiner
from .step_passes import StepPasses

# 67 MB for a run and four times that for a batch, and as much again for their cotangents.
_MOST_POINTS_KEPT, _MOST_IN_A_BATCH = 2**22, 2**24

Point = tuple[Stepping, jax.Array]


def needs_passes(run: Run) -> bool:
    """Otherwise JAX differentiates its steps as they are."""
    is_recorded = run.stepping.equation.varies or run.control.accuracy(run.rows) is not None
    return run.stepping.lanes is not None or is_recorded


def with_checkpoints(run: Run, psi0: jax.Array) -> Run:
    """The same run, keeping what `by_passes` needs."""
    if run.observer is None or not needs_passes(run):
        return run
    all_fit = run.rows <= min(
        _MOST_POINTS_KEPT / math.prod(run.stepping.equation.space.shape),
        _MOST_IN_A_BATCH / max(1, psi0.size),
    )
    return dataclasses.replace(run, checkpoint_spacing=1 if all_fit else math.isqrt(run.rows))


def by_passes(
    run: Run,
    steps: StepsTaken,
    psi0: jax.Array,
    seen: Any,
    checkpoints: Any,
    change: jax.Array | None,
) -> tuple[jax.Array, Any]:
    """The last field and what is seen of every row, which the loop found `with_checkpoints`.

    `change` is a typical one of the first row, as in `Rows`.
    """
    if run.observer is None:
        return seen[-1], with_derivatives(run, steps, seen, psi0, change)
    if run.checkpoint_spacing == 1:
        again = _observed(run, with_derivatives(run, steps, checkpoints, psi0, change))
    else:
        again = after(run.read(psi0), _in_parts(run, steps, psi0, checkpoints))
    return checkpoints[-1], straight_through(seen, again)


def with_derivatives(
    run: Run, steps: StepsTaken, rows: jax.Array, psi0: jax.Array, change: jax.Array | None = None
) -> jax.Array:
    custom = Rows(rows, steps, run.control.accuracy(run.rows), change)
    return with_custom_derivative(custom, (run.stepping, psi0))


def _in_parts(run: Run, steps: StepsTaken, psi0: jax.Array, checkpoints: jax.Array) -> Any:
    spacing = run.checkpoint_spacing or 1
    count, remainder = divmod(run.rows, spacing)

    def part(psi: jax.Array, index: Any, rows: int = spacing) -> tuple[jax.Array, Any]:
        stretch, point = steps.part(index * spacing, rows), (run.stepping, psi)
        like = jax.ShapeDtypeStruct((rows + 1, *psi.shape), psi.dtype)
        known = native_call(_values_plainly, _values, like, stretch, *lax.stop_gradient(point))
        found = with_derivatives(run, stretch, known, psi)
        return straight_through(checkpoints[index + 1], found[-1]), _observed(run, found[1:])

    psi, seen = lax.scan(jax.checkpoint(part, prevent_cse=False), psi0, jnp.arange(count))
    return joined(seen, part(psi, count, remainder)[1]) if remainder else joined(seen)


def _observed(run: Run, rows: jax.Array) -> Any:
    return lax.map(jax.checkpoint(lambda row: run.read(row), prevent_cse=False), rows)


class Rows(CustomDerivative):
    """All the rows as a function of the stepping and the first row."""

    value: jax.Array
    steps: Any
    accuracy: Accuracy | None = None
    change: jax.Array | None = None  # of the first row with all the user's parameters, or 0

    def plain(self, point: Point) -> jax.Array:
        return Passes(self.steps, point[0]).values(point[1], order=2)

    def derivative(self, point: Point, request: Request, natively: bool) -> Any:
        mode = self._mode(point, request)
        if self.accuracy is None:
            return mode.over(_passes(self.steps, point[0], natively), self.value)
        if request.choice is None:
            return _accurately(self, point[0], mode, natively)
        # The guide has seen to the first row, and to what any term scatters into other modes.
        steps = self.steps.refined(worst_of_batch(request.choice))
        if not any(jax.tree.leaves(request.moving[0])):
            return mode.over(_passes(steps, point[0], natively), self.value)
        return _accurately(dataclasses.replace(self, steps=steps), point[0], mode, natively)

    def guide(self, point: Point, moving: PyTree) -> Guide:
        if self.accuracy is None:
            return Guide.OF_NO_USE
        return Guide.TAKEN if self._is_confined(point, moving) else Guide.WANTED

    def is_native(self, point: Point) -> bool:
        """On several axes, or where coefficients vary, JAX has much to do between the calls."""
        equation = point[0].equation
        return point[0].lanes is not None and equation.space.is_a_line and not equation.varies

    def tuned(self, point: Point, request: Request) -> Self:
        if self.accuracy is None:
            return self
        quiet = dataclasses.replace(self, accuracy=dataclasses.replace(self.accuracy, origin=None))
        arguments = quiet, point[0], self._mode(point, request)
        like = jax.ShapeDtypeStruct((), jnp.result_type(int))
        refinement = native_call(_refinement_plainly, _refinement, like, *arguments)
        return dataclasses.replace(self, steps=self.steps.refined(worst_of_batch(refinement)))

    def _mode(self, point: Point, request: Request) -> Mode:
        if request.cotangent is None:
            change, tangent = request.direction
            return Forward(jnp.zeros_like(point[1]) if tangent is None else tangent, change)
        of_stepping, of_field = request.moving
        is_guided, moving = request.choice is not None, tuple(jax.tree.leaves(of_stepping))
        in_band = is_guided or self._is_in_band(request.moving)
        reach = None
        # A second derivative may move modes that the first does not.
        if not (in_band or request.is_varied or self.accuracy is None or self.change is None):
            reach = reach_of(self.change, point[0].equation.space, point[1], self.accuracy.rtol)
        first_moves = of_field and not is_guided
        return Reverse(request.cotangent, reach, moving, first_moves, in_band, is_guided)

    def _is_in_band(self, moving: PyTree) -> bool:
        return not moving[1] or (self.accuracy is not None and self.accuracy.in_band)

    def _is_confined(self, point: Point, moving: PyTree) -> bool:
        return self._is_in_band(moving) and not fills_any_mode(point[0].equation.form.terms)


def _passes(steps: StepsTaken, stepping: Stepping, natively: bool) -> Passes:
    if stepping.lanes is None or not natively:
        return (StepPasses if isinstance(steps, RecordedSteps) else Passes)(steps, stepping)
    return (BlockPasses if stepping.equation.varies else KernelPasses)(steps, stepping)


def _values(steps: StepsTaken, stepping: Stepping, psi0: jax.Array, natively: bool = True) -> Any:
    return _passes(steps, stepping, natively).values(psi0)


def _accurately(
    rows: Any, stepping: Stepping, mode: Mode, natively: bool, needs_room: bool = False
) -> tuple[Any, jax.Array]:
    passes = _passes(rows.steps, stepping, natively)
    return Refiner(mode, passes, rows.value, rows.accuracy, needs_room).derivative()


def _refinement(rows: Any, stepping: Stepping, mode: Mode, natively: bool = True) -> jax.Array:
    return _accurately(rows, stepping, mode, natively, needs_room=True)[1]


_values_plainly = functools.partial(_values, natively=False)
_refinement_plainly = functools.partial(_refinement, natively=False)
