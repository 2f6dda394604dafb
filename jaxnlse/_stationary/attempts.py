"""Newton's method for a state: from the guess as it is, and if that fails, with help."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from .._support.aliases import Real
from .._tracing.compiling.compiled import compiled
from .._tracing.quotient import ratio
from .preconditioner import conditioned_mismatch
from .problem import Problem, as_field, as_vector
from .relaxing import relaxed
from .reshaping import reshaped
from .sliding import unpinned
from .solvers.krylov import Map
from .solvers.newton import newton

# A group has fallen to zero below this share of its size in the guess.
_FALLEN = 1e-5
# The first step may change the guess by this share of itself.
_FIRST_STEP = 0.25
# If so many steps find no state within this share of the guess, that is reshaped for another try.
_FIRST_ATTEMPT, _FAR = 20, 0.6
_CLOSE = 1e-4  # a residual from which it is better to go on


@compiled
def first_attempt(
    problem: Problem, guess: jax.Array, tolerance: Real, most: Real
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The field, its steps, and whether to try again."""
    psi, steps = root(guess, problem, guess, tolerance, jnp.minimum(most, _FIRST_ATTEMPT))
    return psi, steps, _remoteness(problem, psi, guess, tolerance) > _FAR


@compiled
def second_attempt(
    problem: Problem,
    guess: jax.Array,
    first: jax.Array,
    steps: jax.Array,
    tolerance: Real,
    most: Real,
) -> tuple[jax.Array, jax.Array]:
    before = _remoteness(problem, first, guess, tolerance)
    is_close = (problem.balance(first).residual < _CLOSE) & (
        _distance(problem, first, guess) < _FAR
    )
    start = jnp.where(is_close, first, reshaped(problem, guess, first))
    starts = start[None]
    if problem.held == "nothing" and problem.count > 1:
        starts = jnp.stack([relaxed(problem, guess, tolerance), start])

    def attempt(carry: Any) -> Any:
        best, least, total, index = carry
        allowed = (most - total) // (len(starts) - index)
        psi, more = unpinned(
            functools.partial(root, guess), problem, starts[index], tolerance, allowed
        )
        remoteness = _remoteness(problem, psi, guess, tolerance)
        is_better = (remoteness < least) | ((remoteness == least) & (more > 0))
        return jnp.where(is_better, psi, best), jnp.fmin(remoteness, least), total + more, index + 1

    def goes_on(carry: Any) -> jax.Array:
        return (carry[3] == 0) | ((carry[3] < len(starts)) & (carry[1] >= jnp.minimum(before, 2)))

    psi, _, steps, _ = lax.while_loop(goes_on, attempt, (first, before, steps, jnp.array(0)))
    return psi, steps


def _remoteness(problem: Problem, psi: jax.Array, guess: jax.Array, tolerance: Real) -> jax.Array:
    """At most 2 for a state, more for one that has lost a group, and most for any other field."""
    has_fallen = fallen(problem, psi, guess)
    is_state = problem.is_met(tolerance, problem.balance(psi)) & ~has_fallen.all()
    distance = jnp.where((has_fallen & problem.turns).any(), 2.5, _distance(problem, psi, guess))
    return jnp.where(is_state, distance, 3)


def _distance(problem: Problem, psi: jax.Array, guess: jax.Array) -> jax.Array:
    size = jnp.maximum(problem.size_of(psi), problem.size_of(guess))
    return ratio(problem.size_of(psi - guess), size) * guess.any()


def root(
    guess: jax.Array, problem: Problem, start: jax.Array, tolerance: Real, most: Real
) -> tuple[jax.Array, jax.Array]:
    space = problem.space

    def equations_near(vector: jax.Array) -> Map:
        equations = conditioned_mismatch(problem, as_field(vector, space))
        return lambda trial: as_vector(equations(problem, as_field(trial, space)), space)

    def is_open(vector: jax.Array) -> jax.Array:
        psi = as_field(vector, space)
        return problem.is_short_of(tolerance, psi) & ~fallen(problem, psi, guess).all()

    # A field of 0 has no size to go by, and its first step is a linear one.
    size = problem.size_of(start)
    radius = jnp.where(size > 0, _FIRST_STEP * size, jnp.inf)
    vector, steps = newton(equations_near, is_open, as_vector(start, space), radius, most)
    return as_field(vector, space), steps


def fallen(problem: Problem, psi: jax.Array, guess: jax.Array) -> jax.Array:
    return problem.inner(psi, psi) < _FALLEN**2 * problem.inner(guess, guess)
