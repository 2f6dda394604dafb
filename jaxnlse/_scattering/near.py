"""The eigenvalues near some guesses, with derivatives by the implicit function theorem."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._support.alerts import Alert
from .._support.aliases import Array
from .._support.checks import as_constant, namespace
from .._support.numerics.elementary import absolute
from .._support.warnings import FitWarning
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import ready_for_loop
from .._tracing.promotion import entry_point
from .newton import MOST_STEPS, Newton
from .row import Row, Transfer

LEAST_HEIGHT = 1e-6
"""That of an eigenvalue, as a share of the pulse's peak."""
_SAME = 1e-9  # two zeros that are this share of their size apart


@compiled
def eigenvalues_near(row: Row, guesses: jax.Array) -> tuple[jax.Array, jax.Array]:
    """And whether each was found. One that was not is its guess."""
    zeros = _zeros(row, lax.stop_gradient(guesses))
    found = zeros.imag > LEAST_HEIGHT * absolute(row.psi).max()
    return jnp.where(found, zeros, lax.stop_gradient(guesses)), found


def unless_lost(values: Array, found: Array) -> Array:
    """NaN for what was not found, in derivatives too."""
    return values * namespace(values, found).where(found, 1, np.nan)


@jax.custom_jvp
def _zeros(row: Row, guesses: jax.Array) -> jax.Array:
    """0 where Newton's method found none."""
    return row.measured(_read_zeros, guesses, each=1)[:, 0] * abs(guesses)


@_zeros.defjvp
@entry_point
def _zeros_jvp(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    (row, _), (change, _), zeros = primals, tangents, _zeros(*primals)

    def a(psi: jax.Array, width: jax.Array) -> jax.Array:
        moved = dataclasses.replace(row, psi=psi, width=width)
        return moved.finest().columns(zeros, (1,))[:, 1, 0]

    finest = dataclasses.replace(row, rtol=None)
    slope = jnp.where(zeros == 0, 1, finest.measured(_read_slope, zeros, each=1)[:, 0])
    return zeros, -jax.jvp(a, (row.psi, row.width), (change.psi, change.width))[1] / slope


def _read_zeros(transfer: Transfer, guesses: jax.Array) -> jax.Array:
    """Each in units of its guess, so that `rtol` is a share of it."""

    def step(state: tuple[jax.Array, Newton]) -> tuple[jax.Array, Newton]:
        count, newton = state
        a, slope, _ = transfer.sloped(newton.zeros)
        slope -= a * newton.repulsion()
        return count + 1, newton.after(a, slope, transfer.width, transfer.nodes.shape[1])

    start = ready_for_loop((jnp.array(0, int), Newton.of(guesses)), transfer, guesses)
    _, end = lax.while_loop(lambda now: (now[0] < MOST_STEPS) & now[1].busy.any(), step, start)
    return jnp.where(end.converged, end.zeros / abs(guesses), 0)[:, None]


def _read_slope(transfer: Transfer, eigenvalues: jax.Array) -> jax.Array:
    _, slope, growth = transfer.sloped(eigenvalues)
    return (slope * jnp.exp(growth))[:, None]


def guess_alerts(guesses: Array, zeros: Array, found: Array) -> list[Alert]:
    """For at least one guess."""
    guesses, zeros, found = as_constant((guesses, zeros, found))
    xp = namespace(guesses, zeros, found)
    guesses = xp.asarray(guesses)
    distances = abs(guesses[:, None] - zeros)
    is_nearer = 2 * distances < xp.diag(distances)[:, None]
    is_same = xp.tril(xp.abs(zeros[:, None] - zeros) < _SAME * xp.abs(zeros), -1)
    shared = (is_nearer | is_same) & found[:, None] & found
    lost, second = xp.argmin(found), xp.argmax(shared.any(axis=1))
    other = xp.argmax(shared[second])
    facts = {"second": second, "other": other, "shared": zeros[other], "result": zeros[second]}
    return [
        Alert(FitWarning, _write_lost, ~found.all(), index=lost, guess=guesses[lost]),
        Alert(FitWarning, _write_shared, shared.any(), **facts),
    ]


def _write_lost(member: str, index: int, guess: complex) -> str:
    return (
        f"near[{index}] = {guess:.6g} led to no eigenvalue{member}, so its result is NaN; the "
        "pulse may hold no such soliton. find_eigenvalues without near lists those that it holds"
    )


def _write_shared(member: str, second: int, other: int, shared: complex, result: complex) -> str:
    return (
        f"near[{other}] and near[{second}] are guesses at the same eigenvalue{member}, "
        f"{shared:.6g}, and the second has led to {result:.6g}; take better ones from "
        "find_eigenvalues without near"
    )
