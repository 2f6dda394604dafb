"""The state of least energy."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike, DTypeLike

from .._model.box import Box
from .._model.coupled import Coupled
from .._model.generalized import Generalized
from .._model.resolution import TAIL
from .._support.alerts import About, Alert
from .._support.checks import Numeric, as_constant, checking, flag
from .._support.warnings import ConvergenceWarning
from .._tracing.promotion import promotes_like_numpy
from .arguments import limits, posed
from .descent import descended
from .laws import with_an_energy
from .outcome import outcome
from .preconditioner import Landscape
from .problem import Problem
from .sliding import mended_if, unpinned
from .starts import cloud_in, has_no_phase, starts
from .state import State
from .symmetries import centred, free_axes, stirred
from .verdicts import Reach, collapses, grid_alerts, unsettled_alert

# Several starts are compared after so many iterations, or at this residual.
_TRIAL_ITERATIONS, _TRIAL_TOLERANCE = 400, 1e-3
# After the first number of iterations it may be crawling along a symmetry, and sooner if nothing
# holds it in place. That is then looked for after every so many more.
_UNAIDED, _AT_A_STRETCH = 600, 2000
# Above this share of its peak at the edges, or in the highest modes, nothing confines a field.
_UNCONFINED = 0.5
_COLLAPSE = (
    "the attraction makes the cloud collapse to the grid's spacing; lower particles or the "
    "nonlinearity, or near the limit raise nt. For an unstable state, use stationary_state"
)
_UPSIDE_DOWN = (
    "it falls toward the grid's highest modes; the dispersion must rise there. If it is negative, "
    "change the sign of the whole equation, or use stationary_state. If not, raise nt"
)
_SPREAD = (
    "nothing confines the cloud, and it fills the box; add a trap that is stronger than any "
    "rotation, or widen the box. If the box is meant to be periodic, pass periodic=True"
)


class _Findings(NamedTuple):
    residual: Numeric
    iterations: Numeric
    is_met: Numeric
    collapses: Numeric
    reach: Reach


def ground_state(
    equation: Generalized | Coupled,
    box: Box,
    *,
    particles: ArrayLike,
    magnetization: ArrayLike | None = None,
    guess: ArrayLike | None = None,
    periodic: bool = False,
    tolerance: float | None = None,
    max_iterations: int = 20_000,
    dtype: DTypeLike | None = None,
    check: bool = True,
) -> State:
    """The state of least energy with a given ∫|ψ|².

    It works under `jit`, `vmap` and `grad`, and its derivatives are those of the exact state.

    Args:
        equation: One that keeps its energy, so with no loss or pump, and does not depend on x.
        box: The grid. Its `x_range` and `nx` play no part.
        particles: ∫|ψ|², or one number for each component. Components that exchange particles
            share one number.
        magnetization: For n components with one number of particles, hold Σ m_j·N_j too, with m
            from (n − 1)/2 down. Each component then has its own `mu`, which is μ + λ·m_j, where λ
            is the energy's slope in the magnetization.
        guess: Where to start. You then get the minimum that lies downhill from it. With none, a
            mixture or a turning cloud is started in several ways, and the lowest is kept.
        periodic: Whether the box is meant to be a ring or a torus, which the cloud may fill.
        tolerance: The largest `residual` that counts as converged. The default is 1e-10.
        max_iterations: Of conjugate gradients, each of which takes two FFT pairs.
        dtype: That of the field, as in `solve`.
        check: `False` drops the warnings, and so every call back to Python. Read `converged`.

    Returns:
        The state. If it was not found, `converged` is false.

    Warns:
        ConvergenceWarning: There is no minimum, it was not reached, or it has no derivative.
        ResolutionWarning: The box or the grid does not hold the state.

    Example:
        >>> box = nl.Box((0, 1), 32, nt=512)
        >>> trap = nl.Generalized(nonlinearity=-100, potential=lambda t: t**2 / 2)
        >>> print(f"{nl.ground_state(trap, box, particles=1).mu:.8f}")
        14.13428709
    """
    with checking(check):
        is_open = not flag(periodic, "periodic")
        tolerance, most = limits(tolerance, max_iterations)
        own = posed(
            equation, box, "particles", particles, dtype, guess, magnetization=magnetization
        )
        problem, start = lax.stop_gradient(own.problem), None if guess is None else own.guess(guess)
        probe = _even(problem) if start is None else start
        probe = with_an_energy(problem, own.choices.equation.sampled, probe)
        psi, near, steps, is_short = _lowest(problem, probe, tolerance, most, start is not None)
        further = functools.partial(_further, problem, psi, steps, tolerance, most)
        psi, steps = mended_if(is_short, further, (psi, steps))
        psi, found = _examined(problem, psi, near, steps, tolerance)
        found = as_constant(found)
        converged, alerts = _judged(box, found, is_open)
        provenance = {"method": "conjugate gradients", "iterations": found.iterations}
        provenance |= {"tolerance": tolerance, "periodic": periodic}
        verdict = found.residual, converged
        return outcome(own, psi, near, verdict, alerts, provenance, is_minimum=True)


@jax.jit
def _even(problem: Problem) -> jax.Array:
    return problem.normalised(jnp.ones(problem.space.shape, problem.space.dtype))


@functools.partial(jax.jit, static_argnames="has_guess")
@promotes_like_numpy
def _lowest(
    problem: Problem, guess: jax.Array, tolerance: Numeric, most: Numeric, has_guess: bool
) -> tuple[jax.Array, ...]:
    """The state, the field whose phase and place it is to have, the steps, and `is_short`."""
    landscape, is_free = Landscape.of(problem, guess), free_axes(problem, guess)
    near = guess if has_guess else cloud_in(problem, landscape, is_free)
    # A symmetric start would stay so, and might end on a saddle.
    fields, amount = (near[None], 1e-4) if has_guess else (starts(problem, near), 0.03)
    is_real = not has_guess and has_no_phase(problem)
    trials = len(fields) * (len(fields) > 1)

    unaided = jnp.where(is_free.any(), _UNAIDED // 4, _UNAIDED)

    # One loop compiles the descent once, for each trial and then for the lowest of them.
    def stage(index: jax.Array, carry: Any) -> Any:
        best, least, total = carry
        is_trial = index < trials
        psi = stirred(problem, fields[index % len(fields)], amount, is_real=is_real)
        psi = jnp.where(index < len(fields), psi, best)
        for_a_trial = jnp.minimum(_TRIAL_ITERATIONS, most // (2 * len(fields)))
        allowed = jnp.where(is_trial, for_a_trial, jnp.minimum(most - total, unaided))
        aim = jnp.where(is_trial, _TRIAL_TOLERANCE, tolerance)
        psi, iterations = descended(landscape, problem, psi, aim, allowed)
        energy = problem.energy(psi) if trials else least
        is_kept = ~is_trial | (index == 0) | (energy < least)
        return jnp.where(is_kept, psi, best), jnp.fmin(energy, least), total + iterations

    psi, _, steps = lax.fori_loop(0, trials + 1, stage, (near, jnp.array(jnp.inf), jnp.array(0)))
    return psi, near, steps, problem.is_short_of(tolerance, psi)


@jax.jit
@promotes_like_numpy
def _further(
    problem: Problem, psi: jax.Array, steps: jax.Array, tolerance: Numeric, most: Numeric
) -> tuple[jax.Array, jax.Array]:
    landscape = Landscape.of(problem, psi)

    def iterate(own: Problem, psi: jax.Array, tolerance: Numeric, most: Numeric) -> Any:
        return descended(landscape, own, psi, tolerance, jnp.minimum(most, _AT_A_STRETCH))

    psi, more = unpinned(iterate, problem, psi, tolerance, most - steps)
    return psi, steps + more


@jax.jit
@promotes_like_numpy
def _examined(
    problem: Problem, psi: jax.Array, near: jax.Array, steps: jax.Array, tolerance: Numeric
) -> tuple[jax.Array, _Findings]:
    psi = centred(problem, psi, near, tolerance)
    balance, reach = problem.balance(psi), Reach.of(problem.space, psi)
    is_met = problem.is_met(tolerance, balance)
    return psi, _Findings(balance.residual, steps, is_met, collapses(problem, psi), reach)


def _judged(box: Box, found: _Findings, is_open: bool) -> tuple[Numeric, list[Alert]]:
    """Whether it converged, and why not."""
    tail, rim = found.reach.tails.max(), found.reach.rims.max()
    is_upside_down = tail > _UNCONFINED
    is_collapsed = found.collapses & (tail > TAIL)
    is_upside_down &= ~is_collapsed
    is_spread = is_open & (rim > _UNCONFINED) & ~(is_collapsed | is_upside_down)
    has_minimum = ~(is_collapsed | is_upside_down | is_spread)
    advice = "raise max_iterations, or pass its psi as the guess to go on"
    alerts = [
        Alert(ConvergenceWarning, About(_COLLAPSE, _no_minimum), is_collapsed),
        Alert(ConvergenceWarning, About(_UPSIDE_DOWN, _no_minimum), is_upside_down),
        Alert(ConvergenceWarning, About(_SPREAD, _no_minimum), is_spread),
        unsettled_alert(advice, has_minimum & ~found.is_met, found.residual, found.iterations),
        *grid_alerts(box, found.reach, is_open, has_minimum),
    ]
    return found.is_met & has_minimum, alerts


def _no_minimum(cause: str, member: str) -> str:
    return f"the energy has no minimum{member}, as {cause}"
