"""What an equation keeps, found by trying it. So a user's term and traced numbers count too."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .._model.coupled import Stated, all_arguments
from .._model.generalized import is_absent
from .._model.terms.pump import Pump
from .._model.terms.user import UserTerm
from .._support.aliases import Flag
from .._support.checks import as_constant, require_that
from .._tracing.compiling.compiled import compiled
from .._tracing.state import is_traced
from .problem import Problem
from .symmetries import free_phases, noise_of, stirred

_NO_ENERGY = "it then has no least energy; find a state near a guess with stationary_state"
_NEITHER = "leave out both particles and mu"


class Laws(NamedTuple):
    turns: Flag  # for each group, whether its phase is free
    keeps_norms: Flag  # each group's
    has_energy: Flag


@compiled(hasty=True)
def laws_of(problem: Problem, psi: jax.Array) -> Laws:
    """They are tried on a field of that size that fills the box, and has no symmetry."""
    problem, psi = lax.stop_gradient((problem, psi))
    sizes = jnp.sqrt(problem.inner(psi, psi) / problem.space.size)
    sizes = jnp.where(sizes > 0, sizes, jnp.where(sizes.max() > 0, sizes.max(), 1))
    even = problem.times(sizes / 4, jnp.ones_like(psi))
    probe = stirred(problem, psi + even, 0.3)
    one, other = (stirred(problem, probe, 1, seed) - probe for seed in (1, 2))
    applied_to, jacobian = jax.linearize(problem.hamiltonian, probe)
    rate = problem.balance(probe).rate
    limit, norms = noise_of(problem, rate) * rate, problem.inner(probe, probe)
    skew = (problem.inner(one, jacobian(other)) - problem.inner(other, jacobian(one))).sum()
    growth = problem.inner(1j * probe, applied_to)
    return Laws(
        free_phases(problem, probe, applied_to, limit),
        ~(abs(growth) > limit * jnp.sqrt(norms * norms.sum())).any(),
        ~(abs(skew) > limit * norms.sum()),
    )


def with_an_energy(problem: Problem, equation: Stated, psi: jax.Array) -> jax.Array:
    """`psi`, unless the equation has no ground state."""
    for argument in all_arguments(equation):
        if argument.name in ("loss", "pump") and not (
            is_absent(argument.value) or is_traced(argument.value)
        ):
            raise ValueError(f"ground_state takes no {argument.title}, as {_NO_ENERGY}")
    if problem.equation.keeps_norm and not (
        problem.equation.has(UserTerm) or problem.space.components
    ):
        return psi
    laws = as_constant(laws_of(problem, psi))
    rule = (
        "ground_state needs an equation that keeps its energy, but this one has a loss, a pump, a "
        "complex coefficient, a cross or coupling that is not mutual, or a term that does not"
    )
    psi = require_that(psi, laws.has_energy, rule, _NO_ENERGY)
    rule = "ground_state needs an equation that keeps the particles, but this one changes them"
    way_out = "use stationary_state"
    if problem.count > 1:
        way_out = "if its components exchange them, pass one number for all"
    if problem.magnetization is not None:
        rule = (
            "magnetization can be held only if the equation keeps it and the particles, but a "
            "coupling or a term of this one changes them"
        )
        way_out = "leave magnetization out"
    keeps_them = laws.turns.all() & laws.keeps_norms
    # Under `jit` two checks may come in either order, so this one leaves the last its cases.
    return require_that(psi, keeps_them | ~laws.has_energy, rule, way_out)


def with_its_phases(problem: Problem, psi: jax.Array) -> tuple[Problem, jax.Array]:
    """Knowing which are free; and `psi`, unless what is held does not suit the equation."""
    laws = as_constant(laws_of(problem, psi))
    if problem.held == "nothing":
        rule = (
            "stationary_state needs particles or mu, as an equation that keeps its particles has "
            "a state for each number of them"
        )
        way_out = "pass one, as in particles=1; only a pump, or loss and gain, need neither"
        psi = require_that(psi, ~(laws.keeps_norms & laws.turns.all()), rule, way_out)
    else:
        is_still = problem.held == "mu" and not problem.equation.has(Pump)
        rule = (
            f"{problem.held} cannot be chosen, as a pump or a term fixes the field's phase, and "
            "then μ = 0"
        )
        way_out = _NEITHER + ", or if components exchange pass one number" * (problem.count > 1)
        is_free = laws.turns | (is_still & (as_constant(problem.value) == 0))
        psi = require_that(psi, is_free.all(), rule, way_out)
    return dataclasses.replace(problem, turns=laws.turns), psi
