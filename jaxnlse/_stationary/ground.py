"""The state of least energy."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike, DTypeLike

from .._model.coupled import Coupled
from .._model.generalized import Generalized
from .._space.box import Box
from .._space.resolution import TAIL
from .._support.alerts import About, Alert
from .._support.aliases import Array, Flag, Real
from .._support.checks import as_constant, checking, flag
from .._support.warnings import ConvergenceWarning
from .._tracing.compiling.compiled import compiled
from .._tracing.promotion import entry_point
from .._tracing.state import is_traced, is_transformed
from .arguments import limits, posed
from .descent import descended
from .laws import with_an_energy
from .outcome import outcome
from .preconditioner import Landscape
from .problem import Problem
from .search.cloud import RIPPLES, cloud_in, unsettled
from .search.lowest import Found, Limits, lowest
from .search.medium import has_one_minimum
from .sliding import mended_if, unpinned
from .state import State
from .symmetries import centred, free_axes
from .verdicts import UNCONFINED, Reach, collapses, grid_alerts, unsettled_alert

# After the first number of iterations it may be crawling along a symmetry, and sooner if nothing
# holds it in place. That is then looked for after every so many more.
_UNAIDED, _AT_A_STRETCH = 600, 2000
# A state hardly feels the walls if a shift leaves less than this residual.
_NEARLY_FREE = 1e-3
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
    residual: Array
    iterations: Array
    is_met: Flag
    collapses: Flag
    reach: Reach


@entry_point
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
        guess: Where to start. You then get the minimum that lies downhill from it. With none, it
            is sought from starts that suit the problem, and by changes to the best of them.
        periodic: Whether the box is meant to be a ring or a torus, which the cloud may fill; or
            the wall at the rim of a disc or a ball is meant to press on it.
        tolerance: The largest `residual` that counts as converged. The default is 1e-10.
        max_iterations: Of conjugate gradients, each of which takes two FFT pairs. A search for the
            lowest minimum may take as many again.
        dtype: That of the field, as in `solve`.
        check: `False` drops the warnings, and so every call back to Python. Read `converged`.

    Returns:
        The state. If it was not found, `converged` is false. Its `provenance["minima"]` has the
        energies of the distinct minima that were met, its own first.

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
        setup = posed(
            equation, box, "particles", particles, dtype, guess, magnetization=magnetization
        )
        problem, start = (
            lax.stop_gradient(setup.problem),
            None if guess is None else setup.guess(guess),
        )
        probe = _even(problem) if start is None else start
        probe = with_an_energy(problem, setup.choices.equation.sampled, probe)
        stated = setup.choices.stepping.equation.here()
        is_needed = start is None and ~has_one_minimum(stated, problem)
        inputs: list[Any]
        seek, inputs = _downhill, [problem, probe, tolerance, most, start is not None]
        if is_traced(is_needed) or is_needed:
            seek, inputs = _searched, [problem, probe, tolerance, most, is_open, is_needed]
        if not is_transformed():  # so that the two are compiled side by side
            best, near, _ = seek.shapes(*inputs)
            _examined.make_ready(problem, best.psi, near, best.iterations, tolerance)
        best, near, is_short = seek(*inputs)
        psi, steps = best.psi, best.iterations
        further = functools.partial(_further, problem, psi, steps, tolerance, most)
        psi, steps = mended_if(is_short, further, (psi, steps))
        psi, found = _examined(problem, psi, near, steps, tolerance)
        found, trials, is_cut_short = as_constant((found, best.trial_iterations, best.is_cut_short))
        converged, alerts = _judged(box, found, is_open, is_cut_short)
        provenance = {"method": "conjugate gradients", "iterations": trials + found.iterations}
        provenance |= {"tolerance": tolerance, "periodic": periodic}
        verdict = found.residual, converged
        return outcome(setup, psi, near, verdict, alerts, provenance, others=best.others)


@compiled(hasty=True)
def _even(problem: Problem) -> jax.Array:
    return problem.normalised(jnp.ones(problem.space.shape, problem.space.dtype))


@compiled(static=["is_guess"])
def _downhill(
    problem: Problem, psi: jax.Array, tolerance: Real, most: Real, is_guess: bool
) -> tuple[Found, jax.Array, jax.Array]:
    """With the field whose phase and place it is to have, and whether it needs more iterations."""
    landscape, is_free = Landscape.of(problem, psi), free_axes(problem, psi)
    near = psi if is_guess else cloud_in(problem, landscape, is_free)
    psi = unsettled(problem, landscape, near, 1e-4 if is_guess else RIPPLES, is_guess)
    psi, steps = descended(landscape, problem, psi, tolerance, _unaided(is_free, most))
    return _midway(problem, Found.alone(psi, steps), near, tolerance)


@compiled
def _searched(
    problem: Problem,
    even: jax.Array,
    tolerance: Real,
    most: Real,
    is_open: Flag,
    is_needed: Flag,
) -> tuple[Found, jax.Array, jax.Array]:
    """As `_downhill`, for the lowest of many descents."""
    landscape, is_free = Landscape.of(problem, even), free_axes(problem, even)
    cloud, bounds = (
        cloud_in(problem, landscape, is_free),
        Limits(tolerance, most, _unaided(is_free, most)),
    )
    found = lowest(problem, landscape, cloud, bounds, is_open, is_needed)
    return _midway(problem, found, cloud, tolerance)


def _midway(
    problem: Problem, found: Found, near: jax.Array, tolerance: Real
) -> tuple[Found, jax.Array, jax.Array]:
    """Far walls push a soliton too faintly to place it, so it is moved, and must settle again."""
    if any(axis.slides and not axis.is_periodic for axis in problem.space.axes):
        found = found._replace(psi=centred(problem, found.psi, near, _NEARLY_FREE))
    return found, near, problem.is_short_of(tolerance, found.psi)


def _unaided(is_free: jax.Array, most: Real) -> jax.Array:
    return jnp.minimum(jnp.where(is_free.any(), _UNAIDED // 4, _UNAIDED), most)


@compiled
def _further(
    problem: Problem, psi: jax.Array, steps: jax.Array, tolerance: Real, most: Real
) -> tuple[jax.Array, jax.Array]:
    landscape = Landscape.of(problem, psi)

    def iterate(held: Problem, psi: jax.Array, tolerance: Real, most: Real) -> Any:
        return descended(landscape, held, psi, tolerance, jnp.minimum(most, _AT_A_STRETCH))

    psi, more = unpinned(iterate, problem, psi, tolerance, most - steps)
    return psi, steps + more


@compiled(hasty=True)
def _examined(
    problem: Problem, psi: jax.Array, near: jax.Array, steps: jax.Array, tolerance: Real
) -> tuple[jax.Array, _Findings]:
    psi = centred(problem, psi, near, tolerance)
    balance, reach = problem.balance(psi), Reach.of_state(problem, psi)
    is_met = problem.is_met(tolerance, balance)
    return psi, _Findings(balance.residual, steps, is_met, collapses(problem, psi), reach)


def _judged(
    box: Box, found: _Findings, is_open: bool, is_cut_short: Flag
) -> tuple[Array, list[Alert]]:
    """Whether it converged, and why not."""
    tail, rim = found.reach.tails.max(), found.reach.round_the_edges
    is_upside_down = tail > UNCONFINED
    is_collapsed = found.collapses & (tail > TAIL)
    is_upside_down &= ~is_collapsed
    is_spread = is_open & (rim > UNCONFINED) & ~(is_collapsed | is_upside_down)
    has_minimum = ~(is_collapsed | is_upside_down | is_spread)
    advice = "raise max_iterations, or pass its psi as the guess to go on"
    alerts = [
        Alert(ConvergenceWarning, About(_COLLAPSE, _no_minimum), is_collapsed),
        Alert(ConvergenceWarning, About(_UPSIDE_DOWN, _no_minimum), is_upside_down),
        Alert(ConvergenceWarning, About(_SPREAD, _no_minimum), is_spread),
        unsettled_alert(advice, has_minimum & ~found.is_met, found.residual, found.iterations),
        Alert(ConvergenceWarning, _cut_short, has_minimum & found.is_met & is_cut_short),
        *grid_alerts(box, found.reach, is_open, has_minimum),
    ]
    return found.is_met & has_minimum & ~is_cut_short, alerts


def _no_minimum(cause: str, member: str) -> str:
    return f"the energy has no minimum{member}, as {cause}"


def _cut_short(member: str) -> str:
    return (
        f"the state{member} is a minimum, but the iterations ran out before the search for a lower "
        "one ended; raise max_iterations"
    )
