"""Fixed steps where coefficients vary, each cut at any breakpoints within it."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from ..stepping import Stepping
from ..wording import Wording
from .control import Block, Walked
from .fixed import BLOCK, FixedSteps
from .record import MOST_BLOCKS, Record, RecordedSteps
from .smoothness import Limits, Survey

# For derivatives: room for a block for each of this many steps, beside those at breakpoints; and in
# pure JAX for a step to be cut in so many pieces on average.
_MOST_STEPS_APART, _PIECES = 2**20, 4


class CutState(NamedTuple):
    to_row: jax.Array
    row: jax.Array
    part: jax.Array  # of the next step, that is done
    survey: Survey
    record: Record


class CutSteps(FixedSteps):
    total: int = eqx.field(static=True)  # of uncut steps
    check: bool = eqx.field(static=True)
    wording: Wording = eqx.field(static=True)

    def begin(self, stepping: Stepping, psi0: jax.Array, rows: int) -> CutState:
        record = Record.empty(MOST_BLOCKS + min(self.total, _MOST_STEPS_APART))
        survey = Survey.of(stepping, psi0, rows, 0.0, 0.0)
        to_row, row = super().begin(stepping, psi0, rows)
        return CutState(to_row, row, jnp.zeros(()), survey, record)

    def plan(self, state: CutState, stepping: Stepping, rows: int) -> tuple[CutState, Block]:
        even = super().plan(state, stepping, rows)[1]
        size, to_row, per_row = even.size, even.to_row, even.per_row
        even = even._replace(start=even.start + state.part * size)

        def within(limits: Limits) -> Block:
            whole = jnp.floor((limits.ahead + limits.slack) / size + state.part)
            steps = jnp.clip(jnp.minimum(limits.reach / size, whole), 1, BLOCK).astype(int)
            spans_rows = (to_row == per_row) & (steps >= per_row)
            steps = jnp.where(spans_rows, steps - steps % per_row, jnp.minimum(steps, to_row))
            finishes = whole >= 1
            return even._replace(
                size=jnp.where(finishes, (1 - state.part) * size, limits.ahead),
                steps=jnp.where(state.part == 0, steps, 1),
                to_row=to_row + ~finishes,
                prunes=finishes,
            )

        survey, block = state.survey.fitting(
            stepping, rows, even.start, (size, BLOCK * size), within
        )
        return state._replace(survey=survey), block

    def adapt(
        self, state: CutState, block: Block, walked: Walked, stepping: Stepping, rows: int
    ) -> tuple[CutState, bool]:
        part = jnp.where(block.prunes, 0, state.part + block.size * block.per_row)
        record = state.record.with_block(block, walked, jnp.array(True))
        return CutState(walked.to_row, walked.row, part, state.survey, record), True

    def taken(self, state: Any, rows: int) -> RecordedSteps:
        room = _PIECES * self.total // rows
        return RecordedSteps.of(state.record, jnp.array(True), rows, room, self.check, self.wording)
