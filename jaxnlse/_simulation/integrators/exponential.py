"""Cox and Matthews' ETDRK4, for equations whose nonlinear part has no exact flow."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.box import Box
from ..._model.hierarchy import Operator
from ..._support.elementary import horner, phasor
from ..._support.precision import mixes_real_and_complex
from .flows import Pruning, fft_frequencies
from .integrator import Integrator

ETDRK4 = "ETDRK4"


class Exponential(Integrator):
    """The state is the field's FFT, in which the linear part is followed exactly."""

    operator: Operator
    pruning: Pruning | None
    differentiators: jax.Array
    whole: jax.Array
    half: jax.Array
    half_weight: jax.Array
    weights: jax.Array

    @mixes_real_and_complex
    def __init__(
        self, operator: Operator, box: Box, dx: jax.Array, pruning: Pruning | None, dtype: np.dtype
    ) -> None:
        powers = [(1j * fft_frequencies(box)) ** n for n in range(operator.order + 1)]
        phase = dx * operator.linear(powers).real
        first, second, third = (1j * dx * phi for phi in _phi_functions(phase))
        weights = first - 3 * second + 4 * third, 2 * second - 4 * third, 4 * third - second
        self.operator = jax.tree.map(lambda alpha: alpha.astype(np.finfo(dtype).dtype), operator)
        self.pruning = pruning
        self.differentiators = jnp.stack(powers[:-2]).astype(dtype)
        self.whole, self.half = phasor(phase).astype(dtype), phasor(phase / 2).astype(dtype)
        self.half_weight = (0.5j * dx * _phi_functions(phase / 2)[0]).astype(dtype)
        self.weights = jnp.stack(weights).astype(dtype)

    @property
    def fft_pairs(self) -> int:
        return 2 * (len(self.differentiators) + 1)

    def enter(self, psi: jax.Array) -> jax.Array:
        return jnp.fft.fft(psi)

    def leave(self, state: jax.Array) -> jax.Array:
        return jnp.fft.ifft(state)

    def step(self, state: jax.Array) -> jax.Array:
        at_start = self._forcing(state)
        guess = self.half * state + self.half_weight * at_start
        at_guess = self._forcing(guess)
        at_middle = self._forcing(self.half * state + self.half_weight * at_guess)
        at_end = self._forcing(self.half * guess + self.half_weight * (2 * at_middle - at_start))
        start, middle, end = self.weights
        state = (
            self.whole * state + start * at_start + middle * (at_guess + at_middle) + end * at_end
        )
        if (pruning := self.pruning) is None:
            return state
        return lax.cond(pruning.active, lambda: pruning(state), lambda: state)

    @mixes_real_and_complex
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
