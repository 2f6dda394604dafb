"""A run's rows with derivatives from the kernel.

The kernel goes back from rows that the loop has kept, and JAX differentiates the observer. If all
the rows would take too much memory, the loop keeps a few, and the rest are redone a part at a time.
"""

import dataclasses
import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._native.stepping.binding import Kernel, Results, Task
from ..._tracing.custom_derivative import CustomDerivative, with_custom_derivative
from ..._tracing.loops import joined
from ..._tracing.native_call import native_call
from ..._tracing.straight_through import straight_through
from ..control.control import StepsTaken
from ..kernel.tables import coefficients_of, kernel_for
from ..loop import Run
from ..stepping import Stepping
from .replayed import after

# 67 MB for a run and four times that for a batch, and as much again for their cotangents.
_MOST_POINTS_KEPT, _MOST_IN_A_BATCH = 2**22, 2**24

Point = tuple[Stepping, jax.Array]


def with_checkpoints(run: Run, psi0: jax.Array) -> Run:
    """The same run, keeping what `with_native_derivatives` needs."""
    if run.observer is None or run.stepping.lanes is None:
        return run
    all_fit = run.rows <= min(
        _MOST_POINTS_KEPT / run.stepping.equation.space.size, _MOST_IN_A_BATCH / max(1, psi0.size)
    )
    return dataclasses.replace(run, checkpoint_spacing=1 if all_fit else math.isqrt(run.rows))


def with_native_derivatives(
    run: Run, steps: StepsTaken, psi0: jax.Array, seen: Any, checkpoints: Any
) -> tuple[jax.Array, Any]:
    """The last field and what is seen of every row, which the loop found `with_checkpoints`."""
    if run.observer is None:
        return seen[-1], with_custom_derivative(_Rows(seen, steps), (run.stepping, psi0))
    if run.checkpoint_spacing == 1:
        again = _observed(
            run, with_custom_derivative(_Rows(checkpoints, steps), (run.stepping, psi0))
        )
    else:
        again = after(run.read(psi0), _in_parts(run, steps, psi0, checkpoints))
    return checkpoints[-1], straight_through(seen, again)


def _in_parts(run: Run, steps: StepsTaken, psi0: jax.Array, checkpoints: jax.Array) -> Any:
    spacing = run.checkpoint_spacing or 1
    count, remainder = divmod(run.rows, spacing)

    def part(psi: jax.Array, index: Any, rows: int = spacing) -> tuple[jax.Array, Any]:
        own, point = steps.part(index * spacing, rows), (run.stepping, psi)
        like = jax.ShapeDtypeStruct((rows + 1, *psi.shape), psi.dtype)
        known = native_call(_rows_plainly, _rows, like, own, *lax.stop_gradient(point))
        found = with_custom_derivative(_Rows(known, own), point)
        return straight_through(checkpoints[index + 1], found[-1]), _observed(run, found[1:])

    psi, seen = lax.scan(jax.checkpoint(part, prevent_cse=False), psi0, jnp.arange(count))
    return joined(seen, part(psi, count, remainder)[1]) if remainder else joined(seen)


def _observed(run: Run, rows: jax.Array) -> Any:
    return lax.map(jax.checkpoint(lambda row: run.read(row), prevent_cse=False), rows)


class _Rows(CustomDerivative):
    """All the rows as a function of the stepping and the first row."""

    value: jax.Array
    steps: StepsTaken

    def plain(self, point: Point) -> jax.Array:
        return _rows_plainly(self.steps, *point)

    def jvp(self, point: Point, direction: Any) -> jax.Array:
        (stepping, psi0), (change, tangent), slopes = point, direction, None
        if jax.tree.leaves(change):
            _, slopes = eqx.filter_jvp(_coefficients, (stepping,), (change,))
        tangent = jnp.zeros_like(psi0) if tangent is None else tangent
        return _rows(self.steps, stepping, psi0, tangent, slopes)

    def vjp(self, point: Point, cotangent: jax.Array, moving: Any) -> Any:
        (stepping, psi0), wanted = point, any(jax.tree.leaves(moving[0]))
        kernel = _kernel(stepping)
        lengths = Results(psi0.size, numbers=wanted * len(kernel.coefficients))
        found = kernel.call(Task.VJP, self.steps.schedule(), lengths, self.value, cotangent)
        if not wanted:
            return jax.tree.map(lambda _: None, stepping), found.result
        return eqx.filter_vjp(_coefficients, stepping)[1](found.numbers)[0], found.result


def _rows(steps: StepsTaken, stepping: Stepping, psi0: jax.Array, *direction: Any) -> jax.Array:
    """Or their tangents, given those of the first row and of the coefficients."""
    lengths = Results((steps.rows + 1) * psi0.size)
    found = _kernel(stepping).call(Task.JVP, steps.schedule(), lengths, psi0, *direction)
    return found.result.reshape(-1, *psi0.shape)


def _rows_plainly(steps: StepsTaken, stepping: Stepping, psi0: jax.Array) -> jax.Array:
    return after(psi0, steps.replay(stepping, psi0, lambda row: row)[1])


def _kernel(own: Any) -> Kernel:
    return kernel_for(own.equation, own.method, own.spacing, own.lanes)


def _coefficients(own: Any) -> jax.Array:
    return coefficients_of(own.equation, own.method, own.spacing, own.lanes)
