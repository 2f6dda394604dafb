"""The steps that were chosen going forward, and taking them again for derivatives."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._native.stepping.binding import LONGEST_BLOCK, Schedule
from ..._support.checks import checking, require
from ..._tracing.loops import bounded_while, checkpointed_scan, first_turns, ready_for_loop
from ..stepping import Stepping
from ..wording import Wording
from .control import Block, StepsTaken, Walked

_T = TypeVar("_T")

# A compiled program cannot grow, so there is room for this many blocks.
MOST_BLOCKS = 2**15
# Pure JAX has room for at least this many steps in a row.
_LEAST_ROOM = 2**10
# It takes up to so many steps with one integrator.
_PIECE = 8
# With more rows than this, the backward pass keeps only some of them, and redoes the others.
_MOST_ROWS_KEPT = 1024


class Record(NamedTuple):
    blocks: jax.Array  # kept so far, which may be more than there is room for
    steps: jax.Array
    # For each block: the size of its steps, its start, its span, and whether it prunes.
    plans: jax.Array
    marks: jax.Array  # the steps and the row at its end, its `to_row` and `per_row`

    @classmethod
    def empty(cls, room: int) -> "Record":
        none = jnp.array(0, int)
        unreached = jnp.full((room, 4), jnp.iinfo(none.dtype).max, int)
        return cls(none, none, jnp.ones((room, 4)), unreached)

    def with_block(self, block: Block, walked: Walked, kept: jax.Array) -> "Record":
        steps = self.steps + jnp.where(kept, walked.steps, 0)
        if not len(self.marks):
            return self._replace(steps=steps)
        at = jnp.where(kept, self.blocks, len(self.marks))
        plan = jnp.array([block.size, block.start, block.span, block.prunes], float)
        marks = jnp.stack([steps, walked.row, walked.to_row, block.per_row])
        plans = self.plans.at[at].set(plan, mode="drop")
        marks = self.marks.at[at].set(marks, mode="drop")
        return Record(self.blocks + kept, steps, plans, marks)

    def steps_to_rows(self, rows: int) -> jax.Array:
        """How many steps lead to each row, the first included."""
        later = jnp.arange(1, rows + 1)
        steps, row, to_row, per_row = self.marks[jnp.searchsorted(self.marks[:, 1], later)].T
        return jnp.pad(steps + to_row - (row + 1 - later) * per_row, (1, 0))


class RecordedBlock(NamedTuple):
    number: jax.Array
    first: jax.Array  # its first step, and the one after its last
    last: jax.Array
    size: jax.Array
    start: jax.Array
    span: jax.Array
    prunes: jax.Array

    def stepping(self, whole: Stepping, step: jax.Array) -> Stepping:
        """From that step on."""
        block = whole.for_block(self.start, self.span, self.prunes > 0)
        return block.from_row((step - self.first) * self.size)

    def across_jumps(
        self, whole: Stepping, psi: jax.Array, step: jax.Array, order: int
    ) -> jax.Array:
        """Before that step. Those of a block lie at its start."""
        return whole.from_row(self.start).equation.across_jumps(psi, step == self.first, order)


class RecordedSteps(StepsTaken):
    """A run that fell short, or whose blocks were not all recorded, takes no step again."""

    rows: int = eqx.field(static=True)
    plans: jax.Array
    ends: jax.Array
    recorded_bounds: jax.Array
    complete: jax.Array
    room: int = eqx.field(static=True)  # for the steps of a row, in pure JAX
    check: bool = eqx.field(static=True)
    wording: Wording = eqx.field(static=True)
    refinement: Any = 1  # the steps that are taken for each that was recorded

    @classmethod
    def of(
        cls,
        record: Record,
        finished: jax.Array,
        rows: int,
        room: int,
        check: bool,
        wording: Wording,
    ) -> "RecordedSteps":
        fits = record.blocks <= len(record.marks)
        bounds = jnp.where(fits & finished, record.steps_to_rows(rows), 0)
        ends, room = jnp.minimum(record.marks[:, 0], record.steps), max(room, _LEAST_ROOM)
        return cls(rows, record.plans, ends, bounds, fits | ~finished, room, check, wording)

    @property
    def bounds(self) -> jax.Array:
        """The step that follows each row."""
        return self.recorded_bounds * self.refinement

    def step_beside(self, row: jax.Array) -> jax.Array:
        """The one that follows it, or at the end the last."""
        return jnp.minimum(self.bounds[row], self.bounds[-1] - 1)

    def block_at(self, step: jax.Array) -> RecordedBlock:
        return self.block(jnp.searchsorted(self.ends, step // self.refinement, side="right"))

    def block(self, index: jax.Array) -> RecordedBlock:
        first, (size, *others) = jnp.where(index > 0, self.ends[index - 1], 0), self.plans[index]
        steps = first * self.refinement, self.ends[index] * self.refinement
        return RecordedBlock(index, *steps, size / self.refinement, *others)

    def part(self, first: Any, rows: int) -> "RecordedSteps":
        bounds = lax.dynamic_slice_in_dim(self.recorded_bounds, first, rows + 1)
        return dataclasses.replace(self, rows=rows, recorded_bounds=bounds)

    def refined(self, factor: Any) -> "RecordedSteps":
        return dataclasses.replace(self, refinement=self.refinement * factor)

    def beside_row(self, row: jax.Array, count: int, varies: bool) -> "RecordedSteps":
        """That many steps like those there, as one row, with room to refine them once.

        Where coefficients vary they lie within their block, and so may be fewer.
        """
        step = self.step_beside(row)
        block = self.block_at(step)
        last = jnp.minimum(step + count, block.last) - block.first if varies else count
        bounds = jnp.array([jnp.maximum(last - count, 0), last], int)
        plans = jnp.array([[block.size, block.start, block.span, block.prunes]])
        plan = 1, plans, bounds[1:], bounds, self.complete, 2 * count
        return RecordedSteps(*plan, False, self.wording)

    def schedule(self) -> Schedule:
        return Schedule(
            self.plans[:, 0] / self.refinement, self.ends * self.refinement, self.bounds
        )

    def replay(
        self, stepping: Stepping, psi0: jax.Array, read: Callable[..., Any], order: int = 2
    ) -> tuple[jax.Array, Any]:
        rows, fits = self.rows, jnp.diff(self.bounds).max() <= self.room
        bounds = jnp.where(fits, self.bounds, 0)

        def piece(stop: jax.Array, carry: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
            """A few steps of one block, which share the cost of their integrator."""
            index, (psi, memory) = carry
            block = self.block_at(index)
            count = jnp.minimum(jnp.minimum(block.last, stop) - index, _PIECE)
            integrator = block.stepping(stepping, index).pure(stepping.spacing * block.size)
            since = index - jnp.maximum(block.first, bounds[0])

            def step(n: jax.Array, state: Any) -> Any:
                return integrator.after(n).step_on(state[0], state[1], (since + n) % LONGEST_BLOCK)

            state = block.across_jumps(stepping, psi, index, order), memory
            return index + count, first_turns(step, state, count, _PIECE)

        def next_row(carry: tuple[jax.Array, Any]) -> tuple[tuple[jax.Array, Any], Any]:
            (row, state), stop = carry, bounds[carry[0] + 1]
            _, state = bounded_while(
                lambda carry: carry[0] < stop,
                functools.partial(piece, stop),
                (bounds[row], state),
                self.room,
            )
            return (row + 1, state), read(state[0])

        start = jnp.array(0, int), (psi0, stepping.method.memory(psi0))
        start = ready_for_loop(start, psi0, stepping, self)
        one_row = next_row if rows == 1 else jax.checkpoint(next_row, prevent_cse=False)
        interval = rows if rows <= _MOST_ROWS_KEPT else math.isqrt(rows)
        (_, (last, _)), seen = checkpointed_scan(one_row, start, rows, interval)
        rule = f"room for {self.room} steps between two of these rows, unless the kernel takes them"
        return last, self._within(seen, fits, rule, self.wording.if_too_many_steps)

    def if_all_known(self, result: _T) -> _T:
        limit = f"room for {len(self.ends)} changes of step"
        return self._within(result, self.complete, limit, self.wording.if_too_many_changes)

    def _within(self, result: _T, fits: jax.Array, limit: str, way_out: str) -> _T:
        rule = f"derivatives have {limit}, but this run took more"
        with checking(self.check):
            return require(result, fits, rule, way_out)
