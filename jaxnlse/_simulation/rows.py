"""The compiled core of a run: from row to row, for every member of an ensemble."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support.elementary import power
from .._support.progress import progress_bar
from .checks.blow_up import is_bounded, norm_of, require_bounded
from .integrators.integrator import Integrator, advance, checkpoint_interval, checkpointed_scan
from .method import Method

Observer = Callable[[jax.Array], Any]

# With a progress bar, Python regains control about this often, and so can be interrupted.
_SECONDS_A_PIECE = 0.2


class Health(NamedTuple):
    """For each row after the first."""

    bounded: jax.Array
    sharpness: jax.Array  # Σ|ψ|⁴, which peaks when the spectrum is widest


def for_members(function: Callable[..., Any], axes: int) -> Callable[..., Any]:
    for _ in range(axes):
        function = jax.vmap(function)
    return function


integrator_of = eqx.filter_jit(Method.integrator)


@eqx.filter_jit
def run(observer: Observer, psi0: jax.Array, method: Method, substeps: int) -> tuple[Any, Health]:
    """The observations, of shape (..., nx, …)."""
    integrator = method.integrator()
    state, first = _start(observer, integrator, psi0)
    _, (later, health) = _rows(observer, integrator, state, psi0, method.box.nx - 1, substeps)
    return _joined([first, later], psi0, jnp), health


def run_in_pieces(
    observer: Observer, psi0: jax.Array, method: Method, substeps: int
) -> tuple[Any, Health]:
    """The same arithmetic as `run`, under a progress bar."""
    integrator, rows = integrator_of(method), method.box.nx - 1
    seconds_a_step = method.seconds_a_stage * integrator.fft_pairs * max(1, psi0[..., 0].size)
    most_steps = math.ceil(_SECONDS_A_PIECE / seconds_a_step)
    most_rows = max(1, min(most_steps // substeps, rows))
    whole_pieces, last_piece = divmod(substeps - 1, most_steps)

    state, first = _start(observer, integrator, psi0)
    seen, healths = [first], []
    with progress_bar(rows * substeps, "steps") as bar:
        for done in range(0, rows, most_rows):
            for _ in range(whole_pieces):
                state = _steps(integrator, state, most_steps).block_until_ready()
                bar.update(most_steps)
            count = min(most_rows, rows - done)
            state, (later, health) = _rows(observer, integrator, state, psi0, count, last_piece + 1)
            seen.append(later)
            healths.append(health)
            if not np.all(health.bounded):
                require_bounded(None, _joined(healths, psi0, np).bounded, method.box)
            bar.update(count * (last_piece + 1))
    return jax.tree.map(jnp.asarray, (_joined(seen, psi0, np), _joined(healths, psi0, np)))


@eqx.filter_jit
def _start(observer: Observer, integrator: Integrator, psi0: jax.Array) -> tuple[jax.Array, Any]:
    def member(psi: jax.Array) -> tuple[jax.Array, Any]:
        return integrator.enter(psi), jax.tree.map(
            lambda leaf: jnp.asarray(leaf)[None], observer(psi)
        )

    return for_members(member, psi0.ndim - 1)(psi0)


@eqx.filter_jit
def _steps(integrator: Integrator, state: jax.Array, steps: int) -> jax.Array:
    return for_members(lambda row: integrator.repeat(row, steps), state.ndim - 1)(state)


@eqx.filter_jit
def _rows(
    observer: Observer,
    integrator: Integrator,
    state: jax.Array,
    psi0: jax.Array,
    rows: int,
    substeps: int,
) -> tuple[jax.Array, tuple[Any, Health]]:
    """The last state, and each new row's observation and health."""
    interval = checkpoint_interval(integrator, rows * substeps)

    def member(state: jax.Array, initial_norm: jax.Array) -> Any:
        def next_row(state: jax.Array) -> tuple[jax.Array, tuple[Any, Health]]:
            state = advance(integrator, state, steps=substeps, interval=interval)
            psi = integrator.leave(state)
            sharpness = jnp.sum(power(jax.lax.stop_gradient(psi)) ** 2)
            return state, (observer(psi), Health(is_bounded(psi, initial_norm), sharpness))

        # Checkpoints go inside a row or around a few rows; both at once would recompute twice.
        return checkpointed_scan(next_row, state, rows, interval // substeps or rows)

    return for_members(member, psi0.ndim - 1)(state, norm_of(psi0))


def _joined(pieces: list[Any], psi0: jax.Array, xp: Any) -> Any:
    return jax.tree.map(lambda *parts: xp.concatenate(parts, axis=psi0.ndim - 1), *pieces)
