"""The compiled core of a run: from row to row, for every member of an ensemble."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from .blow_up import is_bounded, norm_of
from .integrator import Integrator, advance, checkpoint_interval, checkpointed_scan
from .method import Method

Observer = Callable[[jax.Array], Any]


def for_members(function: Callable[..., Any], axes: int) -> Callable[..., Any]:
    for _ in range(axes):
        function = jax.vmap(function)
    return function


def scan_rows(
    observer: Observer,
    integrator: Integrator,
    state: jax.Array,
    initial_norm: jax.Array,
    rows: int,
    substeps: int,
) -> tuple[jax.Array, tuple[Any, jax.Array]]:
    """The last state, and for each new row its observation and whether it is still bounded."""
    interval = checkpoint_interval(integrator, rows * substeps)

    def next_row(state: jax.Array) -> tuple[jax.Array, tuple[Any, jax.Array]]:
        state = advance(integrator, state, steps=substeps, interval=interval)
        psi = integrator.leave(state)
        return state, (observer(psi), is_bounded(psi, initial_norm))

    # Checkpoints go inside a row or around a few rows, never both: nesting would recompute twice.
    return checkpointed_scan(next_row, state, rows, interval // substeps or rows)


@eqx.filter_jit
def run(
    observer: Observer, psi0: jax.Array, method: Method, substeps: int
) -> tuple[Any, jax.Array]:
    """Observations of shape (..., nx, …), and flags (..., nx − 1) for `require_bounded`."""
    integrator = method.integrator()

    def member(psi: jax.Array) -> tuple[Any, jax.Array]:
        state, rows = integrator.enter(psi), method.box.nx - 1
        _, (later, bounded) = scan_rows(observer, integrator, state, norm_of(psi), rows, substeps)
        seen = jax.tree.map(
            lambda first, rest: jnp.concatenate([jnp.asarray(first)[None], rest]),
            observer(psi),
            later,
        )
        return seen, bounded

    return for_members(member, psi0.ndim - 1)(psi0)
