"""What the loop needs of a way to take one step.

Every integrator adds a change to its state, and never multiplies the state by a propagator. A
propagator's modulus misses 1 by the same rounding error in every step, and so does an FFT's gain,
so a product would drift in proportion to the steps. A sum's rounding is random.
"""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._model.discrete import DiscreteEquation
from ..._tracing.loops import ready_for_loop

# The error of one step from the worst state.
Measure = Callable[[], jax.Array]


class Worst(NamedTuple):
    """Of the states that some steps began from, the one from which a step errs most."""

    state: Any
    indicator: Any
    step: Any

    def or_worse(self, other: "Worst") -> "Worst":
        worse = other.indicator > self.indicator
        return jax.tree.map(lambda old, new: jnp.where(worse, new, old), self, other)

    @classmethod
    def none_yet(cls, state: Any) -> "Worst":
        return cls(state, jnp.array(-1, jax.tree.leaves(state)[0].real.dtype), jnp.array(0, int))


class Integrator(eqx.Module):
    """Steps of one length, on a row held in whatever form makes consecutive steps cheapest.

    A state belongs to the place where the steps begin, so a later one is left by `after`.
    """

    equation: DiscreteEquation
    dx: jax.Array

    def after(self, steps: Any) -> Self:
        """This integrator, for steps that begin so many farther on."""
        if not self.equation.varies:
            return self
        return eqx.tree_at(
            lambda integrator: integrator.equation, self, self.equation.after(steps * self.dx)
        )

    @abc.abstractmethod
    def enter(self, psi: jax.Array) -> Any:
        """The state that stands for this field."""

    @abc.abstractmethod
    def leave(self, state: Any) -> jax.Array:
        """The field that this state stands for."""

    @abc.abstractmethod
    def repeat(self, state: Any, steps: Any) -> tuple[Any, Worst]:
        """Any number of steps, which may be traced. Derivatives never pass through this."""

    def latest_error(self, state: Any) -> jax.Array | None:
        """That of each step since the last row, if it is known for nothing."""
        return None

    def outline(self, state: Any) -> Any:
        """What a `Worst` keeps of it."""
        return state

    def advance(self, psi: jax.Array, steps: Any) -> jax.Array:
        """The field after that many steps."""
        return self.after(steps).leave(self.repeat(self.enter(psi), steps)[0])

    def estimate_error(self, measure: Measure, last: Any) -> jax.Array:
        """That of each of the steps to the state `last`."""
        return measure()


class PureIntegrator(Integrator):
    """One that is written in JAX, and so has derivatives."""

    @abc.abstractmethod
    def step(self, state: Any) -> Any:
        """One step."""

    def step_on(self, psi: jax.Array, memory: Any, steps: jax.Array) -> tuple[jax.Array, Any]:
        """The next field and the method's memory, after that many steps of a block."""
        return self.after(1).leave(self.step(self.enter(psi))), memory


class WatchedIntegrator(PureIntegrator):
    """One whose error is measured afterward, from the worst state that it saw."""

    stride: int = eqx.field(static=True)  # the steps between two error indicators

    @abc.abstractmethod
    def watched_step(self, state: Any) -> tuple[Any, jax.Array]:
        """The next state, and an indicator that rises with the step's error."""

    def repeat(self, state: Any, steps: Any) -> tuple[Any, Worst]:
        def stretch(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            done, state, worst = carry
            stepped, indicator = self.after(done).watched_step(state)
            worst = worst.or_worse(Worst(state, indicator, done))
            if self.stride == 1:
                return done + 1, stepped, worst
            stop = jnp.minimum(done + self.stride, steps)
            return (
                stop,
                lax.fori_loop(done, stop, lambda n, now: self.after(n).step(now), state),
                worst,
            )

        start = ready_for_loop((jnp.array(0, int), state, Worst.none_yet(state)), state, steps)
        return lax.while_loop(lambda carry: carry[0] < steps, stretch, start)[1:]
