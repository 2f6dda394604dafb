"""The steps that were chosen going forward, and taking them again for derivatives."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._native.stepping.binding import Schedule
from ..._support.checks import checking, require
from ..._tracing.loops import checkpointed_scan, counted_scan, ready_for_loop
from ..stepping import Stepping
from ..wording import Wording
from .control import Block, StepsTaken, Walked

_T = TypeVar("_T")

# A compiled program cannot grow, so there is room for this many blocks.
MOST_BLOCKS = 2**15
# Pure JAX has room for this many steps in a run, shared evenly among its rows; or in a row.
_ROOM, _LEAST_ROOM_A_ROW = 2**20, 2**10
# With more rows than this, the backward pass keeps only some of them, and redoes the others.
_MOST_ROWS_KEPT = 1024


class Record(NamedTuple):
    blocks: jax.Array  # kept so far, which may be more than there is room for
    steps: jax.Array
    sizes: jax.Array
    starts: jax.Array  # in rows from the first
    marks: jax.Array  # for each block: the steps and the row at its end, its `to_row` and `per_row`

    @classmethod
    def empty(cls) -> "Record":
        none = jnp.array(0, int)
        unreached = jnp.full((MOST_BLOCKS, 4), jnp.iinfo(none.dtype).max, int)
        return cls(none, none, jnp.zeros(MOST_BLOCKS), jnp.zeros(MOST_BLOCKS), unreached)

    def with_block(self, block: Block, walked: Walked, kept: jax.Array) -> "Record":
        steps = self.steps + jnp.where(kept, walked.steps, 0)
        at = jnp.where(kept, self.blocks, MOST_BLOCKS)
        marks = jnp.stack([steps, walked.row, walked.to_row, block.per_row])
        return Record(
            self.blocks + kept,
            steps,
            self.sizes.at[at].set(block.size, mode="drop"),
            self.starts.at[at].set(walked.start, mode="drop"),
            self.marks.at[at].set(marks, mode="drop"),
        )

    def steps_to_rows(self, rows: int) -> jax.Array:
        """How many steps lead to each row, the first included."""
        later = jnp.arange(1, rows + 1)
        steps, row, to_row, per_row = self.marks[jnp.searchsorted(self.marks[:, 1], later)].T
        return jnp.pad(steps + to_row - (row + 1 - later) * per_row, (1, 0))


class RecordedSteps(StepsTaken):
    """A run that fell short, or whose blocks were not all recorded, takes no step again."""

    rows: int = eqx.field(static=True)
    table: Schedule
    starts: jax.Array
    complete: jax.Array
    check: bool = eqx.field(static=True)
    wording: Wording = eqx.field(static=True)

    @classmethod
    def of(
        cls, record: Record, finished: jax.Array, rows: int, check: bool, wording: Wording
    ) -> "RecordedSteps":
        fits = record.blocks <= MOST_BLOCKS
        bounds = jnp.where(fits & finished, record.steps_to_rows(rows), 0)
        table = Schedule(record.sizes, record.marks[:, 0], bounds)
        return cls(rows, table, record.starts, fits | ~finished, check, wording)

    def part(self, first: Any, rows: int) -> "RecordedSteps":
        bounds = lax.dynamic_slice_in_dim(self.table.bounds, first, rows + 1)
        return dataclasses.replace(self, rows=rows, table=self.table._replace(bounds=bounds))

    def schedule(self) -> Schedule:
        return self.table

    def replay(
        self, stepping: Stepping, psi0: jax.Array, read: Callable[..., Any]
    ) -> tuple[jax.Array, Any]:
        (sizes, ends, bounds), rows = self.table, self.rows
        room = max(_LEAST_ROOM_A_ROW, _ROOM // rows)
        fits = jnp.diff(bounds).max() <= room
        bounds = jnp.where(fits, bounds, 0)

        def step(index: jax.Array, state: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
            block = jnp.searchsorted(ends, index, side="right")
            first = jnp.where(block > 0, ends[block - 1], 0)
            place = self.starts[block] + (index - first) * sizes[block]
            integrator = stepping.from_row(place).pure(stepping.spacing * sizes[block])
            return integrator.step_on(*state, index - jnp.maximum(first, bounds[0]))

        def next_row(carry: tuple[jax.Array, Any]) -> tuple[tuple[jax.Array, Any], Any]:
            row, state = carry
            state = counted_scan(step, state, bounds[row], bounds[row + 1], room)
            return (row + 1, state), read(state[0])

        start = jnp.array(0, int), (psi0, stepping.method.memory(psi0))
        start = ready_for_loop(start, psi0, stepping, self)
        one_row = next_row if rows == 1 else jax.checkpoint(next_row, prevent_cse=False)
        interval = rows if rows <= _MOST_ROWS_KEPT else math.isqrt(rows)
        (_, (last, _)), seen = checkpointed_scan(one_row, start, rows, interval)
        rule = f"room for {room} steps between two of these rows, unless the kernel takes them"
        return last, self._within(seen, fits, rule, self.wording.if_too_many_steps)

    def if_all_known(self, result: _T) -> _T:
        limit = f"room for {MOST_BLOCKS} changes of step"
        return self._within(result, self.complete, limit, self.wording.if_too_many_changes)

    def _within(self, result: _T, fits: jax.Array, limit: str, way_out: str) -> _T:
        rule = f"derivatives with rtol have {limit}, but this run took more"
        with checking(self.check):
            return require(result, fits, rule, way_out)
