"""What the loops need of a method, and how many steps are taken in little memory."""

import abc
import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

# A loop's counter has 32 bits when JAX is in single precision.
_LONGEST_LOOP = 2**30
# The backward pass keeps about this many rows for each FFT pair of a step.
_ROWS_PER_PAIR = 3


class Integrator(eqx.Module):
    """Steps one row, held in whatever form makes consecutive steps cheapest."""

    @property
    @abc.abstractmethod
    def fft_pairs(self) -> int:
        """The cost of a step."""

    @abc.abstractmethod
    def enter(self, psi: jax.Array) -> jax.Array:
        """The state that stands for this field."""

    @abc.abstractmethod
    def step(self, state: jax.Array) -> jax.Array:
        """One step, in differentiable JAX."""

    @abc.abstractmethod
    def leave(self, state: jax.Array) -> jax.Array:
        """The field that this state stands for."""

    def checkpointed(self, state: jax.Array, steps: int, interval: int) -> jax.Array:
        """Many steps, of which a gradient keeps the state only every `interval`."""
        return checkpointed_scan(lambda now: (self.step(now), None), state, steps, interval)[0]

    def repeat(self, state: jax.Array, steps: int) -> jax.Array:
        """Many steps as fast as possible. Derivatives never pass through this."""
        return self.checkpointed(state, steps, _LONGEST_LOOP)


def checkpoint_interval(integrator: Integrator, total_steps: int) -> int:
    """The steps between checkpoints at which they weigh as much as one interval's residuals."""
    return max(1, math.isqrt(total_steps // (_ROWS_PER_PAIR * integrator.fft_pairs)))


@eqx.filter_custom_jvp
def advance(integrator: Integrator, state: jax.Array, *, steps: int, interval: int) -> jax.Array:
    """`integrator.repeat`, with the derivatives of `integrator.checkpointed`."""
    return integrator.repeat(state, steps)


@advance.def_jvp
def _advance_jvp(
    primals: tuple[Any, ...], tangents: tuple[Any, ...], *, steps: int, interval: int
) -> tuple[Any, Any]:
    def stepped(integrator: Integrator, state: jax.Array) -> jax.Array:
        return integrator.checkpointed(state, steps, interval)

    return eqx.filter_jvp(stepped, primals, tangents)


def checkpointed_scan(
    body: Callable[[Any], tuple[Any, Any]], carry: Any, length: int, interval: int
) -> tuple[Any, Any]:
    """`lax.scan` without inputs, whose backward pass redoes about `interval` turns at a time."""

    def scan(carry: Any, turns: int) -> tuple[Any, Any]:
        return lax.scan(lambda carry, _: body(carry), carry, length=turns)

    if interval >= length:
        return scan(carry, length)
    # A remainder compiles the body twice, so prefer a nearby divisor.
    nearby = range(interval, max(interval // 2, interval - 1000), -1)
    interval = next((size for size in nearby if length % size == 0), interval)
    chunks, remainder = divmod(length, interval)
    chunk = jax.checkpoint(scan, static_argnums=1, prevent_cse=False)
    carry, outputs = lax.scan(lambda carry, _: chunk(carry, interval), carry, length=chunks)
    outputs = jax.tree.map(lambda leaf: leaf.reshape(chunks * interval, *leaf.shape[2:]), outputs)
    if remainder:
        carry, rest = chunk(carry, remainder)
        outputs = jax.tree.map(lambda *parts: jnp.concatenate(parts), outputs, rest)
    return carry, outputs
