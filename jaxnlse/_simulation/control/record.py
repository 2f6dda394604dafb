"""The steps that were chosen going forward, and taking them again for derivatives."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from ..._support.checks import require
from ..._support.loops import checkpointed_scan, counted_scan, ready_for_loop
from .control import Leg, Stepping, Walked

# A compiled program cannot grow, so there is room for this many legs.
MOST_LEGS = 2**15
# The steps that there is room for: in a run, shared evenly among its rows, and at least in a row.
_ROOM, _LEAST_ROOM_A_ROW = 2**20, 2**10
# With more rows than this, the backward pass keeps only some of them, and redoes the others.
_MOST_ROWS_KEPT = 1024


class Record(NamedTuple):
    legs: jax.Array  # kept so far, which may be more than there is room for
    steps: jax.Array
    sizes: jax.Array
    marks: jax.Array  # for each leg: the steps and the row at its end, its `to_row` and `per_row`

    @classmethod
    def empty(cls) -> "Record":
        none = jnp.array(0, int)
        unreached = jnp.full((MOST_LEGS, 4), jnp.iinfo(none.dtype).max, int)
        return cls(none, none, jnp.zeros(MOST_LEGS), unreached)

    def with_leg(self, leg: Leg, walked: Walked, kept: jax.Array) -> "Record":
        steps = self.steps + jnp.where(kept, walked.steps, 0)
        at = jnp.where(kept, self.legs, MOST_LEGS)
        marks = jnp.stack([steps, walked.row, walked.to_row, leg.per_row])
        return Record(
            self.legs + kept,
            steps,
            self.sizes.at[at].set(leg.size, mode="drop"),
            self.marks.at[at].set(marks, mode="drop"),
        )

    def steps_to_rows(self, rows: int) -> jax.Array:
        """How many steps lead to each row, the first included."""
        later = jnp.arange(1, rows + 1)
        steps, row, to_row, per_row = self.marks[jnp.searchsorted(self.marks[:, 1], later)].T
        return jnp.pad(steps + to_row - (row + 1 - later) * per_row, (1, 0))

    def size_of(self, step: jax.Array) -> jax.Array:
        return self.sizes[jnp.searchsorted(self.marks[:, 0], step, side="right")]


def replayed(
    record: Record,
    finished: jax.Array,
    stepping: Stepping,
    psi0: jax.Array,
    rows: int,
    read: Callable[..., Any],
) -> tuple[jax.Array, Any]:
    """The last field and `read` of each later row. A run that is not `finished` takes no step."""
    terms, method, spacing = stepping
    room = max(_LEAST_ROOM_A_ROW, _ROOM // rows)
    bounds = record.steps_to_rows(rows)
    fits = (record.legs <= MOST_LEGS) & (jnp.diff(bounds).max() <= room)
    bounds = jnp.where(fits & finished, bounds, 0)

    def step(index: jax.Array, psi: jax.Array) -> jax.Array:
        integrator = method.pure(terms, spacing * record.size_of(index))
        return integrator.leave(integrator.step(integrator.enter(psi)))

    def next_row(carry: tuple[jax.Array, jax.Array]) -> tuple[tuple[jax.Array, jax.Array], Any]:
        row, psi = carry
        psi = counted_scan(step, psi, bounds[row], bounds[row + 1], room)
        return (row + 1, psi), read(psi)

    start = ready_for_loop((jnp.array(0, int), psi0), psi0, stepping, record)
    one_row = next_row if rows == 1 else jax.checkpoint(next_row, prevent_cse=False)
    interval = rows if rows <= _MOST_ROWS_KEPT else math.isqrt(rows)
    (_, last), seen = checkpointed_scan(one_row, start, rows, interval)
    rule = (
        f"derivatives with rtol have room for {room} steps between two of these rows, and for "
        f"{MOST_LEGS} changes of step, but this run took more"
    )
    way_out = "raise rtol or nx, use a scheme of higher order, or pass substeps"
    return last, require(seen, fits | ~finished, rule, way_out)
