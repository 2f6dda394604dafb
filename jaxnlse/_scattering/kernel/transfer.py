"""The kernel's twin of `PlainTransfer`."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._native.library import CARRY, PULL
from ..._tracing.loops import ready_for_loop
from ..transfer import ENTRY_OF_A, Entry, Inward, Match, Sloped, from_the_edge

# Each eigenvalue has a note for each piece of the box, so only this many are matched at once.
_MATCHED_AT_ONCE = 32


class NativeTransfer(eqx.Module):
    """It is the plain one on `nodes[:, ::stride]`. The stride may be traced."""

    nodes: jax.Array
    width: Any
    stride: Any
    lanes: int = eqx.field(static=True)
    defocusing: bool = eqx.field(static=True, default=False)

    def columns(self, eigenvalues: jax.Array, which: tuple[int, ...]) -> jax.Array:
        notes = jnp.stack([self._notes(eigenvalues, column)[:, 0] for column in which], axis=-1)
        return notes[:, :2] * jnp.exp(notes[:, 2:].real)

    def slopes(
        self, eigenvalues: jax.Array, which: tuple[int, ...], changes: jax.Array | None = None
    ) -> jax.Array:
        """Of `columns`: in λ, or along these changes to the nodes."""
        each = [
            self._notes(eigenvalues, column, slopes=True, changes=changes)[:, 0] for column in which
        ]
        notes = jnp.stack(each, axis=-1)
        return notes[:, 3:] * jnp.exp(notes[:, 2:3].real)

    def pulled(
        self, eigenvalues: jax.Array, which: tuple[int, ...], cotangent: jax.Array
    ) -> jax.Array:
        """The transpose of `slopes` in its changes, for a stride of 1."""
        shape, flat = self.nodes.shape, jax.ShapeDtypeStruct((self.nodes.size,), complex)
        pull = jax.ffi.ffi_call(PULL, flat, vmap_method="expand_dims")
        field = self.nodes.ravel(), jnp.array([self.width], float)
        sums = [
            pull(*field, _start(column), eigenvalues, cotangent[..., k].ravel(), **self._settings)
            for k, column in enumerate(which)
        ]
        return ready_for_loop(sum(sums[1:], sums[0]), self, eigenvalues, cotangent).reshape(shape)

    def sloped(
        self, eigenvalues: jax.Array, wanted: Any = None, entry: Entry = ENTRY_OF_A
    ) -> Sloped:
        """If only the first few are `wanted`, the rest cost nothing and mean nothing."""
        row, column = entry
        notes = self._notes(eigenvalues, column, slopes=True, wanted=wanted)[:, 0].T
        return Sloped(notes[row], notes[3 + row], notes[2].real)

    def matched(self, eigenvalues: jax.Array, match: Match, places: int) -> jax.Array:
        nodes = jnp.roll(self.nodes[::-1, ::-1], 1 - self.stride, axis=1)
        backward = NativeTransfer(nodes, -self.width, self.stride, self.lanes, self.defocusing)
        count = len(eigenvalues)

        def some(values: jax.Array) -> jax.Array:
            sides = self._notes(values, 1, places), backward._notes(values, 0, places)[:, ::-1]
            left, right = (Inward(notes[..., :2], notes[..., 2].real) for notes in sides)
            return jax.vmap(match)(values, jax.vmap(from_the_edge)(left), right)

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
        changes: jax.Array | None = None,
    ) -> jax.Array:
        """As in carry.h, of the solution that starts as that column of the identity."""
        shape = len(eigenvalues), stops, 5 if slopes else 3
        flat = jax.ShapeDtypeStruct((int(np.prod(shape)),), complex)
        stride, width = jnp.array([self.stride], int), jnp.array([self.width], float)
        wanted = jnp.array([len(eigenvalues) if wanted is None else wanted], int)
        changes = jnp.zeros(0, complex) if changes is None else changes.ravel()
        operands = self.nodes.ravel(), stride, wanted, width, _start(column), eigenvalues, changes
        notes = jax.ffi.ffi_call(CARRY, flat, vmap_method="expand_dims")(
            *operands, stops=np.int64(stops), slopes=slopes, **self._settings
        )
        return ready_for_loop(notes, operands).reshape(shape)

    @property
    def _settings(self) -> dict[str, Any]:
        return {"lanes": np.int64(self.lanes), "defocusing": self.defocusing}


def _start(column: int) -> np.ndarray:
    return np.eye(2, dtype=complex)[column]
