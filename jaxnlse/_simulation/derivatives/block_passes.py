"""The kernel's passes where coefficients vary. Each block has its own table and its own call."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._native.stepping.binding import Kernel, Schedule, Task
from ..._support.aliases import PyTree
from ..control.record import RecordedBlock
from ..stepping import Stepping
from .passes import KernelPasses, block_start_on_top, kernel_of, pulled_back
from .stack import Stack

# Going back, the fields at the starts of this many blocks between two rows are kept at a time.
_MOST_KEPT = 48


class BlockPasses(KernelPasses):
    def values(self, psi0: jax.Array, order: int = 1) -> jax.Array:
        return self._through_blocks(psi0, None, None)

    def jvp(self, psi0: jax.Array, tangent: jax.Array, change: PyTree) -> jax.Array:
        return self._through_blocks(psi0, tangent, change)

    def vjp(self, rows: jax.Array, cotangents: jax.Array, moving: PyTree) -> tuple[Any, jax.Array]:
        bounds, moves = self.steps.bounds, any(jax.tree.leaves(moving))

        def undo(carry: Any) -> Any:
            end, later, cotangent, gradient, starts = carry
            block = self.steps.block_at(end - 1)
            starts = starts and block_start_on_top(starts, self.steps, block, rows, self._through)
            wanted = ["first_cotangent"] + ["first"] * (not starts) + ["gradient"] * moves
            given = {"rows": rows, "cotangents": cotangents, "last_cotangent": cotangent}
            given |= {"first": starts and starts.top[1], "last": later}
            kernel, schedule = self._kernel_for(self.stepping, block), self._schedule(block)
            cotangent, *found = kernel.call(Task.VJP, schedule, *wanted, **given)
            psi = given["first"] if starts else found[0]
            if moves:
                inputs = functools.partial(self._inputs, block, psi)
                _, pull = pulled_back(inputs, self.stepping, moving)
                gradient = jax.tree.map(jnp.add, gradient, pull((found[-1], cotangent))[0])
            starts = starts and starts.popped()
            return self.span(block)[0], psi, cotangent, gradient, starts

        gradient = jax.tree.map(jnp.zeros_like, eqx.filter(self.stepping, moving))
        # Where the kernel undoes every flow, it finds each block's start itself.
        starts = None if self.stepping.method.can_be_undone else Stack.empty(rows[0], _MOST_KEPT)
        last = bounds[-1], rows[-1], jnp.zeros_like(rows[0]), gradient, starts
        _, _, cotangent, gradient, _ = lax.while_loop(
            lambda carry: carry[0] > bounds[0], undo, last
        )
        return gradient, cotangent + cotangents[0]

    def _through_blocks(
        self, psi0: jax.Array, tangent: jax.Array | None, change: PyTree
    ) -> jax.Array:
        bounds, first = self.steps.bounds, psi0 if tangent is None else tangent

        def take(carry: Any) -> Any:
            step, psi, tangent, rows = carry
            block, slopes = self.steps.block_at(step), None
            if jax.tree.leaves(change):
                inputs = functools.partial(self._inputs, block, psi)
                slopes, jump = eqx.filter_jvp(inputs, (self.stepping,), (change,))[1]
                tangent = tangent if jump is None else tangent + jump
            kernel, schedule = self._kernel_for(self.stepping, block), self._schedule(block)
            if tangent is None:
                psi, rows = kernel.call(Task.JVP, schedule, "last", "rows", first=psi, rows=rows)
                return block.last, psi, None, rows
            given = {"first": psi, "first_tangent": tangent, "slopes": slopes, "tangents": rows}
            wanted = "last", "last_tangent", "tangents"
            return block.last, *kernel.call(Task.JVP, schedule, *wanted, **given)

        # The rows stay flat, or XLA would copy them all for each block.
        start = bounds[0], psi0, tangent, jnp.tile(first.ravel(), len(bounds))
        rows = lax.while_loop(lambda carry: carry[0] < bounds[-1], take, start)[-1]
        return rows.reshape(-1, *psi0.shape)

    def _through(self, index: jax.Array, psi: jax.Array) -> jax.Array:
        block = self.steps.block(index)
        sizes, ends, _ = self._schedule(block)
        kernel, schedule = (
            self._kernel_for(self.stepping, block),
            Schedule(sizes, ends, jnp.pad(ends, (1, 0))),
        )
        return kernel.call(Task.JVP, schedule, "rows", first=psi)[0][1]

    def _schedule(self, block: RecordedBlock) -> Schedule:
        first, last = self.span(block)
        return Schedule(block.size[None], last[None] - first, self.steps.bounds - first)

    def _kernel_for(self, stepping: Stepping, block: RecordedBlock) -> Kernel:
        return kernel_of(block.stepping(stepping, self.span(block)[0]))

    def _inputs(self, block: RecordedBlock, psi: jax.Array, stepping: Stepping) -> Any:
        """What the kernel gets for a block, as a function of the stepping."""
        psi = block.across_jumps(stepping, psi, self.span(block)[0], 1)
        return self._kernel_for(stepping, block).coefficients, psi
