"""A state's derivatives, by the implicit function theorem. No iteration is differentiated.

A state that can slide along a symmetry has no one derivative. It gets that which does not slide.
If a parameter pushes it along, the linear equations have no solution. Reverse mode would not see
that, as it solves them for another right side. So there they are also tried with a typical push.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._support.alerts import Alert, announce
from .._support.checks import failing_as_nan, spoiled_if
from .._support.warnings import ConvergenceWarning, Origin, users_line
from .._tracing.compiling.compiled import compiled
from .._tracing.primitives.tangents import typical_tangent
from .._tracing.promotion import entry_point
from .._tracing.quotient import ratio
from .._tracing.state import is_traced
from .preconditioner import Landscape, Preconditioner
from .problem import Problem, as_field, as_vector
from .sliding import mended_if
from .solvers.krylov import gmres
from .symmetries import neutral_changes, without

# The linear equations are solved to the first power of the precision. Beyond the second, it warns.
_AIM, _DOUBT = 0.64, 0.38
_ALONG_SYMMETRIES = 1e-3  # the weight of what is left there
_FAR = 10  # a slide that is so many times the rest of the change
_MOST_ITERATIONS = 10_000


class _Settings(NamedTuple):
    is_minimum: bool  # so that the Jacobian is symmetric and positive
    origin: Origin | None  # of a warning. With none, a failure gives NaN.


def with_derivatives(problem: Problem, psi: jax.Array, is_minimum: bool) -> jax.Array:
    """`psi`, which has been found to solve the problem, as a function of it."""
    settings = _Settings(is_minimum, None if failing_as_nan.value else users_line())
    if not is_traced(problem):
        return psi
    typical = typical_tangent(_sides_at(problem, lax.stop_gradient(psi)))
    return _solution(problem, psi, typical, settings=settings)


@eqx.filter_custom_jvp
def _solution(problem: Problem, psi: jax.Array, typical: Any, *, settings: _Settings) -> jax.Array:
    return psi


@_solution.def_jvp
@entry_point
def _solution_jvp(primals: Any, tangents: Any, *, settings: _Settings) -> tuple[Any, Any]:
    problem, psi = primals[0], _solution(*primals, settings=settings)
    known = lax.stop_gradient((problem, psi))
    rate, neutral = _surroundings(problem, psi)

    steady = *known, lax.stop_gradient(neutral)
    typically_left = _left_by(*steady, lax.stop_gradient(primals[2]), settings.is_minimum)

    # Only the first of the `_sides` is solved for. The second comes along as its measure.
    def solve(transposed: bool, _: Any, sides: jax.Array) -> jax.Array:
        x, left = _solved(*steady, sides[0], settings.is_minimum, transposed)
        left = jnp.maximum(jnp.where(_is_rounding(sides), 0, left), typically_left)
        x = jnp.stack([x, sides[1]])
        is_doubtful = ~(left <= np.finfo(x.dtype).eps ** _DOUBT)
        if settings.origin is None:
            return spoiled_if(x, is_doubtful)
        alert = Alert(ConvergenceWarning, _write, is_doubtful, left=left)
        return announce(x, [alert], settings.origin)

    change = lax.custom_linear_solve(
        functools.partial(_jacobian, problem, psi, known[1], rate),
        _push(problem, tangents[0], psi, known[1], rate),
        functools.partial(solve, False),
        functools.partial(solve, True),
    )
    return psi, _unslid(problem, neutral, change)


def _left_by(
    problem: Problem, psi: jax.Array, neutral: jax.Array, sides: jax.Array, is_minimum: bool
) -> jax.Array:
    """The share of a push that the linear equations leave, given that change of the `_sides`."""
    push, along, is_felt = _parts(neutral, sides)
    if is_minimum and not problem.space.components:
        return _ALONG_SYMMETRIES * along
    # Components may have symmetries among themselves that are not known.
    is_due = is_felt if problem.space.components else along > np.finfo(push.dtype).eps ** _DOUBT
    return mended_if(
        is_due, lambda: _solved(problem, psi, neutral, push, is_minimum, False)[1], 0 * along
    )


def _sides(problem: Problem, psi: jax.Array, near: jax.Array, rate: Any) -> jax.Array:
    """The mismatch, negated; and Hψ, by which to tell a change in that from rounding."""
    sides = -problem.mismatch(psi, near, rate), problem.hamiltonian(psi)
    return jnp.stack([as_vector(side, problem.space) for side in sides])


@compiled
def _sides_at(problem: Problem, psi: jax.Array) -> jax.Array:
    return _sides(problem, psi, psi, lax.stop_gradient(problem).balance(psi).rate)


@compiled
def _is_rounding(sides: jax.Array) -> jax.Array:
    push, whole = jnp.linalg.norm(sides, axis=1)
    return push <= np.finfo(sides.dtype).eps ** _AIM * whole


@compiled
def _parts(neutral: jax.Array, sides: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The push, the share of it that lies along the symmetries, and whether it is any at all."""
    push, is_felt = sides[0], ~_is_rounding(sides)
    along = ratio(jnp.linalg.norm(push - without(neutral, push)), jnp.linalg.norm(push))
    return push, is_felt * along, is_felt


@compiled
def _surroundings(problem: Problem, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    return lax.stop_gradient(problem.balance(psi).rate), neutral_changes(problem, psi)


@compiled
def _push(problem: Problem, change: Any, psi: jax.Array, near: jax.Array, rate: Any) -> jax.Array:
    """What the change of the problem does to the `_sides` at this field."""
    sides, changes = eqx.filter_jvp(
        lambda moved: _sides(moved, psi, near, rate), (problem,), (change,)
    )
    return jnp.zeros_like(sides) if changes is None else changes


@compiled
def _jacobian(
    problem: Problem, psi: jax.Array, near: jax.Array, rate: Any, sides: jax.Array
) -> jax.Array:
    change = as_field(sides[0], problem.space)
    left = jax.jvp(lambda field: problem.mismatch(field, near, rate), (psi,), (change,))[1]
    return jnp.stack([as_vector(left, problem.space), sides[1]])


@compiled
def _unslid(problem: Problem, neutral: jax.Array, change: jax.Array) -> jax.Array:
    return as_field(without(neutral, change[0]), problem.space)


@compiled(static=["is_minimum", "transposed"])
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
        return as_vector(problem.mismatch(as_field(vector, space), psi, balance.rate), space)

    def conditioned(vector: jax.Array) -> jax.Array:
        return as_vector(inverse(space, as_field(vector, space)), space)

    jacobian = jax.linearize(mismatch, as_vector(psi, space))[1]
    if is_minimum:
        parts = problem.linear(psi), problem.nonlinear(psi)
        inverse = Preconditioner.for_descent(problem, Landscape.of(problem, psi), psi, *parts)
        x, _ = jax.scipy.sparse.linalg.cg(
            lambda vector: without(neutral, jacobian(vector)),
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
            jacobian = lambda vector: pull(vector)[0]  # noqa: E731
        x = gmres(lambda vector: conditioned(jacobian(vector)), conditioned(b), share)
    left = b - jacobian(x)
    if is_minimum:  # the grid itself pushes a little along the symmetries
        left = (1 - _ALONG_SYMMETRIES) * without(neutral, left) + _ALONG_SYMMETRIES * left
    elif not transposed:  # its faint hold may answer a push, by a far slide that is then left out
        rest = without(neutral, x)
        is_far = jnp.linalg.norm(x) > _FAR * jnp.linalg.norm(rest)
        left += is_far * _ALONG_SYMMETRIES * jacobian(x - rest)
    return x, ratio(*(jnp.linalg.norm(conditioned(vector)) for vector in (left, b)))


def _write(member: str, left: float) -> str:
    return (
        f"the state's derivative{member} cannot be trusted, as its linear equations keep a "
        f"residual of {left:.1e}. It has none at a fold or a bifurcation, nor in a parameter that "
        "breaks one of its symmetries; move away from that point, or hold the state in a trap"
    )
