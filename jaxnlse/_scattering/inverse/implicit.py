"""The inverse transform's derivatives, by the implicit function theorem.

No iteration is differentiated. The linear equations are close to the identity, as Q is close to the
inverse, and so the same acceleration solves them.
"""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.alerts import Alert, announce
from ..._support.checks import failing_as_nan, spoiled_if
from ..._support.warnings import Origin, PrecisionWarning, users_line
from ..._tracing.compiling.compiled import compiled
from ..._tracing.promotion import entry_point
from .acceleration import Found, fixed_point
from .iteration import Problem

_DOUBT = 0.4  # the power of the precision beyond which it warns


def with_derivatives(problem: Problem, psi: jax.Array) -> jax.Array:
    """`psi`, which has been found to solve the problem, as a function of it."""
    return _solution(problem, psi, origin=None if failing_as_nan.value else users_line())


@eqx.filter_custom_jvp
def _solution(problem: Problem, psi: jax.Array, *, origin: Origin | None) -> jax.Array:
    return psi


@_solution.def_jvp
@entry_point
def _solution_jvp(primals: Any, tangents: Any, *, origin: Origin | None) -> tuple[Any, Any]:
    problem, psi = primals[0], _solution(*primals, origin=origin)

    def solve(transposed: bool, _: Any, right: jax.Array) -> jax.Array:
        x, error, _ = _solved(*lax.stop_gradient((problem, psi)), right, transposed)
        is_doubtful = ~(error <= np.finfo(x.dtype).eps ** _DOUBT)
        if origin is None:
            return spoiled_if(x, is_doubtful)
        return announce(x, [Alert(PrecisionWarning, _write, is_doubtful, error=error)], origin)

    return psi, lax.custom_linear_solve(
        functools.partial(_jacobian, problem, psi),
        _push(problem, tangents[0], psi),
        functools.partial(solve, False),
        functools.partial(solve, True),
    )


@compiled
def _push(problem: Problem, change: Any, psi: jax.Array) -> jax.Array:
    """How the correction at this field changes with the problem."""
    if change.width is None:  # which spares the forward transform
        pushed = eqx.filter_jvp(problem.roughly, (problem.wanted,), (change.wanted,))[1]
    else:
        pushed = eqx.filter_jvp(
            lambda posed: posed.roughly(posed.wanted) - posed.returned(psi), (problem,), (change,)
        )[1]
    return jnp.zeros_like(psi) if pushed is None else pushed


@compiled
def _jacobian(problem: Problem, psi: jax.Array, change: jax.Array) -> jax.Array:
    return jax.jvp(problem.returned, (psi,), (change,))[1]


@compiled(static=["transposed"])
def _solved(problem: Problem, psi: jax.Array, right: jax.Array, transposed: bool) -> Found:
    if transposed:
        pull = jax.vjp(problem.returned, psi)[1]
        apply = lambda x: pull(x)[0]  # noqa: E731
    else:
        apply = jax.linearize(problem.returned, psi)[1]

    def correction(is_first: jax.Array, x: jax.Array, _: None) -> tuple[jax.Array, None]:
        return right - lax.cond(is_first, lambda zero: zero, apply, x), None

    return fixed_point(correction, jnp.zeros_like(right), None)


def _write(member: str, error: float) -> str:
    return (
        f"the inverse transform's derivative{member} may err by {error:.0e} of its size, as the "
        "spectrum hardly fixes the pulse; keep |b| from 1 and the eigenvalues from the axis, or "
        "widen the box"
    )
