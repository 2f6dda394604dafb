"""The state near a guess, stable or not."""

import functools
from typing import NamedTuple

import jax
from jax import lax
from jax.typing import ArrayLike, DTypeLike

from .._model.coupled import Coupled
from .._model.generalized import Generalized
from .._space.box import Box
from .._support.alerts import Alert
from .._support.aliases import Array, Flag, Real
from .._support.checks import as_constant, checking, flag
from .._support.warnings import ConvergenceWarning
from .._tracing.compiling.compiled import compiled
from .._tracing.promotion import entry_point
from .arguments import limits, posed
from .attempts import fallen, first_attempt, second_attempt
from .laws import with_its_phases
from .outcome import outcome
from .problem import Held, Problem
from .sliding import mended_if
from .state import State
from .symmetries import centred
from .verdicts import Reach, grid_alerts, unsettled_alert

_ADVICE = {
    "particles": "try a closer guess, or reach the state from a known one with follow",
    "mu": "there may be none at this mu. Try a closer guess, or give particles in its place",
    "nothing": (
        "there may be none here, or one that drifts or breathes. Try a closer guess, such as the "
        "last row of a run, or reach it from a known one with follow"
    ),
}


class _Findings(NamedTuple):
    residual: Array
    iterations: Array
    is_met: Flag
    has_fallen: Flag
    reach: Reach
    is_localised: Flag  # the guess


@entry_point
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
    0. With loss and gain but no pump give neither too, and μ is found. So it is for the
    components that no pump reaches, such as a condensate beside its reservoir.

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
        The state. If it was not found, `converged` is false.

    Warns:
        ConvergenceWarning: The state was not reached, fell to zero, or has no derivative.
        ResolutionWarning: The box or the grid does not hold the state.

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
        setup = posed(equation, box, held, mu if particles is None else particles, dtype, guess)
        problem, near = with_its_phases(setup.problem, setup.guess(guess))
        steady = lax.stop_gradient(problem)
        psi, steps, is_poor = first_attempt(steady, near, tolerance, most)
        again = functools.partial(second_attempt, steady, near, psi, steps, tolerance, most)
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
        setup, verdict = setup._replace(problem=problem), (found.residual, converged)
        return outcome(setup, psi, near, verdict, alerts, provenance)


@compiled(hasty=True)
def _examined(
    problem: Problem, psi: jax.Array, guess: jax.Array, steps: jax.Array, tolerance: Real
) -> tuple[jax.Array, _Findings]:
    psi = centred(problem, psi, guess, tolerance)
    balance, space = problem.balance(psi), problem.space
    is_met = problem.is_met(tolerance, balance)
    has_fallen = (fallen(problem, psi, guess) & (problem.turns | ~is_met)).any() | ~psi.any()
    is_localised = Reach.of(space, guess).is_localised & ~problem.is_pumped
    return psi, _Findings(
        balance.residual, steps, is_met, has_fallen, Reach.of_state(problem, psi), is_localised
    )


def _fell_to_zero(member: str) -> str:
    return (
        f"the guess{member} fell to zero, in the whole field or in a component. Make it higher, or "
        "closer to the state; or there is none at this mu, or with this loss. Giving particles "
        "keeps the field from falling"
    )
