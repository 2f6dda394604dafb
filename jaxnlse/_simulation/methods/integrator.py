"""What the loop needs of a way to take one step.

Every integrator adds a change to its state, and never multiplies the state by a propagator. A
propagator's modulus misses 1 by the same rounding error in every step, and so does an FFT's gain,
so a product would drift in proportion to the steps. A sum's rounding is random.
"""

import abc
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._support.elementary import power, sum_of_sizes
from ..._tracing.loops import ready_for_loop
from ..terms.terms import Terms

# Looking for the worst state once in this many FFT pairs adds 2 or 3 % to a run.
_PAIRS_BETWEEN_LOOKS = 12


class Worst(NamedTuple):
    """Of the states that some steps began from, the one from which a step errs most."""

    state: Any
    sharpness: jax.Array
    step: jax.Array

    def or_worse(self, other: "Worst") -> "Worst":
        worse = other.sharpness > self.sharpness
        return jax.tree.map(lambda old, new: jnp.where(worse, new, old), self, other)

    @classmethod
    def none_yet(cls, state: Any) -> "Worst":
        return cls(state, jnp.array(-1, jax.tree.leaves(state)[0].real.dtype), jnp.array(0, int))


class Integrator(eqx.Module):
    """Steps of one length, on a row held in whatever form makes consecutive steps cheapest."""

    @property
    @abc.abstractmethod
    def fft_pairs(self) -> int:
        """The cost of a step."""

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
        return self.leave(self.repeat(self.enter(psi), steps)[0])

    def estimate_error(
        self, measure: Callable[[Terms, Any], jax.Array], terms: Terms, worst: Any, last: Any
    ) -> jax.Array:
        """The error to charge each of the steps to the state `last`.

        `measure(terms, share)` is that of a share of one step from the worst state.
        """
        return measure(terms, 1)

    @property
    def stride(self) -> int:
        """The steps between two states whose sharpness is measured."""
        return max(1, _PAIRS_BETWEEN_LOOKS // self.fft_pairs)


class PureIntegrator(Integrator):
    """One that is written in JAX, and so has derivatives."""

    @abc.abstractmethod
    def step(self, state: Any) -> Any:
        """One step."""

    def step_on(self, psi: jax.Array, memory: Any, steps: jax.Array) -> tuple[jax.Array, Any]:
        """The next field and the method's memory, after that many steps of a block."""
        return self.leave(self.step(self.enter(psi))), memory


class LookingIntegrator(PureIntegrator):
    """One whose error is measured afterward, from the worst state that it saw."""

    @abc.abstractmethod
    def look(self, state: Any) -> tuple[Any, Any, jax.Array]:
        """The next state, this one, and a sharpness that rises with the step's error.

        In an integrable equation that is Σ|ψ|⁴ or Σω²|c|², whichever is at hand. As the energy is
        kept, they rise together.
        """

    def repeat(self, state: Any, steps: Any) -> tuple[Any, Worst]:
        def stretch(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            done, state, worst = carry
            stepped, seen, sharpness = self.look(state)
            worst = worst.or_worse(Worst(seen, sharpness, done))
            if self.stride == 1:
                return done + 1, stepped, worst
            stop = jnp.minimum(done + self.stride, steps)
            return stop, lax.fori_loop(done, stop, lambda _, now: self.step(now), state), worst

        start = ready_for_loop((jnp.array(0, int), state, Worst.none_yet(state)), state, steps)
        return lax.while_loop(lambda carry: carry[0] < steps, stretch, start)[1:]


def spectral_sharpness(spectrum: jax.Array) -> jax.Array:
    frequencies = jnp.fft.fftfreq(len(spectrum), dtype=spectrum.real.dtype)
    return sum_of_sizes(frequencies**2 * power(spectrum))


def peak_sharpness(psi: jax.Array) -> jax.Array:
    return sum_of_sizes(power(psi) ** 2)


class Pace(NamedTuple):
    """How chosen steps may change. Judging a block by halving costs about five steps."""

    blocks: tuple[int, int] = 12, 64  # the fewest and the most steps in one
    factors: tuple[float, float] = (
        0.1,
        1.5,
    )  # the least and the most, from one block's to the next's
    first_turn: float = math.inf  # the most, in radians, by which the first step turns the field
    draw: float = 0.25  # the most of the reserve of error that a block may take
    samples_forcing: bool = False  # so that steps must follow every wave that matters


class Method(eqx.Module):
    """A way to step, before the step's length is chosen."""

    @property
    @abc.abstractmethod
    def order(self) -> int:
        """The order of accuracy."""

    @abc.abstractmethod
    def pure(self, terms: Terms, dx: jax.Array) -> PureIntegrator:
        """The definition of a step."""

    def fastest(self, terms: Terms, dx: jax.Array) -> Integrator:
        """The same steps, for when no derivative is needed."""
        return self.pure(terms, dx)

    def pace(self, terms: Terms) -> Pace:
        return Pace()

    def memory(self, psi: jax.Array) -> Any:
        """Room for what `step_on` carries from step to step."""
        return None

    @abc.abstractmethod
    def provenance(self) -> dict[str, Any]:
        """What a solution records of it."""
