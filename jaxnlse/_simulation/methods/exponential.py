"""Cox and Matthews' ETDRK4, for equations whose nonlinear part has no exact flow."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.elementary import exp_less_one, power, relative_square, sum_of_sizes
from ..._tracing.promotion import promotes_like_numpy
from ..pruning import Pruning
from ..schemes.catalogue import ETDRK4
from ..terms.coefficients import Coefficients
from ..terms.terms import Terms
from .integrator import LookingIntegrator, Method, Pace, spectral_sharpness
from .phi import exp_of, phi_functions

_STAGES = 4

Forcing = Callable[[jax.Array], jax.Array]


def pairs_in_a_step(terms: Terms) -> int:
    """A stage transforms each derivative one way, and the forcing back."""
    return _STAGES * terms.polynomial().order // 2


class ExponentialMethod(Method):
    @property
    def order(self) -> int:
        return 4

    def pure(self, terms: Terms, dx: jax.Array) -> "Exponential":
        return Exponential(terms, dx)

    def pace(self, terms: Terms) -> Pace:
        """A driven field takes many cheap steps, and often settles."""
        pace = Pace(samples_forcing=True)
        return pace._replace(blocks=(12, 256)) if terms.traits.driven else pace

    def provenance(self) -> dict[str, Any]:
        return {"scheme": ETDRK4, "backend": "jax"}


class Weights(NamedTuple):
    """Of each mode and of its forcings, in one step."""

    whole_change: jax.Array
    half: jax.Array
    half_weight: jax.Array
    start: jax.Array
    middle: jax.Array
    end: jax.Array

    @classmethod
    @promotes_like_numpy
    def of(cls, coefficients: Coefficients, dx: jax.Array, dtype: np.dtype) -> Self:
        whole, half = coefficients.exponents(dx), coefficients.exponents(dx / 2)
        first, second, third = (1j * dx * phi for phi in phi_functions(*whole, 3))
        weights = exp_less_one(*whole), exp_of(*half), 0.5j * dx * phi_functions(*half, 3)[0]
        sums = first - 3 * second + 4 * third, 2 * second - 4 * third, 4 * third - second
        return cls(*(weight.astype(dtype) for weight in (*weights, *sums)))

    def change(
        self, state: jax.Array, first: Forcing, halfway: Forcing, last: Forcing
    ) -> tuple[jax.Array, jax.Array]:
        """What a step adds to a spectrum; and Σ|·|² of the part due to the forcing's bend in x."""
        at_start = first(state)
        guess = self.half * state + self.half_weight * at_start
        at_guess = halfway(guess)
        at_middle = halfway(self.half * state + self.half_weight * at_guess)
        at_end = last(self.half * guess + self.half_weight * (2 * at_middle - at_start))
        forced = self.start * at_start + self.middle * (at_guess + at_middle) + self.end * at_end
        bend = lax.stop_gradient(self.middle * (at_start + at_end - at_guess - at_middle))
        return self.whole_change * state + forced, sum_of_sizes(power(bend))


class Exponential(LookingIntegrator):
    """The state is the field's FFT, in which the linear part is followed exactly."""

    forcing: Forcing
    weights: Weights
    pruning: Pruning | None
    pairs: int = eqx.field(static=True)
    generalized: bool = eqx.field(static=True)

    def __init__(self, terms: Terms, dx: jax.Array) -> None:
        self.forcing, self.pruning = terms.forcing(), terms.pruning
        self.weights = Weights.of(terms.coefficients(), dx, terms.dtype)
        self.pairs, self.generalized = pairs_in_a_step(terms), terms.traits.generalized

    @property
    def fft_pairs(self) -> int:
        return self.pairs

    @property
    def stride(self) -> int:
        return 1 if self.generalized else super().stride

    def enter(self, psi: jax.Array) -> jax.Array:
        return jnp.fft.fft(psi)

    def leave(self, state: jax.Array) -> jax.Array:
        return jnp.fft.ifft(state)

    def step(self, state: jax.Array) -> jax.Array:
        return self._stepped(state)[0]

    def look(self, state: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        stepped, bend = self._stepped(state)
        sharpness = (
            relative_square(bend, stepped) if self.generalized else spectral_sharpness(state)
        )
        return stepped, state, sharpness

    def _stepped(self, state: jax.Array) -> tuple[jax.Array, jax.Array]:
        change, bend = self.weights.change(state, self.forcing, self.forcing, self.forcing)
        return self._pruned(state + change), bend

    def _pruned(self, state: jax.Array) -> jax.Array:
        if (pruning := self.pruning) is None:
            return state
        return lax.cond(pruning.active, lambda: state + pruning.change(state), lambda: state)
