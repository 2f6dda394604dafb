"""What a stationary state solves: Hψ = μψ, where Hψ = iψ_x is read from the solver's own terms.

Components that exchange particles form a group, which has one μ and one number of particles. If
its magnetization is held too, each component has its own μ + λ·m.
"""

import math
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.discrete import Autonomous
from .._model.linear import applied
from .._model.terms.energy import energy_of
from .._model.terms.term import Term, times_i
from .._space.space import FAINTEST, Field, FieldSpace
from .._support.aliases import Array, Real
from .._support.numerics.elementary import absolute
from .._tracing.quotient import ratio
from .magnetization import multipliers, spins, tilts

Held = Literal["particles", "mu", "nothing"]

# For the energy of a user's function, which a search needs often.
_NODES = 48


class Balance(NamedTuple):
    """How nearly a field is stationary."""

    mu: jax.Array  # of each group, or with a magnetization of each component
    residual: jax.Array  # ‖Hψ − μψ‖ over rate·‖ψ‖, in the worst group
    rate: jax.Array  # the size of H's parts, which sets the scale of x


class Problem(eqx.Module):
    """Its integrals are in units of the `cell`."""

    equation: Autonomous
    groups: tuple[int, ...] = eqx.field(static=True)  # that of each component, counted from 0
    held: Held = eqx.field(static=True)
    value: Array  # what is held, for each group
    turns: Array  # for each group, whether its phase is free. If not, its μ is 0.
    frozen: jax.Array | None = None  # orthonormal fields, along which an iteration must not move
    magnetization: Any = None  # Σ m_j·N_j, if that is held beside one group's particles

    @property
    def space(self) -> FieldSpace:
        return self.equation.space

    @property
    def cell(self) -> Any:
        return self.space.cell

    @property
    def count(self) -> int:
        """How many groups there are."""
        return max(self.groups) + 1

    @property
    def charges(self) -> np.ndarray:
        """A row for each phase that may be free: how far it turns each component."""
        rows = np.equal.outer(range(self.count), self.groups).astype(float)
        return rows if self.magnetization is None else np.vstack([rows, spins(len(self.groups))])

    @property
    def is_pumped(self) -> jax.Array:
        """Whether anything acts on a field of 0."""
        return (abs(self.nonlinear(jnp.zeros(self.space.shape, self.space.dtype))) > 0).any()

    def by_group(self, values: jax.Array) -> jax.Array:
        """Their integral over each group."""
        sums = jnp.atleast_1d(self.space.integral(values))
        if self.count == len(self.groups):
            return sums
        return jnp.where(np.equal.outer(range(self.count), self.groups), sums, 0).sum(axis=1)

    def inner(self, one: jax.Array, other: jax.Array) -> jax.Array:
        """Re ∫ one*·other in each group."""
        return self.by_group(one.real * other.real + one.imag * other.imag)

    def size_of(self, psi: jax.Array) -> jax.Array:
        """The root of its norm, in all the groups together."""
        return jnp.linalg.norm(self.space.balanced(psi))

    def inner_by_component(self, one: jax.Array, other: jax.Array) -> jax.Array:
        return jnp.atleast_1d(self.space.integral(one.real * other.real + one.imag * other.imag))

    def inner_by_mu(self, one: jax.Array, other: jax.Array) -> jax.Array:
        """In each part of the field that has its own μ."""
        return (self.inner if self.magnetization is None else self.inner_by_component)(one, other)

    def times(self, numbers: Array, psi: Any) -> jax.Array:
        """Each group, or each component, multiplied by its own number."""
        factors = jnp.asarray(numbers)
        factors = factors[np.array(self.groups)] if 1 < factors.size < len(self.groups) else factors
        factors = self.space.spread(factors) if self.space.components else factors
        if jnp.iscomplexobj(factors) or not jnp.iscomplexobj(psi):
            return factors * psi
        return lax.complex(factors * psi.real, factors * psi.imag)

    def normalised(self, psi: jax.Array) -> jax.Array:
        """With the particles that are held, and any magnetization."""
        return self.times(self.scales(psi), psi)

    def scales(self, psi: jax.Array) -> jax.Array:
        """By which `normalised` multiplies it."""
        norms = self.inner_by_mu(psi, psi)
        if self.magnetization is None:
            return jnp.sqrt(self.value / self.cell / norms)
        factors = tilts(norms, self.magnetization / self.value[0])
        return factors * jnp.sqrt(self.value / self.cell / (factors**2 * norms).sum())

    def linear(self, psi: jax.Array) -> jax.Array:
        """The part of Hψ that is linear in ψ."""
        field = Field(self.space, psi=psi)
        dispersed = self.space.ifft(applied(times_i(self.equation.linear.factors()), field.modes))
        return dispersed + _summed((term for term in self.equation.terms if term.is_linear), field)

    def nonlinear(self, psi: jax.Array) -> jax.Array:
        """The nonlinear part of Hψ, with any pump."""
        terms = (term for term in self.equation.terms if not term.is_linear)
        return _summed(terms, Field(self.space, psi=psi))

    def hamiltonian(self, psi: jax.Array) -> jax.Array:
        return self.linear(psi) + self.nonlinear(psi)

    def hessian(self, psi: jax.Array, mu: jax.Array, change: Array) -> jax.Array:
        """What a small change adds to Hψ − μψ."""
        return jax.jvp(self.hamiltonian, (psi,), (change,))[1] - self.times(mu, change)

    def mu_of(self, psi: jax.Array, applied_to: jax.Array) -> jax.Array:
        """Given Hψ. Unless it is held, it is the μ that leaves the least residual."""
        if self.held == "mu":
            return jnp.asarray(self.value)
        if self.magnetization is not None:
            return multipliers(self.inner_by_mu(psi, psi), self.inner_by_mu(psi, applied_to))
        return jnp.where(self.turns, ratio(self.inner(psi, applied_to), self.inner(psi, psi)), 0)

    def mismatch(self, psi: jax.Array, near: jax.Array, rate: Real) -> jax.Array:
        """A field that is 0 just where `psi` is a state, so that μ need not be an unknown.

        Hψ − μψ has no part along ψ if μ is free. That place takes the condition which then fixes
        μ: the number of particles, or else the phase, which is that of the field `near`.
        """
        normalised = self.normalised(psi) if self.held == "particles" else psi
        applied_to = self.hamiltonian(normalised)
        mu = self.mu_of(normalised, applied_to)
        if self.held == "nothing":
            mu += rate * self.turns * ratio(self.inner(times_i(near), psi), self.inner(near, near))
        left = applied_to - self.times(mu, normalised) + rate * (psi - normalised)
        if self.frozen is None:
            return left
        return self.unfrozen(left - rate * (psi - near)) + rate * (psi - near)

    def unfrozen(self, field: jax.Array) -> jax.Array:
        """Less its parts along the frozen fields."""
        for row in () if self.frozen is None else self.frozen:
            field -= self.inner(row, field).sum() * row
        return field

    def balance(self, psi: jax.Array) -> Balance:
        return self.balance_of(psi, self.linear(psi), self.nonlinear(psi))

    def balance_of(self, psi: jax.Array, linear: jax.Array, nonlinear: jax.Array) -> Balance:
        norms, mu = self.inner(psi, psi), self.mu_of(psi, linear + nonlinear)
        sizes = (jnp.sqrt(self.inner(part, part).sum()) for part in (linear, nonlinear))
        rate = jnp.maximum(ratio(sum(sizes), jnp.sqrt(norms.sum())), self.slowest_rate)
        left = self.unfrozen(linear + nonlinear - self.times(mu, psi))
        squares = self.inner(left, left)
        if self.held == "particles":
            squares += rate**2 * (jnp.sqrt(norms) - jnp.sqrt(self.value / self.cell)) ** 2
        else:  # a component may then be 0
            norms = jnp.maximum(norms, FAINTEST**2 * norms.sum())
        if self.magnetization is not None:
            squares += rate**2 * norms * self.excess(psi) ** 2
        worst = jnp.where(squares == 0, 0, squares / norms).max()
        return Balance(mu, ratio(jnp.sqrt(worst), rate), rate)

    def excess(self, psi: jax.Array) -> jax.Array:
        """Of its magnetization over that which is held, for each particle."""
        norms = self.inner_by_mu(psi, psi)
        return (self.charges[-1] * norms).sum() / norms.sum() - self.magnetization / self.value[0]

    @property
    def slowest_rate(self) -> jax.Array:
        """That of the longest wave, which is the scale of a field that nothing else changes."""
        energies, space = self.equation.linear.energies, self.space
        rises = jnp.stack([space.rise(energies, axis) for axis in range(space.ndim)])
        return absolute(rises).min(axis=0).max()

    @property
    def fastest_rate(self) -> jax.Array:
        return jnp.max(absolute(self.equation.linear.energies))

    def rounding(self, rate: Real) -> jax.Array:
        """The `residual` that it leaves, as the highest modes magnify it."""
        return np.finfo(self.space.dtype).eps * (2 * ratio(self.fastest_rate, rate) + 16)

    def aim(self, tolerance: Real, rate: Real) -> jax.Array:
        """The `residual` at which to stop. It meets the tolerance in the user's own units too."""
        return jnp.maximum(tolerance / 4 / jnp.maximum(rate, 1), self.rounding(rate) / 16)

    def is_short_of(self, tolerance: Real, psi: jax.Array) -> jax.Array:
        balance = self.balance(psi)
        return balance.residual > self.aim(tolerance, balance.rate)

    def is_met(self, tolerance: Real, balance: Balance) -> jax.Array:
        return balance.residual <= jnp.maximum(tolerance, self.rounding(balance.rate))

    def energy(self, psi: jax.Array) -> jax.Array:
        terms = (term for term in self.equation.terms if not term.is_linear)
        nonlinear = energy_of(terms, self.space, psi, _NODES)
        return self.cell * (self.inner(psi, self.linear(psi)).sum() + nonlinear)


def as_vector(psi: jax.Array, space: FieldSpace) -> jax.Array:
    """H is linear only over the real numbers, so solvers see a field's two parts in turn.

    They are `balanced`, so that the product of two vectors is that of their fields.
    """
    return as_row(space.balanced(psi))


def as_field(vector: jax.Array, space: FieldSpace) -> jax.Array:
    """Any entries after the field's are left out."""
    return space.weighted(as_change(vector[: 2 * math.prod(space.shape)], space.shape), -0.5)


def as_row(change: Array) -> jax.Array:
    """The real and the imaginary part of each entry in turn."""
    return jnp.stack([change.real, change.imag], axis=-1).ravel()


def as_change(row: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    parts = row.reshape(*shape, 2)
    return lax.complex(parts[..., 0], parts[..., 1])


def _summed(terms: Iterable[Term], field: Field) -> jax.Array:
    zero = jnp.zeros(field.space.shape, field.space.dtype)
    shares = [jnp.broadcast_to(term.share(field), zero.shape).astype(zero.dtype) for term in terms]
    return times_i(sum(shares[1:], shares[0])) if shares else zero
