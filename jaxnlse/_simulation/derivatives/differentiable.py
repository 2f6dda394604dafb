"""A run that has derivatives.

The loop cannot be differentiated, as its number of turns is not known while it is traced. So it
gives the values, chooses the steps and feeds the checks, and derivatives follow those steps.
"""

import functools
from typing import Any

import equinox as eqx
import jax

from ..._tracing.loops import for_members
from ..._tracing.promotion import promotes_like_numpy
from ..checks.blow_up import unless_lost
from ..checks.monitor import Monitor
from ..kernel.passes import KernelMethod
from ..loop import Progress, Run, simulate
from .native import with_checkpoints, with_native_derivatives
from .replayed import replayed


@eqx.filter_jit
def simulate_differentiably(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    """As `simulate_and_summarise`, with derivatives."""
    end = _with_derivatives(run, psi0, monitors)
    # What is not returned is not computed: a gradient of fixed, unchecked steps may skip the loop.
    last = end.psi if monitors else None
    return Progress(last, end.seen, None, end.monitors, None, run.control.summary(end.controller))


@eqx.filter_custom_jvp
def _with_derivatives(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    return simulate(run, psi0, monitors)


@_with_derivatives.def_jvp
def _with_derivatives_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    run, psi0, monitors = primals
    on_kernel = isinstance(run.stepping.method, KernelMethod)
    end = simulate(*_as_constant(with_checkpoints(run, psi0) if on_kernel else run, psi0, monitors))
    again = functools.partial(_seen_again, end, on_kernel)
    seen, slopes = eqx.filter_jvp(again, primals[:2], tangents[:2])
    end = end._replace(seen=seen, checkpoints=None)
    return end, jax.tree.map(lambda _: None, end)._replace(seen=slopes)


def _as_constant(*arguments: Any) -> Any:
    arrays, others = eqx.partition(arguments, eqx.is_inexact_array)
    return eqx.combine(jax.lax.stop_gradient(arrays), others)


@promotes_like_numpy
def _seen_again(end: Progress, on_kernel: bool, run: Run, psi0: jax.Array) -> Any:
    run = with_checkpoints(run, psi0) if on_kernel else run
    steps = run.control.taken(end.controller, run.rows)

    def member(psi: jax.Array, *known: Any) -> Any:
        last, seen = (
            with_native_derivatives(run, steps, psi, *known)
            if on_kernel
            else replayed(run, steps, psi)
        )
        return unless_lost(run.stepping.terms.traits, seen, psi, last)

    return steps.if_all_known(for_members(member, psi0.ndim - 1)(psi0, end.seen, end.checkpoints))
