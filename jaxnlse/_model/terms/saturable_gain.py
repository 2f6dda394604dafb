"""A gain on each mode that falls as the whole field grows, as in a doped fibre."""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.checks import Numeric
from ..._support.elementary import horner, power
from ..._tracing.promotion import promotes_like_numpy
from ..space import Field
from .term import NativeForm, Term

_MOST_TRIES, _SERIES_HOLDS = 60, 0.35
_SERIES = [1 / math.factorial(k + 1) for k in range(13)]


class SaturableGain(Term):
    """It adds rate·c/(1 + Σ weight·|c|²) to each mode c of the FFT. Components share the sum."""

    rates: Numeric
    weights: Numeric
    scales_modes: ClassVar[bool] = True

    def share(self, field: Field) -> Numeric:
        return field.psi * self._left(field)

    @property
    def filter(self) -> Numeric:
        return self.rates

    def rate(self, field: Field) -> Numeric:
        """At most."""
        return -1j * jnp.max(abs(self.rates)) * self._left(field)

    @promotes_like_numpy
    def growth_of_modes(self, modes: jax.Array, length: jax.Array) -> jax.Array:
        """exp(rate·u) − 1, where the dose u is the integral of what is left of the gain."""
        known = self.rates, self.weights * power(modes), length
        dose = _dose(*lax.stop_gradient(known))
        for _ in range(2):  # two steps from the root give its first and second derivatives
            dose = dose + _newton_step(*known, dose)
        return jnp.expm1(self.rates * dose).astype(modes.real.dtype)

    @property
    def description(self) -> str:
        return "a gain that saturates"

    def native_form(self) -> NativeForm:
        return {"saturable": (self.rates, self.weights)}

    def _left(self, field: Field) -> Numeric:
        return 1 / (1 + (self.weights * power(field.modes)).sum().astype(field.space.real_dtype))


def _dose(rates: Numeric, filling: jax.Array, length: jax.Array) -> jax.Array:
    def goes_on(state: Any) -> jax.Array:
        tries, dose, step = state
        return (tries < _MOST_TRIES) & (abs(step) > jnp.finfo(dose.dtype).eps ** 0.5 * abs(dose))

    def improved(state: Any) -> Any:
        step = _newton_step(rates, filling, length, state[1])
        return state[0] + 1, state[1] + step, step

    first = length / (1 + filling.sum())
    return lax.while_loop(goes_on, improved, (jnp.array(0), first, first))[1]


def _newton_step(
    rates: Numeric, filling: jax.Array, length: jax.Array, dose: jax.Array
) -> jax.Array:
    """Toward the root of u + Σ filling·(exp(2·rate·u) − 1)/(2·rate) − length."""
    z = 2 * rates * dose
    is_small = abs(z) < _SERIES_HOLDS
    large = jnp.where(is_small, 1, z)
    mean = jnp.where(is_small, horner(_SERIES, z), jnp.expm1(large) / large)
    value = dose * (1 + (filling * mean).sum()) - length
    return -value / (1 + (filling * (1 + z * mean)).sum())
