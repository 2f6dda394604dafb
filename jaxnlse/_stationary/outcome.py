"""From a field that solves a problem to the `State` that a user gets."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from .._model.cliffs import ALLOWED, TracedWalls, Walls, potential_in, wall_alert, walls_of
from .._support.alerts import Alert, announce
from .._support.aliases import Array
from .._support.checks import as_constant, failing_as_nan, namespace
from .._support.numerics.elementary import power
from .._support.warnings import users_line
from .._tracing.compiling.compiled import compiled
from .arguments import Posed
from .implicit import with_derivatives
from .magnetization import doubted_if, turns_toward
from .problem import Problem
from .state import State, state_of

# A component with less than this share of the particles may be what a descent has left of a 0.
_EMPTY = 1e-14


def outcome(
    posed: Posed,
    psi: jax.Array,
    near: jax.Array,
    verdict: tuple[Array, Array],
    alerts: Sequence[Alert],
    provenance: dict[str, Any],
    others: jax.Array | None = None,
) -> State:
    """`verdict` is the residual and whether it converged. The phase is that of the field `near`.

    A minimum comes with `others`, the energies of the other minima.
    """
    problem, choices = posed.problem, posed.choices
    alerts = [*_wall_alerts(posed, psi), *alerts]
    if problem.magnetization is not None:
        provenance |= {"magnetization": problem.magnetization}
        psi, is_at_a_corner = _emptied(lax.stop_gradient(problem), psi)
        problem = _minding_a_corner(problem, is_at_a_corner)
    psi = with_derivatives(problem, announce(psi, alerts), others is not None)
    psi, mu, energy, particles = quantities(problem, psi, near, posed.shape)
    if others is not None:
        energies = as_constant((energy, others))
        provenance |= {"minima": namespace(energies).append(*energies)}
    provenance |= {"held": problem.held, "groups": problem.groups}
    return state_of(
        choices.as_given(psi).astype(posed.dtype),
        (mu, energy, particles, *verdict),
        choices.box,
        choices.equation.sampled,
        provenance,
    )


def _wall_alerts(posed: Posed, psi: jax.Array) -> list[Alert]:
    equation, given = posed.choices.stepping.equation.here(), posed.choices.equation.given
    if failing_as_nan.value or (potential := potential_in(equation)) is None:
        return []
    walls = walls_of(
        equation.space, equation.linear.energies, potential, 0, (given, posed.choices.box)
    )
    if walls is None:
        return []
    cost = as_constant(_cost_of_walls(*lax.stop_gradient((posed.problem, walls, psi))))
    return [wall_alert("", cost > ALLOWED, cost, walls)]


@compiled(hasty=True)
def _cost_of_walls(problem: Problem, walls: Walls | TracedWalls, psi: jax.Array) -> Array:
    interaction = abs(problem.inner(psi, problem.nonlinear(psi))).sum() / 2
    return walls.cost(problem.space, psi, interaction)


@compiled(hasty=True)
def _emptied(problem: Problem, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    """With 0 for the components that are as good as that; and whether only one is left."""
    norms = problem.inner_by_component(psi, psi)
    cleaned = problem.normalised(problem.times(1.0 * (norms > _EMPTY * norms.sum()), psi))
    before, after = lax.map(problem.balance, jnp.stack([psi, cleaned])).residual
    psi = jnp.where(after < 2 * before, cleaned, psi)
    return psi, psi.any(problem.space.grid_axes).sum() == 1


def _minding_a_corner(problem: Problem, is_at_one: jax.Array) -> Problem:
    origin, magnetization = None if failing_as_nan.value else users_line(), problem.magnetization
    return dataclasses.replace(
        problem,
        value=doubted_if(problem.value, is_at_one & (magnetization != 0), origin),
        magnetization=doubted_if(magnetization, is_at_one, origin),
    )


@compiled(static=["shape"], hasty=True)
def quantities(
    problem: Problem, psi: jax.Array, near: jax.Array, shape: tuple[int, ...]
) -> tuple[Array, ...]:
    """The field in phase with `near`, its μ, its energy and its particles."""
    has_spin = problem.magnetization is not None
    overlap = (problem.space.integral if has_spin else problem.by_group)(near.conj() * psi)
    sizes = problem.inner_by_mu(psi, psi) * problem.inner_by_mu(near, near)
    is_clear = problem.turns & (power(overlap) > 1e-6 * sizes)
    overlap = jnp.where(is_clear, overlap, 1)
    turns = (
        turns_toward(overlap, is_clear) if has_spin else overlap.conj() * lax.rsqrt(power(overlap))
    )
    mu, particles = (
        problem.mu_of(psi, problem.hamiltonian(psi)),
        problem.cell * problem.inner(psi, psi),
    )
    mu = mu if has_spin else mu.reshape(shape)
    return problem.times(turns, psi), mu, problem.energy(psi), particles.reshape(shape)
