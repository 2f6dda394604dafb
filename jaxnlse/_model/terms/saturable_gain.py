"""A gain on each mode that falls as the whole field grows, as in a doped fibre."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._space.space import Field
from ..._support.aliases import Array, Real
from ..._support.numerics.elementary import absolute, horner, power
from .term import Term

_MOST_TRIES, _SERIES_HOLDS = 60, 0.35
_SERIES = [1 / math.factorial(k + 1) for k in range(13)]


class SaturableGain(Term):
    """It adds rate·c/(1 + Σ weight·|c|²) to each mode c of the FFT. Components share the sum."""

    rates: Array
    weights: Array

    def share(self, field: Field) -> Array:
        return field.psi * self._left(field)

    @property
    def filter(self) -> Array:
        return self.rates

    def rate(self, field: Field) -> Array:
        """That of the mode with the most gain."""
        return -1j * jnp.max(absolute(self.rates)) * self._left(field)

    def growth_of_modes(self, modes: jax.Array, length: jax.Array, loss: Real) -> jax.Array:
        """The share of itself that each gains over that length, while all have the same loss.

        It is exp(rate·u) − 1, where the dose u is the integral of what is left of the gain.
        """
        known = self.rates, self.weights * power(modes), length, loss / 2
        dose = _dose(*lax.stop_gradient(known))
        for _ in range(2):  # two steps from the root give its first and second derivatives
            dose = dose + _newton_step(*known, dose)
        return jnp.expm1(self.rates * dose).astype(modes.real.dtype)

    @property
    def description(self) -> str:
        return "a gain that saturates"

    def _left(self, field: Field) -> Array:
        return 1 / (1 + (self.weights * power(field.modes)).sum().astype(field.space.real_dtype))


def _dose(rates: Array, filling: Array, length: jax.Array, decay: Real) -> jax.Array:
    def goes_on(state: Any) -> jax.Array:
        tries, dose, step = state
        return (tries < _MOST_TRIES) & (abs(step) > jnp.finfo(dose.dtype).eps ** 0.5 * abs(dose))

    def improved(state: Any) -> Any:
        step = _newton_step(rates, filling, length, decay, state[1])
        return state[0] + 1, state[1] + step, step

    first = length / (1 + filling.sum())
    return lax.while_loop(goes_on, improved, (jnp.array(0), first, first))[1]


def _newton_step(
    rates: Array, filling: Array, length: jax.Array, decay: Real, dose: jax.Array
) -> jax.Array:
    """Toward the root of Σ filling·φ(rate − decay, dose) − φ(decay, length − dose)."""
    gained, slopes = _integral(rates - decay, dose)
    lost, slope = _integral(decay, length - dose)
    return (lost - (filling * gained).sum()) / (slope + (filling * slopes).sum())


def _integral(rate: Real, span: jax.Array) -> tuple[jax.Array, jax.Array]:
    """φ(rate, span), the integral of exp(2·rate·u) from 0 to the span, and its slope there."""
    z = 2 * rate * span
    is_small = abs(z) < _SERIES_HOLDS
    large = jnp.where(is_small, 1, z)
    mean = jnp.where(is_small, horner(_SERIES, z), jnp.expm1(large) / large)
    return span * mean, 1 + z * mean
