"""Derivatives of a run, by taking its steps again in pure JAX.

The loop cannot be differentiated: its number of turns is not known while it is traced, and the
kernel has no derivative. So it only chooses the steps and feeds the checks.
"""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from .._support.loops import for_members
from .._support.precision import promotes_like_numpy
from .checks.blow_up import unless_lost
from .checks.monitor import Monitor
from .loop import Progress, Run, simulate


@eqx.filter_jit
def simulate_differentiably(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    """As `simulate_and_summarise`, with derivatives."""
    end = _as_constant(run, psi0, monitors)
    seen = _with_derivatives(end.seen, end.course, run, psi0)
    # What is not returned is not computed: a gradient of fixed, unchecked steps skips the loop.
    last = end.psi if monitors else None
    return Progress(last, seen, end.monitors, None, run.control.summary(end.course))


@eqx.filter_custom_jvp
def _as_constant(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    return simulate(run, psi0, monitors)


@_as_constant.def_jvp
def _as_constant_jvp(primals: tuple[Any, ...], _: Any) -> tuple[Any, Any]:
    end = _as_constant(*primals)
    return end, jax.tree.map(lambda _: None, end)


@eqx.filter_custom_jvp
def _with_derivatives(seen: Any, course: Any, run: Run, psi0: jax.Array) -> Any:
    """`seen`, with the derivatives of the replay, which gives the same values."""
    return seen


@_with_derivatives.def_jvp
def _with_derivatives_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    course = jax.lax.stop_gradient(primals[1])
    return eqx.filter_jvp(functools.partial(_replayed, course), primals[2:], tangents[2:])


@promotes_like_numpy
def _replayed(course: Any, run: Run, psi0: jax.Array) -> Any:
    def member(psi: jax.Array) -> Any:
        last, later = run.control.replay(course, run.stepping, psi, run.rows, run.read)
        seen = jax.tree.map(
            lambda first, rest: jnp.concatenate([jnp.asarray(first)[None], rest]),
            run.read(psi),
            later,
        )
        return unless_lost(seen, psi, last)

    return for_members(member, psi0.ndim - 1)(psi0)
