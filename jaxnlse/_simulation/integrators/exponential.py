"""Cox and Matthews' ETDRK4, for equations whose nonlinear part has no exact flow."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.hierarchy import Operator
from ..._support.elementary import horner, phasor, phasor_less_one
from ..._support.precision import promotes_like_numpy
from ..pruning import Pruning
from ..schemes.catalogue import ETDRK4
from ..terms import Terms
from .integrator import Method, PureIntegrator, spectral_sharpness

_STAGES = 4


def pairs_in_a_step(operator: Operator) -> int:
    """A stage transforms each derivative one way, and the forcing back."""
    return _STAGES * operator.order // 2


class ExponentialMethod(Method):
    @property
    def order(self) -> int:
        return 4

    def pure(self, terms: Terms, dx: jax.Array) -> "Exponential":
        return Exponential(terms, dx)

    def provenance(self) -> dict[str, Any]:
        return {"scheme": ETDRK4, "backend": "jax"}


class Exponential(PureIntegrator):
    """The state is the field's FFT, in which the linear part is followed exactly."""

    operator: Operator
    pruning: Pruning | None
    differentiators: jax.Array
    whole_change: jax.Array
    half: jax.Array
    half_weight: jax.Array
    weights: jax.Array

    @promotes_like_numpy
    def __init__(self, terms: Terms, dx: jax.Array) -> None:
        dtype, phase = terms.dtype, -dx * terms.energies()
        first, second, third = (1j * dx * phi for phi in _phi_functions(phase))
        weights = first - 3 * second + 4 * third, 2 * second - 4 * third, 4 * third - second
        self.operator = jax.tree.map(lambda a: a.astype(np.finfo(dtype).dtype), terms.operator)
        self.pruning = terms.pruning
        self.differentiators = jnp.stack(terms.differentiators()[:-2]).astype(dtype)
        self.whole_change = phasor_less_one(phase).astype(dtype)
        self.half = phasor(phase / 2).astype(dtype)
        self.half_weight = (0.5j * dx * _phi_functions(phase / 2)[0]).astype(dtype)
        self.weights = jnp.stack(weights).astype(dtype)

    @property
    def fft_pairs(self) -> int:
        return pairs_in_a_step(self.operator)

    def enter(self, psi: jax.Array) -> jax.Array:
        return jnp.fft.fft(psi)

    def leave(self, state: jax.Array) -> jax.Array:
        return jnp.fft.ifft(state)

    def sharpness(self, state: jax.Array) -> jax.Array:
        return spectral_sharpness(state)

    def step(self, state: jax.Array) -> jax.Array:
        at_start = self._forcing(state)
        guess = self.half * state + self.half_weight * at_start
        at_guess = self._forcing(guess)
        at_middle = self._forcing(self.half * state + self.half_weight * at_guess)
        at_end = self._forcing(self.half * guess + self.half_weight * (2 * at_middle - at_start))
        start, middle, end = self.weights
        forced = start * at_start + middle * (at_guess + at_middle) + end * at_end
        state = state + (self.whole_change * state + forced)
        if (pruning := self.pruning) is None:
            return state
        return lax.cond(pruning.active, lambda: state + pruning.change(state), lambda: state)

    @promotes_like_numpy
    def _forcing(self, state: jax.Array) -> jax.Array:
        derivatives = jnp.fft.ifft(self.differentiators * state)
        return jnp.fft.fft(self.operator.nonlinear(list(derivatives)))


def _phi_functions(phase: jax.Array) -> list[jax.Array]:
    """φ_k(z) = Σ_j z^j/(j + k)! at z = i·phase for k = 1, 2, 3. The closed forms cancel near 0."""
    small = jnp.abs(phase) < 1
    near, far = 1j * jnp.where(small, phase, 0), 1j * jnp.where(small, 1, phase)
    closed, functions = phasor(phase), []
    for k in (1, 2, 3):
        closed = (closed - 1 / math.factorial(k - 1)) / far
        series = horner([1 / math.factorial(j + k) for j in range(18)], near)
        functions.append(jnp.where(small, series, closed))
    return functions
