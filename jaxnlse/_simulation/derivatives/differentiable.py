"""A run that has derivatives.

The loop cannot be differentiated, as its number of turns is not known while it is traced. So it
gives the values, chooses the steps and feeds the checks, and derivatives follow those steps.
"""

import dataclasses
import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._support.checks import as_constant, spoiled_if
from ..._tracing.compiling.compiled import compiled
from ..._tracing.primitives.tangents import typical_tangent
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_staged, is_traced
from ..checks.blow_up import is_lost
from ..checks.monitor import Monitor
from ..control.control import StepsTaken
from ..control.record import RecordedSteps
from ..loop import Progress, Run, simulate, simulate_and_summarise, summarised
from .passes import after
from .rows import by_passes, needs_passes, with_checkpoints, with_derivatives


def simulate_differentiably(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    """As `simulate_and_summarise`, with derivatives."""
    accuracy, change = run.control.accuracy(run.rows), None
    if accuracy is not None and not accuracy.in_band and is_traced(psi0):
        change = typical_tangent(psi0, only_if_cheap=True)
    has_only_passes = run.observer is None and needs_passes(run)
    if has_only_passes and not is_staged() and not is_traced(_as_constant(run, psi0, monitors)):
        return _on_known_numbers(run, psi0, monitors, change)
    return _in_one_program(run, psi0, monitors, change)


def _on_known_numbers(
    run: Run, psi0: jax.Array, monitors: dict[str, Monitor], change: Any
) -> Progress:
    """Under `grad` alone, the run and its pass are two plain calls, which are kept on disk."""
    noted = _noting_what_moves(run, eqx.filter(run, is_traced))
    noted, first, monitors = _as_constant(noted, psi0, monitors)
    arrays, others = eqx.partition(noted, eqx.is_array)
    settings, tree = jax.tree.flatten(others)  # such as the number of fixed steps
    end, steps, has_failed = _with_steps(arrays, (tree, *settings), first, monitors)
    if isinstance(steps, RecordedSteps) and not steps.complete:
        return _in_one_program(run, psi0, monitors, change)  # which says so, or gives NaN
    for_members = functools.partial(run.stepping.equation.space.for_members, psi=psi0)
    seen = for_members(functools.partial(with_derivatives, run, steps))(end.seen, psi0, change)
    if as_constant(has_failed).any():
        seen = for_members(spoiled_if)(seen, has_failed)
    return end._replace(seen=seen)


@compiled(static=["settings"])
def _with_steps(
    arrays: Run, settings: Any, psi0: jax.Array, monitors: dict[str, Monitor]
) -> tuple[Progress, StepsTaken, jax.Array]:
    """The summarised run, its steps, and for each member whether it has no derivatives."""
    run = eqx.combine(arrays, jax.tree.unflatten(settings[0], settings[1:]))
    end = simulate(run, psi0, monitors)
    has_failed = run.stepping.equation.space.for_members(
        lambda psi, rows: _has_failed(run, end, psi, rows[-1]), psi0
    )
    steps = run.control.taken(end.control_state, run.rows)
    return summarised(run, end), steps, has_failed(psi0, end.seen)


@eqx.filter_jit
def _in_one_program(
    run: Run, psi0: jax.Array, monitors: dict[str, Monitor], change: Any
) -> Progress:
    end = _with_rule(run, psi0, monitors, change)
    # What is not returned is not computed: a gradient of fixed, unchecked steps may skip the loop.
    last = end.psi if monitors else None
    return Progress(last, end.seen, None, end.monitors, None, end.control_state)


@eqx.filter_custom_jvp
def _with_rule(run: Run, psi0: jax.Array, monitors: dict[str, Monitor], _change: Any) -> Progress:
    return simulate_and_summarise(run, psi0, monitors)


@_with_rule.def_jvp
@entry_point
def _with_rule_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    run, psi0, monitors, change = primals
    keeping = with_checkpoints(_noting_what_moves(run, tangents[0]), psi0)
    end = simulate(*_as_constant(keeping, psi0, monitors))
    again = functools.partial(_seen_again, end, change, keeping.checkpoint_spacing)
    seen, slopes = eqx.filter_jvp(again, primals[:2], tangents[:2])
    end = summarised(run, end)._replace(seen=seen, checkpoints=None)
    return end, jax.tree.map(lambda _: None, end)._replace(seen=slopes)


def _noting_what_moves(run: Run, change: Any) -> Run:
    """Coefficients that vary are then followed closely enough for their derivatives too."""
    equation: Any = run.stepping.equation
    if not equation.varies:
        return run
    tree: Any = jax.tree.structure(equation.function)
    slopes = tree.flatten_up_to(change.stepping.equation.function)
    noted = dataclasses.replace(
        equation, differentiated=tuple(slope is not None for slope in slopes)
    )
    return dataclasses.replace(run, stepping=run.stepping.of(noted))


def _as_constant(*arguments: Any) -> Any:
    arrays, others = eqx.partition(arguments, eqx.is_inexact_array)
    return eqx.combine(jax.lax.stop_gradient(arrays), others)


def _seen_again(
    end: Progress, change: Any, checkpoint_spacing: int | None, run: Run, psi0: jax.Array
) -> Any:
    run = dataclasses.replace(run, checkpoint_spacing=checkpoint_spacing)
    steps, space = run.control.taken(end.control_state, run.rows), run.stepping.equation.space

    def member(psi: jax.Array, *known: Any) -> Any:
        if needs_passes(run):
            last, seen = by_passes(run, steps, psi, *known)
        else:
            last, later = steps.replay(run.stepping, psi, run.read)
            seen = after(run.read(psi), later)
        return spoiled_if(seen, _has_failed(run, end, psi, last))

    seen = space.for_members(member, psi0)(psi0, end.seen, end.checkpoints, change)
    return steps.if_all_known(seen)


def _has_failed(run: Run, end: Progress, first: jax.Array, last: jax.Array) -> jax.Array:
    """Even an early row's gradient passes through the steps that failed."""
    fell_short = jnp.logical_not(run.control.can_go_on(end.control_state))
    return fell_short | is_lost(run.stepping.equation, first, last)
