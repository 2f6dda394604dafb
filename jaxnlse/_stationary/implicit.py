"""A state's derivatives, by the implicit function theorem. No iteration is differentiated.

A state that can slide along a symmetry has no one derivative. It gets that which does not slide.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._support.alerts import Alert, Announcement
from .._support.checks import failing_as_nan, spoiled_if
from .._support.warnings import ConvergenceWarning, Origin, users_line
from .._tracing.promotion import promotes_like_numpy
from .preconditioner import Landscape, Preconditioner
from .problem import Problem, as_field, as_vector, ratio
from .solvers.krylov import gmres
from .symmetries import neutral_changes, without

# The linear equations are solved to the first power of the precision. Beyond the second, it warns.
_AIM, _DOUBT = 0.64, 0.38
_ALONG_SYMMETRIES = 1e-3  # the weight of what is left there
_MOST_ITERATIONS = 10_000


class _Settings(NamedTuple):
    is_minimum: bool  # so that the Jacobian is symmetric and positive
    origin: Origin | None  # of a warning. With none, a failure gives NaN.


def with_derivatives(problem: Problem, psi: jax.Array, is_minimum: bool) -> jax.Array:
    """`psi`, which has been found to solve the problem, as a function of it."""
    settings = _Settings(is_minimum, None if failing_as_nan.value else users_line())
    return _solution(problem, psi, settings=settings)


@eqx.filter_custom_jvp
def _solution(problem: Problem, psi: jax.Array, *, settings: _Settings) -> jax.Array:
    return psi


@_solution.def_jvp
def _solution_jvp(primals: Any, tangents: Any, *, settings: _Settings) -> tuple[Any, Any]:
    problem, psi = primals[0], _solution(*primals, settings=settings)
    known = lax.stop_gradient((problem, psi))
    rate, neutral = _surroundings(problem, psi)

    def solve(transposed: bool, _: Any, b: jax.Array) -> jax.Array:
        x, left = _solved(*known, lax.stop_gradient(neutral), b, settings.is_minimum, transposed)
        is_doubtful = ~(left <= np.finfo(b.dtype).eps ** _DOUBT)
        if settings.origin is None:
            return spoiled_if(x, is_doubtful)
        alert = Alert(ConvergenceWarning, _write, is_doubtful, left=left)
        return Announcement([alert], settings.origin).before(x)

    change = lax.custom_linear_solve(
        functools.partial(_jacobian, problem, psi, known[1], rate),
        _push(problem, tangents[0], psi, known[1], rate),
        functools.partial(solve, False),
        functools.partial(solve, True),
    )
    return psi, _unslid(problem, neutral, change)


@jax.jit
@promotes_like_numpy
def _surroundings(problem: Problem, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    return lax.stop_gradient(problem.balance(psi).rate), neutral_changes(problem, psi)


@jax.jit
@promotes_like_numpy
def _push(problem: Problem, change: Any, psi: jax.Array, near: jax.Array, rate: Any) -> jax.Array:
    """The right side: what the change of the problem would leave at this field, negated."""
    left = eqx.filter_jvp(lambda own: own.mismatch(psi, near, rate), (problem,), (change,))[1]
    return as_vector(jnp.zeros_like(psi) if left is None else -left)


@jax.jit
@promotes_like_numpy
def _jacobian(
    problem: Problem, psi: jax.Array, near: jax.Array, rate: Any, vector: jax.Array
) -> jax.Array:
    change = as_field(vector, problem.space)
    return as_vector(jax.jvp(lambda own: problem.mismatch(own, near, rate), (psi,), (change,))[1])


@jax.jit
def _unslid(problem: Problem, neutral: jax.Array, change: jax.Array) -> jax.Array:
    return as_field(without(neutral, change), problem.space)


@functools.partial(jax.jit, static_argnums=(4, 5))
@promotes_like_numpy
def _solved(
    problem: Problem,
    psi: jax.Array,
    neutral: jax.Array,
    b: jax.Array,
    is_minimum: bool,
    transposed: bool,
) -> tuple[jax.Array, jax.Array]:
    """The solution, and the share of the preconditioned b that it leaves."""
    space, balance, share = problem.space, problem.balance(psi), np.finfo(b.dtype).eps ** _AIM

    def mismatch(vector: jax.Array) -> jax.Array:
        return as_vector(problem.mismatch(as_field(vector, space), psi, balance.rate))

    def conditioned(vector: jax.Array) -> jax.Array:
        return as_vector(inverse(space, as_field(vector, space)))

    jacobian = jax.linearize(mismatch, as_vector(psi))[1]
    if is_minimum:
        parts = problem.linear(psi), problem.nonlinear(psi)
        inverse = Preconditioner.for_descent(problem, Landscape.of(problem, psi), psi, *parts)
        x, _ = jax.scipy.sparse.linalg.cg(
            lambda own: without(neutral, jacobian(own)),
            without(neutral, b),
            M=conditioned,
            tol=share,
            maxiter=_MOST_ITERATIONS,
        )
        x = without(neutral, x)
    else:
        inverse = Preconditioner.about(problem, psi, balance.mu)
        if transposed:
            pull, inverse = jax.linear_transpose(jacobian, b), inverse.transposed()
            jacobian = lambda own: pull(own)[0]  # noqa: E731
        x = gmres(lambda own: conditioned(jacobian(own)), conditioned(b), share)
    left = b - jacobian(x)
    if is_minimum:  # the grid itself pushes a little along the symmetries
        left = (1 - _ALONG_SYMMETRIES) * without(neutral, left) + _ALONG_SYMMETRIES * left
    return x, ratio(*(jnp.linalg.norm(conditioned(own)) for own in (left, b)))


def _write(member: str, left: float) -> str:
    return (
        f"the state's derivative{member} cannot be trusted, as its linear equations keep a "
        f"residual of {left:.1e}. It has none at a fold or a bifurcation, nor in a parameter that "
        "breaks one of its symmetries; move away from that point, or hold the state in a trap"
    )
