"""From a field that solves a problem to the `State` that a user gets."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from .._support.alerts import Alert, announce
from .._support.checks import Numeric
from .._support.elementary import power
from .._tracing.promotion import promotes_like_numpy
from .arguments import Posed
from .implicit import with_derivatives
from .problem import Problem
from .state import State, state_of


def outcome(
    posed: Posed,
    psi: jax.Array,
    near: jax.Array,
    verdict: tuple[Numeric, Numeric],
    alerts: Sequence[Alert],
    provenance: dict[str, Any],
    is_minimum: bool,
) -> State:
    """`verdict` is the residual and whether it converged. The phase is that of the field `near`."""
    problem, choices = posed.problem, posed.choices
    psi = with_derivatives(problem, announce(psi, alerts), is_minimum)
    psi, mu, energy, particles = quantities(problem, psi, near, posed.shape)
    provenance |= {"held": problem.held, "groups": problem.groups}
    return state_of(
        choices.as_given(psi).astype(posed.dtype),
        (mu, energy, particles, *verdict),
        choices.box,
        choices.equation.sampled,
        provenance,
    )


@functools.partial(jax.jit, static_argnums=3)
@promotes_like_numpy
def quantities(
    problem: Problem, psi: jax.Array, near: jax.Array, shape: tuple[int, ...]
) -> tuple[jax.Array, ...]:
    """The field in phase with `near`, its μ, its energy and its particles."""
    overlap = problem.by_group(near.conj() * psi)
    norms = problem.inner(psi, psi)
    is_clear = problem.turns & (power(overlap) > 1e-6 * norms * problem.inner(near, near))
    overlap = jnp.where(is_clear, overlap, 1)
    turned = problem.times(overlap.conj() * lax.rsqrt(power(overlap)), psi)
    mu = problem.mu_of(psi, problem.hamiltonian(psi))
    return turned, mu.reshape(shape), problem.energy(psi), (problem.cell * norms).reshape(shape)
