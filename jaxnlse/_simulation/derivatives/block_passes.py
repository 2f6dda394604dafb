"""The kernel's passes where coefficients vary. Each block has its own table and its own call."""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._native.stepping.binding import Kernel, Results, Schedule, Task
from ..control.record import RecordedBlock
from ..stepping import Stepping
from .passes import KernelPasses, kernel_of, pulled_back

# Going back, the fields at the starts of this many blocks between two rows are kept at a time.
_MOST_KEPT = 48


class _Starts(NamedTuple):
    """A stack of the fields at the starts of some blocks, the earliest of which is a row."""

    depth: jax.Array
    blocks: jax.Array
    fields: jax.Array

    @classmethod
    def none(cls, rows: jax.Array) -> "_Starts":
        fields = jnp.zeros_like(rows, shape=(_MOST_KEPT, *rows.shape[1:]))
        return cls(jnp.array(0, int), jnp.zeros(_MOST_KEPT, int), fields)

    def pushed(self, block: jax.Array, psi: jax.Array) -> "_Starts":
        blocks, fields = self.blocks.at[self.depth].set(block), self.fields.at[self.depth].set(psi)
        return _Starts(self.depth + 1, blocks, fields)

    @property
    def top(self) -> tuple[jax.Array, jax.Array]:
        return self.blocks[self.depth - 1], self.fields[self.depth - 1]


class BlockPasses(KernelPasses):
    def values(self, psi0: jax.Array, order: int = 1) -> jax.Array:
        return self._through_blocks(psi0, None, None)

    def jvp(self, psi0: jax.Array, tangent: jax.Array, change: Any) -> jax.Array:
        return self._through_blocks(psi0, tangent, change)

    def vjp(self, rows: jax.Array, cotangents: jax.Array, moving: Any) -> tuple[Any, jax.Array]:
        bounds, wanted = self.steps.bounds, any(jax.tree.leaves(moving))

        def undo(carry: Any) -> Any:
            end, later, cotangent, gradient, starts = carry
            block = self.steps.block_at(end - 1)
            starts = starts and self._down_to(block, starts, rows)
            psi, kernel = starts.top[1] if starts else later, self._kernel_for(self.stepping, block)
            lengths = Results(psi.size, psi.size * (not starts), wanted * len(kernel.coefficients))
            buffers = rows, cotangents, None, jnp.stack([psi, later, cotangent])
            found = kernel.call(Task.VJP, self._schedule(block), lengths, *buffers)
            psi = psi if starts else found.worst.reshape(psi.shape)
            cotangent = found.result.reshape(psi.shape)
            if wanted:
                inputs = functools.partial(self._inputs, block, psi)
                _, pull = pulled_back(inputs, self.stepping, moving)
                gradient = jax.tree.map(jnp.add, gradient, pull((found.numbers, cotangent))[0])
            starts = starts and starts._replace(depth=starts.depth - 1)
            return self._first(block), psi, cotangent, gradient, starts

        gradient = jax.tree.map(jnp.zeros_like, eqx.filter(self.stepping, moving))
        # Where the kernel undoes every flow, it finds each block's start itself.
        starts = None if self.stepping.method.can_be_undone else _Starts.none(rows)
        last = bounds[-1], rows[-1], jnp.zeros_like(rows[0]), gradient, starts
        _, _, cotangent, gradient, _ = lax.while_loop(
            lambda carry: carry[0] > bounds[0], undo, last
        )
        return gradient, cotangent + cotangents[0]

    def _through_blocks(self, psi0: jax.Array, tangent: jax.Array | None, change: Any) -> jax.Array:
        bounds, first = self.steps.bounds, psi0 if tangent is None else tangent

        def take(carry: Any) -> Any:
            step, psi, tangent, rows = carry
            block, slopes = self.steps.block_at(step), None
            if jax.tree.leaves(change):
                inputs = functools.partial(self._inputs, block, psi)
                slopes, jump = eqx.filter_jvp(inputs, (self.stepping,), (change,))[1]
                tangent = tangent if jump is None else tangent + jump
            kernel, schedule = self._kernel_for(self.stepping, block), self._schedule(block)
            lengths = Results(rows.size, 2 * psi.size)
            found = kernel.call(Task.JVP, schedule, lengths, psi, tangent, slopes, rows)
            psi, later = found.worst.reshape(2, *psi.shape)
            return block.last, psi, None if tangent is None else later, found.result

        start = bounds[0], psi0, tangent, jnp.tile(first.ravel(), len(bounds))
        rows = lax.while_loop(lambda carry: carry[0] < bounds[-1], take, start)[-1]
        return rows.reshape(-1, *psi0.shape)

    def _down_to(self, block: RecordedBlock, starts: _Starts, rows: jax.Array) -> _Starts:
        """With that block's on top. If it starts between two rows, a block starts at the first."""
        row = jnp.searchsorted(self.steps.bounds, self._first(block), side="right") - 1
        first = self.steps.block_at(self.steps.bounds[row]).number
        starts = _Starts(
            jnp.maximum(starts.depth, 1),
            starts.blocks.at[0].set(first),
            starts.fields.at[0].set(rows[row]),
        )

        def deeper(starts: _Starts) -> _Starts:
            (index, psi), free = starts.top, _MOST_KEPT - starts.depth
            left = block.number - index
            stride = jnp.where(left <= free, 1, -(-2 * left // (free + 1)))
            return starts.pushed(
                index + stride, lax.fori_loop(index, index + stride, self._through, psi)
            )

        return lax.while_loop(lambda own: own.top[0] < block.number, deeper, starts)

    def _through(self, index: jax.Array, psi: jax.Array) -> jax.Array:
        block = self.steps.block(index)
        sizes, ends, _ = self._schedule(block)
        schedule, lengths = Schedule(sizes, ends, jnp.pad(ends, (1, 0))), Results(2 * psi.size)
        found = self._kernel_for(self.stepping, block).call(Task.JVP, schedule, lengths, psi)
        return found.result.reshape(2, *psi.shape)[1]

    def _first(self, block: RecordedBlock) -> jax.Array:
        """Of its steps that lie within the pass."""
        return jnp.maximum(block.first, self.steps.bounds[0])

    def _schedule(self, block: RecordedBlock) -> Schedule:
        first, bounds = self._first(block), self.steps.bounds
        return Schedule(
            block.size[None], jnp.minimum(block.last, bounds[-1])[None] - first, bounds - first
        )

    def _kernel_for(self, stepping: Stepping, block: RecordedBlock) -> Kernel:
        return kernel_of(block.stepping(stepping, self._first(block)))

    def _inputs(self, block: RecordedBlock, psi: jax.Array, stepping: Stepping) -> Any:
        """What the kernel gets for a block, as a function of the stepping."""
        psi = block.across_jumps(stepping, psi, self._first(block), 1)
        return self._kernel_for(stepping, block).coefficients, psi
