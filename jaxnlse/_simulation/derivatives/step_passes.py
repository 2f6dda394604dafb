"""Passes over recorded steps in pure JAX, in the memory of a few dozen fields.

JAX's own gradient of a loop must reserve room for the most turns that there could be. Here it
differentiates one step at a time, from states that `Stack` makes again.
"""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._native.stepping.binding import LONGEST_BLOCK
from ..._support.aliases import PyTree
from ..._tracing.jaxprs import shapes_and_dependence
from ..._tracing.loops import ready_for_loop
from ..control.record import RecordedBlock
from ..methods.integrator import PureIntegrator
from ..stepping import Stepping
from .passes import Passes, block_start_on_top, pulled_back
from .stack import Stack

# The states that are kept: of blocks, of a block's steps, and of steps that have a memory.
_BLOCKS_KEPT, _STEPS_KEPT, _KEPT_WITH_MEMORY = 8, 12, 4
# Up to this many points, a step's memory is small enough to keep as many as of any other steps.
_SMALL = 2**16


class StepPasses(Passes):
    def values(self, psi0: jax.Array, order: int = 1) -> jax.Array:
        """By loops that have only a forward derivative, and so need no room."""
        bounds = self.steps.bounds

        def through_block(carry: Any) -> Any:
            step, row, psi, rows = carry
            block = self.steps.block_at(step)
            first, last = self.span(block)
            take = functools.partial(_step, self._integrator(block, self.stepping), first)

            def hop(carry: Any) -> Any:
                """To the next row, or to the block's end, when a later hop writes over that row."""
                step, row, state, rows = carry
                stop = jnp.minimum(bounds[row], last)
                state = lax.fori_loop(step, stop, take, state)
                return stop, row + (stop == bounds[row]), state, rows.at[row].set(state[0])

            state = self._across_jumps(block, self.stepping, psi), self.stepping.method.memory(psi)
            start = ready_for_loop((step, row, state, rows), psi)
            step, row, (psi, _), rows = lax.while_loop(lambda carry: carry[0] < last, hop, start)
            return step, row, psi, rows

        start = bounds[0], jnp.array(1, int), psi0, lax.broadcast(psi0, (len(bounds),))
        start = ready_for_loop(start, psi0, self.steps, self.stepping)
        return lax.while_loop(lambda carry: carry[0] < bounds[-1], through_block, start)[-1]

    def vjp(self, rows: jax.Array, cotangents: jax.Array, moving: PyTree) -> tuple[Any, jax.Array]:
        bounds = self.steps.bounds

        def undo(carry: Any) -> Any:
            end, cotangent, gradient, starts = carry
            block = self.steps.block_at(end - 1)
            starts = block_start_on_top(starts, self.steps, block, rows, self._through)
            of_block, cotangent = self._back_over(
                block, starts.top[1], cotangent, cotangents, moving
            )
            gradient = jax.tree.map(jnp.add, gradient, of_block)
            return self.span(block)[0], cotangent, gradient, starts.popped()

        gradient = jax.tree.map(jnp.zeros_like, eqx.filter(self.stepping, moving))
        start = bounds[-1], jnp.zeros_like(rows[0]), gradient, Stack.empty(rows[0], _BLOCKS_KEPT)
        start = ready_for_loop(start, rows, cotangents, self.steps, self.stepping)
        _, cotangent, gradient, _ = lax.while_loop(lambda carry: carry[0] > bounds[0], undo, start)
        return gradient, cotangent + cotangents[0]

    def for_one_block(self, steps: Any) -> Passes:
        return _FewSteps(steps, self.stepping)

    def _back_over(
        self,
        block: RecordedBlock,
        psi: jax.Array,
        cotangent: jax.Array,
        cotangents: jax.Array,
        moving: PyTree,
    ) -> tuple[Any, jax.Array]:
        """From its first field: its share of the gradient, and the cotangent before it."""
        (first, last), bounds = self.span(block), self.steps.bounds
        moved, held = eqx.partition(self.stepping, moving)

        # The integrator's tables are made once, so their cotangents are summed over the steps.
        tree, _, flags = shapes_and_dependence(
            lambda leaves: self._integrator(block, eqx.combine(leaves, held)), moved
        )

        def inputs(stepping: Stepping) -> tuple[Any, jax.Array]:
            integrator = self._integrator(block, stepping)
            return eqx.filter(integrator, is_moved), self._across_jumps(block, stepping, psi)

        integrator = self._integrator(block, self.stepping)
        pairs = zip(flags, jax.tree.leaves(integrator), strict=True)
        is_moved = tree.unflatten([flag and eqx.is_inexact_array(leaf) for flag, leaf in pairs])
        tables, fixed = eqx.partition(integrator, is_moved)

        def undo(carry: Any) -> Any:
            end, row, (cotangent, of_memory), of_tables, states = carry
            is_at_row = bounds[row] == end
            cotangent += jnp.where(is_at_row, cotangents[row], 0)
            states = states.down_to(end - 1, functools.partial(_step, integrator, first))
            _, pull = jax.vjp(
                lambda leaves, state: _step(eqx.combine(leaves, fixed), first, end - 1, state),
                tables,
                states.top[1],
            )
            of_step, of_state = pull((cotangent, of_memory))
            of_tables = jax.tree.map(jnp.add, of_tables, of_step)
            return end - 1, row - is_at_row, of_state, of_tables, states.popped()

        state = psi, self.stepping.method.memory(psi)
        is_small = state[1] is None or psi.size <= _SMALL
        states = Stack.empty(state, _STEPS_KEPT if is_small else _KEPT_WITH_MEMORY)
        row = jnp.searchsorted(bounds, last, side="right").astype(int) - 1
        of_memory, of_tables = jax.tree.map(jnp.zeros_like, (state[1], tables))
        start = last, row, (cotangent, of_memory), of_tables, states.resting_on(first, state)
        start = ready_for_loop(start, psi, cotangent, cotangents, self.steps, self.stepping)
        _, _, (cotangent, _), of_tables, _ = lax.while_loop(
            lambda carry: carry[0] > first, undo, start
        )
        if not any(jax.tree.leaves(moving)):
            return moved, cotangent
        return pulled_back(inputs, self.stepping, moving)[1]((of_tables, cotangent))[0], cotangent

    def _through(self, index: jax.Array, psi: jax.Array) -> jax.Array:
        block = self.steps.block(index)
        first, last = self.span(block)
        step = functools.partial(_step, self._integrator(block, self.stepping), first)
        start = ready_for_loop((psi, self.stepping.method.memory(psi)), psi)
        return lax.fori_loop(first, last, step, start)[0]

    def _integrator(self, block: RecordedBlock, stepping: Stepping) -> PureIntegrator:
        return block.stepping(stepping, self.span(block)[0]).pure(stepping.spacing * block.size)

    def _across_jumps(self, block: RecordedBlock, stepping: Stepping, psi: jax.Array) -> jax.Array:
        return block.across_jumps(stepping, psi, self.span(block)[0], 1)


class _FewSteps(StepPasses):
    """They lie in one block and cross no jump, and so compile in a fraction of the time."""

    def values(self, psi0: jax.Array, order: int = 1) -> jax.Array:
        (first, last), block = self.steps.bounds, self.steps.block(jnp.array(0))
        integrator = self._integrator(block, self.stepping)
        start = ready_for_loop(integrator.enter(psi0), psi0, self.stepping, self.steps)
        end = lax.fori_loop(
            0, last - first, lambda n, state: integrator.after(n).step(state), start
        )
        return jnp.stack([psi0, integrator.after(last - first).leave(end)])

    def vjp(self, rows: jax.Array, cotangents: jax.Array, moving: PyTree) -> tuple[Any, jax.Array]:
        block = self.steps.block(jnp.array(0))
        nothing = jnp.zeros_like(rows[0])
        gradient, cotangent = self._back_over(block, rows[0], nothing, cotangents, moving)
        return gradient, cotangent + cotangents[0]

    def _across_jumps(self, block: RecordedBlock, stepping: Stepping, psi: jax.Array) -> jax.Array:
        return psi


def _step(integrator: PureIntegrator, first: jax.Array, step: jax.Array, state: Any) -> Any:
    """`state` is the field and the method's memory, and `integrator` begins at the step `first`."""
    (psi, memory), since = state, step - first
    return integrator.after(since).step_on(psi, memory, since % LONGEST_BLOCK)
