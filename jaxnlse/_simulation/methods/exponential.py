"""Cox and Matthews' ETDRK4, for equations whose terms have no exact flow.

The linear part that it follows exactly is the mean over a stretch. An integrating factor carries
the rest, so the weights serve every step: the state is the field's FFT over that factor.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from jax import lax

from ..._model.discrete import DiscreteEquation
from ..._model.linear import LinearOperator, applied
from ..._support.aliases import Real
from ..._support.numerics.elementary import power
from ..schemes.catalogue import ETDRK4
from .indicators import spectral_width
from .integrator import WatchedIntegrator
from .method import Method, Pace
from .pruning import Pruning, pruned

_STAGES = 4

OfModes = Callable[[jax.Array], jax.Array]


def pairs_in_a_step(equation: DiscreteEquation) -> int:
    """A stage transforms the field and its derivatives one way, and N back."""
    return _STAGES * (2 + max(term.derivatives for term in equation.form.terms)) // 2


class ExponentialMethod(Method):
    @property
    def order(self) -> int:
        return 4

    def integrator(self, equation: DiscreteEquation, dx: jax.Array) -> "Exponential":
        weights = Weights.of(equation.mean().linear, dx, equation.space.dtype)
        return Exponential(equation, dx, self.stride(equation), weights, self.pruning)

    def fft_pairs(self, equation: DiscreteEquation) -> int:
        return pairs_in_a_step(equation)

    def stride(self, equation: DiscreteEquation) -> int:
        """Beyond the integrable equations, the indicator comes with the step."""
        return super().stride(equation) if equation.is_integrable else 1

    def pace(self, equation: DiscreteEquation) -> Pace:
        """A field that is amplified or damped takes many cheap steps, and often settles."""
        pace = Pace(samples_terms=True)
        return pace._replace(blocks=(12, 256)) if equation.amplifies else pace

    def description(self) -> dict[str, Any]:
        return {"scheme": ETDRK4}


class Weights(NamedTuple):
    """Of each mode and of its N at the stages, in one step."""

    whole_change: jax.Array
    half: jax.Array
    half_weight: jax.Array
    start: jax.Array
    middle: jax.Array
    end: jax.Array

    @classmethod
    def of(cls, linear: LinearOperator, dx: jax.Array, dtype: np.dtype) -> Self:
        first, second, third = (dx * phi for phi in linear.phis(dx, 3)[1:])
        half, of_half, *_ = linear.phis(dx / 2, 3)
        weights = linear.flow_change(dx), half, dx / 2 * of_half
        sums = first - 3 * second + 4 * third, 2 * second - 4 * third, 4 * third - second
        return cls(*(weight.astype(dtype) for weight in (*weights, *sums)))


class Exponential(WatchedIntegrator):
    weights: Weights
    pruning: Pruning | None

    def enter(self, psi: jax.Array) -> jax.Array:
        modes, factor = self.equation.space.fft(psi), self.equation.integrating_factor(0.0)
        return modes if factor is None else modes / factor

    def leave(self, state: jax.Array) -> jax.Array:
        factor = self.equation.integrating_factor(0.0)
        return self.equation.space.ifft(state if factor is None else factor * state)

    def step(self, state: jax.Array) -> jax.Array:
        return self._stepped(state)[0]

    def watched_step(self, state: jax.Array) -> tuple[jax.Array, jax.Array]:
        (stepped, bend), space = self._stepped(state), self.equation.space
        if self.equation.is_integrable:
            return stepped, spectral_width(space, state)
        sizes = self.equation.error_scales(state, stepped)
        square = space.sum_of_sizes(power(bend))
        return stepped, space.largest(space.relative_square(square, *sizes))

    def nonlinear(self, steps: Real) -> OfModes:
        """N, so many steps on."""
        return self._in_frame(self.equation.at(steps * self.dx).nonlinear, steps)

    def _stepped(self, state: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The next state, and the part of the change that is due to the bend of N in x."""
        weights, (first, halfway, last) = self.weights, map(self.nonlinear, (0, 0.5, 1))
        at_start, halved = first(state), applied(weights.half, state)
        guess = halved + applied(weights.half_weight, at_start)
        at_guess = halfway(guess)
        at_middle = halfway(halved + applied(weights.half_weight, at_guess))
        at_end = last(
            applied(weights.half, guess) + applied(weights.half_weight, 2 * at_middle - at_start)
        )
        forced = applied(weights.start, at_start) + applied(weights.middle, at_guess + at_middle)
        bend = lax.stop_gradient(applied(weights.middle, at_start + at_end - at_guess - at_middle))
        stepped = state + (
            applied(weights.whole_change, state) + (forced + applied(weights.end, at_end))
        )

        def prune(pruning: Pruning) -> jax.Array:
            of_modes = functools.partial(pruning.of_modes, self.equation.space)
            return self._in_frame(of_modes, 1)(stepped)

        return pruned(self.pruning, prune, stepped), bend

    def _in_frame(self, function: OfModes, steps: Real) -> OfModes:
        """What a function of the field's modes is for the state, so many steps on."""
        factor = self.equation.integrating_factor(steps * self.dx)
        if factor is None:
            return function
        inverse = factor.conj() / power(factor)
        return lambda state: function(factor * state) * inverse
