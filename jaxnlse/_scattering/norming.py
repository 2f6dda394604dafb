"""Norming constants, and the shifts of the solitons that have them.

At an eigenvalue the solution that decays to the left is b times the one that decays to the right.
Neither can be carried across the box, as its error grows as e^{2·Im λ·distance}. So each is carried
inward, and they are compared where both are large.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._support.alerts import Alert
from .._support.aliases import Array
from .._support.checks import as_constant, namespace
from .._support.numerics.elementary import power
from .._support.precision import widest_complex
from .._support.warnings import PrecisionWarning
from .._tracing.compiling.compiled import compiled
from .cells import COARSEST
from .row import Row, Transfer
from .transfer import Inward


class Norming(NamedTuple):
    log_b: jax.Array
    mismatch: jax.Array  # the sine of the angle between the two solutions, and so b's error

    @property
    def b(self) -> jax.Array:
        """Infinite where it is too large for a float, with no NaN in any derivative."""
        b, fits = exp_if_it_fits(self.log_b)
        return jnp.where(fits, b, jnp.inf)


def exp_if_it_fits(exponent: jax.Array) -> tuple[jax.Array, jax.Array]:
    """And whether it does. Where it would overflow, it is 1."""
    fits = exponent.real < np.log(np.finfo(widest_complex()).max) - 1
    return jnp.exp(jnp.where(fits, exponent, 0)), fits


def tolerated_mismatch(row: Row) -> Any:
    least = max(1e-6, 1e4 * float(np.finfo(widest_complex()).eps))
    return least if row.rtol is None else namespace(row.rtol).maximum(least, 10 * row.rtol)


def norming(row: Row, eigenvalues: jax.Array) -> Norming:
    log_size, turn, mismatch = row.measured(_read, eigenvalues, each=3).T
    # Those are for a box that begins at t = 0.
    log_b = log_size.real + jnp.log(turn) - 2j * eigenvalues * row.first_t
    return Norming(log_b, jax.lax.stop_gradient(abs(mismatch)))


@compiled
def placed(row: Row, eigenvalues: jax.Array, x: Any) -> tuple[jax.Array, ...]:
    """The shifts in x and in t, the norming constants, and the relative errors of those."""
    found, values = norming(row, eigenvalues), jax.lax.stop_gradient(eigenvalues)
    # The two solutions agree as well at a double zero, where no b tells the solitons apart.
    gaps = abs(values[:, None] - values) / values.imag[:, None]
    crowding = 1 / jnp.where(jnp.eye(len(values), dtype=bool), jnp.inf, gaps).min(axis=1)
    errors = found.mismatch + 10 * np.finfo(widest_complex()).eps * crowding**2
    return *_shifts(eigenvalues, found.log_b, x), found.b, errors


def placing_alerts(row: Row, eigenvalues: Array, errors: Array, found: Array) -> list[Alert]:
    row, eigenvalues, errors, found = as_constant((row, eigenvalues, errors, found))
    xp = namespace(row, eigenvalues, errors, found)
    errors = xp.where(found, errors, 0)
    worst, raised = xp.argmax(errors), ~(errors <= tolerated_mismatch(row)).all()
    facts = {"value": xp.asarray(eigenvalues)[worst], "error": errors[worst]}
    return [Alert(PrecisionWarning, _write, raised, **facts)]


def _write(member: str, value: complex, error: float) -> str:
    return (
        f"the soliton of λ = {value:.6g}{member} cannot be placed: its norming constant may err by "
        f"{error:.0e} of its size, and its shifts with it. The eigenvalue may be a double one, or "
        "too sensitive to rounding"
    )


def _shifts(eigenvalues: jax.Array, log_b: jax.Array, x: Any) -> tuple[jax.Array, jax.Array]:
    """x_p and t_p, from b = i·exp(−2i(λ·t_p + λ²·(x_p − x))).

    That fixes x_p only up to multiples of π/|λ|², and the one nearest x is taken.
    """
    moved = (0.5j * log_b + np.pi / 4) / eigenvalues  # t_p + λ·(x_p − x)
    turns = jnp.round(
        jax.lax.stop_gradient(moved.imag * power(eigenvalues) / eigenvalues.imag) / np.pi
    )
    moved += np.pi * turns / eigenvalues
    ahead = moved.imag / eigenvalues.imag
    return x + ahead, moved.real - eigenvalues.real * ahead


def _read(transfer: Transfer, eigenvalues: jax.Array) -> jax.Array:
    def match(eigenvalue: jax.Array, left: Inward, right: Inward) -> jax.Array:
        # The Wronskian is constant, so the angle is least where the lengths are greatest.
        squares = jax.lax.stop_gradient(power(left.vectors).sum(-1) * power(right.vectors).sum(-1))
        best = jnp.argmax(left.growth + right.growth + jnp.log(squares) / 2)
        from_left, from_right = left.vectors[best], right.vectors[best]
        ratio = (from_left * from_right.conj()).sum() / power(from_right).sum()
        ratio = jnp.where(ratio == 0, 1, ratio)  # with no field, the two are at right angles
        exponent = -2j * eigenvalue * transfer.width * best / len(squares)
        log_size = jnp.log(abs(ratio)) + left.growth[best] - right.growth[best] + exponent.real
        wronskian = from_left[0] * from_right[1] - from_left[1] * from_right[0]
        turn = ratio / abs(ratio) * jnp.exp(1j * exponent.imag)
        return jnp.stack(
            [log_size, turn, jax.lax.stop_gradient(abs(wronskian)) / squares[best] ** 0.5]
        )

    return transfer.matched(eigenvalues, match, transfer.nodes.shape[1] // COARSEST)
