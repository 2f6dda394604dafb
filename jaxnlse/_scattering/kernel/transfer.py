"""The kernel's twin of `PlainTransfer`."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._native.library import CARRY
from ..._tracing.loops import ready_for_loop
from ..cells import COARSEST
from ..transfer import Inward, Match, Sloped

# Each eigenvalue has a note for each piece of the box, so only this many are matched at once.
_MATCHED_AT_ONCE = 32


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class NativeTransfer:
    """It is the plain one on `nodes[:, ::stride]`. The stride may be traced."""

    nodes: jax.Array
    width: jax.Array
    stride: Any
    lanes: int = dataclasses.field(metadata={"static": True})

    def columns(self, eigenvalues: jax.Array, which: tuple[int, ...]) -> jax.Array:
        notes = jnp.stack([self._notes(eigenvalues, column)[:, 0] for column in which], axis=-1)
        return notes[:, :2] * jnp.exp(notes[:, 2:].real)

    def sloped(self, eigenvalues: jax.Array, wanted: Any = None) -> Sloped:
        """If only the first few are `wanted`, the rest cost nothing and mean nothing."""
        _, a, growth, _, slope = self._notes(eigenvalues, 1, slopes=True, wanted=wanted)[:, 0].T
        return Sloped(a, slope, growth.real)

    def matched(self, eigenvalues: jax.Array, match: Match) -> jax.Array:
        nodes = jnp.roll(self.nodes[::-1, ::-1], 1 - self.stride, axis=1)
        backward = NativeTransfer(nodes, -self.width, self.stride, self.lanes)
        count, stops = len(eigenvalues), self.nodes.shape[1] // COARSEST

        def some(values: jax.Array) -> jax.Array:
            left = self._notes(values, 1, stops)[:, :-1]
            right = backward._notes(values, 0, stops)[:, -2::-1]
            sides = (Inward(notes[..., :2], notes[..., 2].real) for notes in (left, right))
            return jax.vmap(match)(values, *sides)

        if count <= _MATCHED_AT_ONCE:
            return some(eigenvalues)
        padded = jnp.pad(eigenvalues, (0, -count % _MATCHED_AT_ONCE), mode="edge")
        return lax.collapse(lax.map(some, padded.reshape(-1, _MATCHED_AT_ONCE)), 0, 2)[:count]

    def _notes(
        self,
        eigenvalues: jax.Array,
        column: int,
        stops: int = 1,
        slopes: bool = False,
        wanted: Any = None,
    ) -> jax.Array:
        """As in carry.h, of the solution that starts as that column of the identity."""
        shape = len(eigenvalues), stops, 5 if slopes else 3
        flat = jax.ShapeDtypeStruct((int(np.prod(shape)),), complex)
        stride, width = jnp.array([self.stride], int), jnp.array([self.width], float)
        wanted = jnp.array([len(eigenvalues) if wanted is None else wanted], int)
        start = np.eye(2, dtype=complex)[column]
        operands = self.nodes.ravel(), stride, wanted, width, start, eigenvalues
        notes = jax.ffi.ffi_call(CARRY, flat, vmap_method="expand_dims")(
            *operands, lanes=np.int64(self.lanes), stops=np.int64(stops), slopes=slopes
        )
        return ready_for_loop(notes, operands).reshape(shape)
