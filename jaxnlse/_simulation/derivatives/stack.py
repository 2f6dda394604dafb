"""Visiting the states of a loop from last to first, with room for only a few of them.

The rest are made again from those that are kept, which are spaced by Griewank's binomial rule:
with s places, C(s + r, r) turns are reversed by taking each at most r times.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._tracing.constants import fresh

_REPEATS = np.arange(1.0, 65)


class Stack(NamedTuple):
    """The states before some turns, the earliest at the bottom."""

    depth: jax.Array
    turns: jax.Array
    states: Any

    @classmethod
    def empty(cls, like: Any, room: int) -> "Stack":
        states = jax.tree.map(lambda leaf: jnp.zeros_like(leaf, shape=(room, *leaf.shape)), like)
        return cls(jnp.array(0, int), jnp.zeros(room, int), states)

    @property
    def top(self) -> tuple[jax.Array, Any]:
        index = self.depth - 1
        return self.turns[index], jax.tree.map(lambda stacked: stacked[index], self.states)

    def resting_on(self, turn: jax.Array, state: Any) -> "Stack":
        """With the state before that turn at the bottom."""
        return self._with(0, turn, state)._replace(depth=jnp.maximum(self.depth, 1))

    def popped(self) -> "Stack":
        return self._replace(depth=self.depth - 1)

    def down_to(self, wanted: jax.Array, take: Callable[[jax.Array, Any], Any]) -> "Stack":
        """With the state before that turn on top. `take(turn, state)` gives the next state."""

        def deeper(stack: Stack) -> Stack:
            (turn, state), spare = stack.top, (len(stack.turns) - stack.depth - 1).astype(float)
            left = (wanted - turn).astype(float)
            repeats = 1 + (jnp.cumprod(1 + spare / fresh(_REPEATS)) < left).sum(dtype=float)
            stride = jnp.ceil(left * (repeats / (spare + repeats))).astype(int)
            stop = jnp.where(spare > 0, jnp.minimum(turn + stride, wanted), wanted)
            later = lax.fori_loop(turn, stop, take, state)
            return stack._with(stack.depth, stop, later)._replace(depth=stack.depth + 1)

        return lax.while_loop(lambda stack: stack.top[0] < wanted, deeper, self)

    def _with(self, index: Any, turn: jax.Array, state: Any) -> "Stack":
        # XLA would take seconds to fold a scatter into a stack that is still empty.
        put = functools.partial(lax.dynamic_update_index_in_dim, index=index, axis=0)
        states = jax.tree.map(put, self.states, state)
        return Stack(self.depth, self.turns.at[index].set(turn), states)
