"""A rough inverse of H − μ that costs one FFT pair: (α + W)^(−½)·α·(α + K)^(−1)·(α + W)^(−½)·α.

K is the dispersion, W the potential with any repulsion, and α the size of both in the state.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.linear import LinearOperator
from .._model.terms.pump import Pump
from .._model.terms.rotation import Rotation
from .._space.space import FieldSpace
from .._support.numerics.elementary import power
from .._tracing.quotient import ratio
from .problem import Problem


class Landscape(NamedTuple):
    """What a faint field would feel. Both parts have the field's shape."""

    levels: jax.Array  # of the modes, above the lowest. Their loss is the imaginary part.
    wells: jax.Array  # the potential, above its lowest point
    floor: jax.Array  # the sum of those two lowest values, for each component

    @classmethod
    def of(cls, problem: Problem, psi: jax.Array) -> Self:
        space, equation = problem.space, problem.equation
        levels = jnp.broadcast_to(1j * LinearOperator.factors(equation.linear), space.shape)
        wells = faint_rates(problem, psi).real
        level, well = space.least(levels.real), space.least(wells)
        return cls(levels - level, wells - well, level + well)


def faint_rates(problem: Problem, psi: jax.Array) -> jax.Array:
    """The complex potential, found by trying the terms, so that one in a user's term counts too."""
    space, equation, peak = problem.space, problem.equation, jnp.sqrt(power(psi).max())
    faint = np.finfo(space.dtype).eps ** 0.4 * jnp.where(peak > 0, peak, 1)
    terms = tuple(term for term in equation.terms if not isinstance(term, Rotation | Pump))
    pointwise = type(equation)(space, equation.linear, terms)

    def share(times: int) -> jax.Array:
        return pointwise.shares(jnp.full(space.shape, times * faint, space.dtype))

    rates = 1j * (share(2) - share(1)) / faint
    return jnp.where(jnp.isfinite(rates), rates, 0)


class Preconditioner(NamedTuple):
    on_modes: jax.Array
    on_points: jax.Array

    @classmethod
    def for_descent(
        cls,
        problem: Problem,
        landscape: Landscape,
        psi: jax.Array,
        linear: jax.Array,
        nonlinear: jax.Array,
    ) -> Self:
        """One that is positive, from those two parts of Hψ."""
        space, density = problem.space, power(psi)
        field = mean_field(space, psi, nonlinear)
        above = (psi.conj() * linear).real + (abs(field) - landscape.floor) * density
        shift = space.spread(ratio(space.integral(above), space.integral(density)))
        shift = jnp.maximum(abs(shift), _least_shift(problem))
        wells = landscape.wells + jnp.maximum(field, 0)
        return cls(1 / (shift + landscape.levels.real), lax.rsqrt(1 + wells / shift))

    @classmethod
    def about(cls, problem: Problem, psi: jax.Array, mu: jax.Array) -> Self:
        """For any state. The dispersion may curve either way, or both."""
        space, landscape = problem.space, Landscape.of(problem, psi)

        def mean(values: jax.Array, weights: jax.Array) -> jax.Array:
            total = space.spread(space.sum(weights))
            return ratio(space.spread(space.sum(values * weights)), total)

        density, spectrum = space.weighted(power(psi)), power(space.fft(psi))
        centre = space.at_the_peak(landscape.levels.real, spectrum)
        levels = landscape.levels - centre
        sign = jnp.where(space.spread(space.mean(levels.real)) < 0, -1.0, 1.0)
        wells = sign * landscape.wells
        lowest = space.least(wells)
        field = sign * mean_field(space, psi, problem.nonlinear(psi))
        gap = landscape.floor + centre + sign * lowest - problem.times(mu, jnp.ones_like(centre))
        shift = mean(abs(levels.real), spectrum) + mean(wells - lowest + abs(field), density)
        shift = jnp.maximum(jnp.maximum(shift, abs(gap)), _least_shift(problem))
        sign = jnp.where(sign * levels.real < -shift, -sign, sign)
        on_modes = 1 / (sign * (shift + abs(levels.real)) + 1j * levels.imag)
        repulsion = jnp.clip(field, 0, 4 * shift)
        return cls(on_modes, lax.rsqrt(1 + (wells - lowest + repulsion) / shift))

    def __call__(self, space: FieldSpace, field: jax.Array) -> jax.Array:
        modes = _scaled(self.on_modes, space.fft(_scaled(self.on_points, field)))
        return _scaled(self.on_points, space.ifft(modes))

    def transposed(self) -> Self:
        return self._replace(on_modes=self.on_modes.conj())


def conditioned_mismatch(
    problem: Problem, near: jax.Array
) -> Callable[[Problem, jax.Array], jax.Array]:
    """The equations for Newton's method, for fields near that one and problems near that one."""
    balance = problem.balance(near)
    inverse = Preconditioner.about(problem, near, balance.mu)
    return lambda nearby, psi: inverse(nearby.space, nearby.mismatch(psi, near, balance.rate))


def mean_field(space: FieldSpace, psi: jax.Array, nonlinear: jax.Array) -> jax.Array:
    """The potential that the field makes for itself. It fades where the field does."""
    density = power(psi)
    return ratio((psi.conj() * nonlinear).real, density + 1e-6 * space.spread(space.max(density)))


def _least_shift(problem: Problem) -> jax.Array:
    return jnp.where(problem.slowest_rate > 0, problem.slowest_rate, np.finfo("f").eps)


def _scaled(factors: jax.Array, field: jax.Array) -> jax.Array:
    if jnp.iscomplexobj(factors):
        return factors * field
    return lax.complex(factors * field.real, factors * field.imag)
