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

from ..._support.checks import spoiled_if
from ..._tracing.promotion import promotes_like_numpy
from ..checks.blow_up import is_lost
from ..checks.monitor import Monitor
from ..loop import Progress, Run, simulate, simulate_and_summarise, summarised
from .passes import after
from .rows import by_passes, needs_passes, with_checkpoints


@eqx.filter_jit
def simulate_differentiably(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    """As `simulate_and_summarise`, with derivatives."""
    end = _with_derivatives(run, psi0, monitors)
    # What is not returned is not computed: a gradient of fixed, unchecked steps may skip the loop.
    last = end.psi if monitors else None
    return Progress(last, end.seen, None, end.monitors, None, end.control_state)


@eqx.filter_custom_jvp
def _with_derivatives(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    return simulate_and_summarise(run, psi0, monitors)


@_with_derivatives.def_jvp
def _with_derivatives_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    run, psi0, monitors = primals
    keeping = with_checkpoints(_noting_what_moves(run, tangents[0]), psi0)
    end = simulate(*_as_constant(keeping, psi0, monitors))
    again = functools.partial(_seen_again, end, keeping.checkpoint_spacing)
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
    noted = dataclasses.replace(equation, differentiated=tuple(own is not None for own in slopes))
    return dataclasses.replace(run, stepping=run.stepping.of(noted))


def _as_constant(*arguments: Any) -> Any:
    arrays, others = eqx.partition(arguments, eqx.is_inexact_array)
    return eqx.combine(jax.lax.stop_gradient(arrays), others)


@promotes_like_numpy
def _seen_again(end: Progress, checkpoint_spacing: int | None, run: Run, psi0: jax.Array) -> Any:
    run = dataclasses.replace(run, checkpoint_spacing=checkpoint_spacing)
    steps, equation = run.control.taken(end.control_state, run.rows), run.stepping.equation

    def member(psi: jax.Array, *known: Any) -> Any:
        if needs_passes(run):
            last, seen = by_passes(run, steps, psi, *known)
        else:
            last, later = steps.replay(run.stepping, psi, run.read)
            seen = after(run.read(psi), later)
        # Even an early row's gradient passes through the steps that failed.
        fell_short = jnp.logical_not(run.control.can_go_on(end.control_state))
        return spoiled_if(seen, fell_short | is_lost(equation, psi, last))

    seen = equation.space.for_members(member, psi0)(psi0, end.seen, end.checkpoints)
    return steps.if_all_known(seen)
