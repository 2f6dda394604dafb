"""The exponential Adams method of order 8, as predictor and corrector.

A step follows the linear part exactly, under the polynomial through the last eight values of N. It
costs two evaluations, where a Runge–Kutta step of half the order costs four. Each block begins
anew, with ETDRK4 in shorter steps until there are eight.
"""

import abc
import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.polynomial import polynomial

from ..._model.discrete import DiscreteEquation
from ..._model.linear import applied
from ..._native.stepping.binding import ADAMS_ORDER as ORDER
from ..._space.space import FieldSpace
from ..._support.aliases import Array, Real
from ..._support.checks import namespace
from ..._support.numerics.elementary import matmul, power
from ..._tracing.loops import ready_for_loop
from ..schemes.catalogue import ADAMS8
from .exponential import Exponential, Weights, pairs_in_a_step
from .integrator import Integrator, Measure, PureIntegrator, Worst
from .method import Method, Pace

# The corrected field errs by about this share of the correction, for each radian by which N turns
# it in a step. Fast waves add an error that is as if it always turned by the second.
_SHARE_OF_CORRECTION, _LEAST_TURN = 0.35, 0.01

_MOST_SUBSTEPS = 14
_PAST = -np.arange(ORDER)


def _moments(node: Any, others: np.ndarray) -> np.ndarray:
    """The weight of each φ in that of a node."""
    basis = polynomial.polyfromroots(others) / np.prod(node - others)
    return np.pad(basis * [math.factorial(m) for m in range(len(basis))], (0, ORDER - len(others)))


_MOMENTS = [*(_moments(node, _PAST[node != _PAST]) for node in _PAST), _moments(1, _PAST)]
_EXTRAPOLATION = [(-1) ** j * math.comb(ORDER, j + 1) for j in range(ORDER)]


def substeps_for(rtol: Real) -> Array:
    """ETDRK4's errors are not measured, and are of lower order. So many keep them the smaller."""
    xp = namespace(rtol)
    return xp.select([rtol >= 5e-5, rtol >= 5e-7, rtol >= 5e-9], [3.0, 5.0, 8.0], _MOST_SUBSTEPS)


class AdamsMethod(Method):
    substeps: Array  # of ETDRK4, in each of a block's first steps

    @property
    def order(self) -> int:
        return ORDER

    def integrator(self, equation: DiscreteEquation, dx: jax.Array) -> "Adams":
        return Adams(equation, dx, lax.stop_gradient(self.substeps))

    def fft_pairs(self, equation: DiscreteEquation) -> int:
        return pairs_in_a_step(equation) // 2

    def pace(self, equation: DiscreteEquation) -> Pace:
        """A block's beginning costs forty steps, and a step a little too long is unstable.

        Its errors are mostly in the amplitude, and a wider margin costs little at its order.
        """
        return Pace(
            blocks=(256, 768),
            factors=(0.6, 1.25),
            first_turn=0.3,
            draw=0.02,
            margin_unit=4,
            most_margin=1000,
            fewest=12,
            starting=ORDER - 1,
            samples_terms=True,
        )

    def memory(self, psi: jax.Array) -> jax.Array:
        return _no_past(psi)

    def description(self) -> dict[str, Any]:
        return {"scheme": ADAMS8}


class History(NamedTuple):
    field: jax.Array  # or its FFT
    steps: jax.Array  # taken in this block
    corrections: jax.Array  # their sum, each as a share of the field and times the turn
    memory: Any
    latest: jax.Array  # their mean since the last row


class SelfMeasuring(Integrator):
    """Its state is a `History`, whose corrections tell the error with no further step."""

    def outline(self, state: History) -> History:
        return state._replace(memory=None)

    def estimate_error(self, measure: Measure, last: Any) -> jax.Array:
        mean = last.corrections / jnp.maximum(last.steps - (ORDER - 1), 1)
        return _error(mean, last)

    def latest_error(self, state: History) -> jax.Array:
        return _error(state.latest, state)

    def repeat(self, state: History, steps: Any) -> tuple[History, Worst]:
        after = self.taken(state, steps)
        latest = (after.corrections - state.corrections) / jnp.maximum(steps, 1)
        worst = Worst(self.outline(state), jnp.zeros((), state.field.real.dtype), 0 * steps)
        return after._replace(latest=latest), worst

    @abc.abstractmethod
    def taken(self, state: History, steps: Any) -> History:
        """After that many steps."""

    def history(self, field: jax.Array, memory: jax.Array) -> History:
        """At the start of a block."""
        zero, memory = ready_for_loop((jnp.zeros(self.equation.space.components), memory), field)
        return History(field, jnp.array(0, int), zero, memory, zero)


def _no_past(psi: jax.Array) -> jax.Array:
    return jnp.zeros_like(psi, shape=(ORDER, *psi.shape))


def _weighed(
    space: FieldSpace, correction: jax.Array, change: jax.Array, *modes: jax.Array
) -> jax.Array:
    squares = (space.sum_of_sizes(power(part)) for part in (correction, change))
    share, turn = (jnp.sqrt(space.relative_square(square, *modes)) for square in squares)
    return (share * jnp.clip(turn, _LEAST_TURN, 1)).astype(float)


def _error(correction: jax.Array, state: History) -> jax.Array:
    """The rounding of N passes for a correction, and no shorter step would lessen its sum."""
    return jnp.maximum(_SHARE_OF_CORRECTION * correction - jnp.finfo(state.field.dtype).eps / 4, 0)


class Adams(SelfMeasuring, PureIntegrator):
    """Its memory is the last values of N, in a ring."""

    starting: Weights  # of ETDRK4's shorter steps
    whole_change: jax.Array
    weights: jax.Array  # of each of those, and last of the correction
    substeps: Array

    def __init__(self, equation: DiscreteEquation, dx: jax.Array, substeps: Array) -> None:
        linear, dtype = equation.mean().linear, equation.space.dtype
        phis = jnp.stack(linear.phis(dx, ORDER + 1)[1:])
        self.equation, self.dx, self.substeps = equation, dx, substeps
        self.starting = Weights.of(linear, dx / substeps, dtype)
        self.whole_change = linear.flow_change(dx).astype(dtype)
        weights = dx * matmul(np.array(_MOMENTS), lax.collapse(phis, 1))
        self.weights = weights.reshape(phis.shape).astype(dtype)

    @property
    def _starter(self) -> Exponential:
        return Exponential(self.equation, self.dx / self.substeps, 1, self.starting, None)

    def enter(self, psi: jax.Array) -> History:
        return self.history(self._starter.enter(psi), _no_past(psi))

    def leave(self, state: History) -> jax.Array:
        return self._starter.leave(state.field)

    def taken(self, state: History, steps: Any) -> History:
        return lax.fori_loop(0, steps, lambda n, now: self.after(n).step(now), state)

    def step_on(self, psi: jax.Array, memory: Any, steps: jax.Array) -> tuple[jax.Array, Any]:
        state = self.step(self.enter(psi)._replace(steps=steps, memory=memory))
        return self.after(1).leave(state), state.memory

    def step(self, state: History) -> History:
        modes, starter = state.field, self._starter
        ring = lax.dynamic_update_index_in_dim(
            state.memory, starter.nonlinear(0)(modes), state.steps % ORDER, 0
        )

        def started() -> tuple[jax.Array, jax.Array]:
            # Without the checkpoint, a gradient would keep room for the stages of them all.
            @functools.partial(jax.checkpoint, prevent_cse=False)
            def part(n: jax.Array, now: jax.Array) -> jax.Array:
                return lax.cond(
                    n < self.substeps.astype(int), lambda: starter.after(n).step(now), lambda: now
                )

            # A loop whose length is traced would have no gradient.
            later = lax.fori_loop(0, _MOST_SUBSTEPS, part, modes)
            return later, ready_for_loop(jnp.zeros_like(state.corrections), modes)

        def corrected() -> tuple[jax.Array, jax.Array]:
            past = [
                lax.dynamic_index_in_dim(ring, (state.steps - j) % ORDER, keepdims=False)
                for j in range(ORDER)
            ]
            forced = sum(applied(self.weights[j], past[j]) for j in range(ORDER))
            guess = modes + (applied(self.whole_change, modes) + forced)
            expected = sum(weight * past[j] for j, weight in enumerate(_EXTRAPOLATION))
            found = starter.nonlinear(self.substeps)(guess)
            correction = applied(self.weights[-1], found - expected)
            later = guess + correction
            sizes = self.equation.error_scales(modes, later)
            known = lax.stop_gradient((correction, self.dx * found, *sizes))
            return later, _weighed(self.equation.space, *known)

        later, correction = lax.cond(state.steps < ORDER - 1, started, corrected)
        return History(later, state.steps + 1, state.corrections + correction, ring, state.latest)
