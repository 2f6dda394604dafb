"""The state near a guess, stable or not."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike, DTypeLike

from .._model.box import Box
from .._model.coupled import Coupled
from .._model.generalized import Generalized
from .._support.alerts import Alert
from .._support.checks import Numeric, as_constant, checking
from .._support.warnings import ConvergenceWarning
from .._tracing.promotion import promotes_like_numpy
from .arguments import flag, limits, posed
from .laws import with_its_phases
from .outcome import outcome
from .preconditioner import conditioned_mismatch
from .problem import Held, Problem, as_field, as_vector, ratio
from .reshaping import reshaped
from .sliding import mended_if, unpinned
from .solvers.krylov import Map
from .solvers.newton import newton
from .state import State
from .symmetries import centred
from .verdicts import Reach, grid_alerts, unsettled_alert

# A group has fallen to zero below this share of its size in the guess.
_FALLEN = 1e-5
# The first step may change the guess by this share of itself.
_FIRST_STEP = 0.25
# If so many steps find no state within this share of the guess, that is reshaped for another try.
_FIRST_ATTEMPT, _FAR = 20, 0.6
_CLOSE = 1e-4  # a residual from which it is better to go on
_ADVICE = {
    "particles": "try a closer guess, or reach the state from a known one with follow",
    "mu": "there may be none at this mu. Try a closer guess, or give particles in its place",
    "nothing": (
        "there may be none here, or one that drifts or breathes. Try a closer guess, such as the "
        "last row of a run, or reach it from a known one with follow"
    ),
}


class _Findings(NamedTuple):
    residual: Numeric
    iterations: Numeric
    is_met: Numeric
    has_fallen: Numeric
    reach: Reach
    is_localised: Numeric  # the guess


def stationary_state(
    guess: ArrayLike,
    box: Box,
    equation: Generalized | Coupled,
    *,
    particles: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    periodic: bool = False,
    tolerance: float | None = None,
    max_iterations: int = 100,
    dtype: DTypeLike | None = None,
    check: bool = True,
) -> State:
    """The stationary state near a guess, stable or not, by Newton's method.

    Give `particles` or `mu` to choose among a family of states. With a pump give neither, and μ is
    0. With loss and gain but no pump give neither too, and μ is found.

    It works under `jit`, `vmap` and `grad`. Its derivatives are those of the exact state, and so
    there is none in the guess.

    Args:
        guess: One field, shape (nt,) or (n, nt). The state keeps its phase, and its place
            if nothing else fixes that.
        box: The grid. Its `x_range` and `nx` play no part.
        equation: One that does not depend on x.
        particles: ∫|ψ|², or one number for each component. Components that exchange particles
            share one number.
        mu: μ, in the same way. The state turns as e^{−iμx}, so a bright soliton's is negative.
        periodic: Whether the state may reach the box's edges though the guess is clear of them.
        tolerance: The largest `residual` that counts as converged. The default is 1e-10.
        max_iterations: Of Newton's method.
        dtype: That of the field, as in `solve`.
        check: `False` drops the warnings, and so every call back to Python. Read `converged`.

    Returns:
        The state. If it was not reached, or the field fell to zero, `converged` is false and a
        `ConvergenceWarning` says so.

    Example:
        >>> box = nl.Box((0, 1), 40)
        >>> soliton = nl.stationary_state(np.exp(-box.t**2), box, nl.Generalized(), mu=-0.5)
        >>> print(f"{abs(soliton.psi).max():.8f} {soliton.particles:.8f}")
        1.00000000 2.00000000
    """
    if particles is not None and mu is not None:
        raise ValueError("give particles or mu, not both: each fixes the other")
    held: Held = "mu" if mu is not None else "nothing" if particles is None else "particles"
    with checking(check):
        is_open = not flag(periodic, "periodic")
        tolerance, most = limits(tolerance, max_iterations)
        own = posed(equation, box, held, mu if particles is None else particles, dtype, guess)
        problem, near = with_its_phases(own.problem, own.guess(guess))
        steady = lax.stop_gradient(problem)
        psi, steps, is_poor = _first_attempt(steady, near, tolerance, most)
        again = functools.partial(_second_attempt, steady, near, psi, steps, tolerance, most)
        psi, steps = mended_if(is_poor, again, (psi, steps))
        psi, found = _examined(steady, psi, near, steps, tolerance)
        found = as_constant(found)
        is_stuck, converged = ~(found.is_met | found.has_fallen), found.is_met & ~found.has_fallen
        alerts = [
            Alert(ConvergenceWarning, _fell_to_zero, found.has_fallen),
            unsettled_alert(_ADVICE[held], is_stuck, found.residual, found.iterations),
            *grid_alerts(box, found.reach, is_open & found.is_localised, ~found.has_fallen),
        ]
        provenance = {"method": "Newton–Krylov", "iterations": found.iterations}
        provenance |= {"tolerance": tolerance, "periodic": periodic}
        own, verdict = own._replace(problem=problem), (found.residual, converged)
        return outcome(own, psi, near, verdict, alerts, provenance, is_minimum=False)


@jax.jit
@promotes_like_numpy
def _first_attempt(
    problem: Problem, guess: jax.Array, tolerance: Numeric, most: Numeric
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The field, its steps, and whether to try again."""
    psi, steps = _root(guess, problem, guess, tolerance, jnp.minimum(most, _FIRST_ATTEMPT))
    return psi, steps, _remoteness(problem, psi, guess, tolerance) > _FAR


@jax.jit
@promotes_like_numpy
def _second_attempt(
    problem: Problem,
    guess: jax.Array,
    first: jax.Array,
    steps: jax.Array,
    tolerance: Numeric,
    most: Numeric,
) -> tuple[jax.Array, jax.Array]:
    before = _remoteness(problem, first, guess, tolerance)
    is_close = (problem.balance(first).residual < _CLOSE) & (_distance(first, guess) < _FAR)
    start = jnp.where(is_close, first, reshaped(problem, guess, first))
    psi, more = unpinned(functools.partial(_root, guess), problem, start, tolerance, most - steps)
    is_better = (_remoteness(problem, psi, guess, tolerance) <= before) & (more > 0)
    return jnp.where(is_better, psi, first), steps + more


def _remoteness(
    problem: Problem, psi: jax.Array, guess: jax.Array, tolerance: Numeric
) -> jax.Array:
    """At most 2 for a state, and more for a field that is none."""
    is_state = problem.is_met(tolerance, problem.balance(psi)) & ~_fallen(problem, psi, guess).all()
    return jnp.where(is_state, _distance(psi, guess), 3)


def _distance(psi: jax.Array, guess: jax.Array) -> jax.Array:
    size = jnp.maximum(jnp.linalg.norm(psi), jnp.linalg.norm(guess))
    return ratio(jnp.linalg.norm(psi - guess), size) * guess.any()


@jax.jit
@promotes_like_numpy
def _examined(
    problem: Problem, psi: jax.Array, guess: jax.Array, steps: jax.Array, tolerance: Numeric
) -> tuple[jax.Array, _Findings]:
    psi = centred(problem, psi, guess, tolerance)
    balance, space = problem.balance(psi), problem.space
    is_met = problem.is_met(tolerance, balance)
    has_fallen = (_fallen(problem, psi, guess) & (problem.turns | ~is_met)).any() | ~psi.any()
    is_localised = Reach.of(space, guess).is_localised & ~problem.is_pumped
    return psi, _Findings(
        balance.residual, steps, is_met, has_fallen, Reach.of(space, psi), is_localised
    )


def _root(
    guess: jax.Array, problem: Problem, start: jax.Array, tolerance: Numeric, most: Numeric
) -> tuple[jax.Array, jax.Array]:
    space = problem.space

    def equations_near(vector: jax.Array) -> Map:
        equations = conditioned_mismatch(problem, as_field(vector, space))
        return lambda own: as_vector(equations(problem, as_field(own, space)))

    def is_open(vector: jax.Array) -> jax.Array:
        psi = as_field(vector, space)
        return problem.is_short_of(tolerance, psi) & ~_fallen(problem, psi, guess).all()

    # A field of 0 has no size to go by, and its first step is a linear one.
    size = jnp.linalg.norm(start)
    radius = jnp.where(size > 0, _FIRST_STEP * size, jnp.inf)
    vector, steps = newton(equations_near, is_open, as_vector(start), radius, most)
    return as_field(vector, space), steps


def _fallen(problem: Problem, psi: jax.Array, guess: jax.Array) -> jax.Array:
    return problem.inner(psi, psi) < _FALLEN**2 * problem.inner(guess, guess)


def _fell_to_zero(member: str) -> str:
    return (
        f"the guess{member} fell to zero, in the whole field or in a component. Make it higher, or "
        "closer to the state; or there is none at this mu, or with this loss. Giving particles "
        "keeps the field from falling"
    )
