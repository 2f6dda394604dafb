"""Steps that are chosen as the run goes, from `rtol`.

Every step is taken to err as the worst in its block does, against a budget that lies within
`rtol`. Half of it is paid out along the run, in proportion to the distance, and the other half is a
reserve. A block is kept if its pay and a part of the reserve cover it, so a sudden event rarely
wastes one. The members of a batch all take the steps of the most demanding.
"""

from typing import Any, ClassVar, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._model.box import Box
from ..._model.discrete import DiscreteEquation
from ..._support.checks import Numeric, as_constant, failing_as_nan, positive_scalar, require
from ..._support.elementary import power
from ..._support.warnings import Origin, users_line
from ..._tracing.loops import worst_of_batch
from ..._tracing.state import is_transformed
from ..stepping import Stepping
from ..wording import Wording
from .control import Accuracy, Block, StepControl, Walked
from .failure import Failure, failure_at
from .halving import above_rounding, rounding_of_a_step
from .record import MOST_BLOCKS, Record, RecordedSteps
from .smoothness import Limits, Survey
from .waves import MOST_TURN, fastest_wave, forcing

_T = TypeVar("_T")

# An error in amplitude grows into one in phase. So the budget is rtol over a margin, which is the
# run's nonlinear phase in units of this many radians, between these bounds.
_PHASE_UNIT, _MARGINS = 8, (2, 16)
_PAID_OUT = 0.5
# Derivatives in pure JAX have room for this many steps in a run, shared evenly among its rows.
_ROOM = 2**20
# A step is sized to spend this much of its pay.
_AIM = 0.5
# The next step is never thought to be off by more than this factor.
_MOST_CHANGE = 10
# Until a block fails, any method's step may grow by this factor.
_FIRST_GROWTH = 1.5
# Blocks are as long as the pace of change allows: the ideal step should change by about this
# fraction from one to the next.
_CHANGE_A_BLOCK = 0.15
# A varying coefficient is interpolated to rtol over this, or over the radians that the field turns.
_INTERPOLATION = 100


class ControlState(NamedTuple):
    size: jax.Array  # the longest that the next step may be, in rows
    ideal: jax.Array  # what would have been best for the last block that was kept
    length: jax.Array  # of the next block, in steps
    row: jax.Array
    left: jax.Array  # of the way to the next row
    margin: jax.Array
    reserve: jax.Array  # as a share of the budget
    is_cautious: jax.Array  # since a block has had to be done again
    record: Record
    failure: Failure
    survey: Survey | None  # of coefficients that vary


class AdaptiveSteps(StepControl):
    rtol: Numeric
    # Derivatives may be traced after the call has returned, when its `check` is forgotten.
    check: bool = eqx.field(static=True)
    wording: Wording = eqx.field(static=True)
    origin: Origin | None = eqx.field(static=True)  # of the call, if it may be differentiated
    in_band: bool = eqx.field(static=True)
    needs_errors: ClassVar[bool] = True

    def begin(self, stepping: Stepping, psi0: jax.Array, rows: int) -> ControlState:
        turn = _fastest_rate(stepping, psi0) * abs(stepping.spacing)
        pace = stepping.method.pace(stepping.equation)
        allowed = pace.first_turn * self.rtol ** (1 / (stepping.method.order + 1))
        steps = worst_of_batch(turn / allowed)
        size = 1 / jnp.fmax(1 / self._longest(stepping, psi0, 0, rows), steps)
        length, row, left = (
            jnp.array(pace.blocks[0], float),
            jnp.array(0, int),
            jnp.array(1, float),
        )
        margin = _margin(stepping, psi0, rows)
        reserve = jnp.array(1 - _PAID_OUT, float)
        record, survey = Record.empty(MOST_BLOCKS), None
        if stepping.equation.varies:
            share = self.rtol / jnp.fmax(_INTERPOLATION, worst_of_batch(turn) * rows)
            survey = Survey.of(stepping, psi0, rows, share, self.rtol / 3)
        return ControlState(
            size,
            size,
            length,
            row,
            left,
            margin,
            reserve,
            jnp.array(False),
            record,
            Failure.none(),
            survey,
        )

    def plan(
        self, state: ControlState, stepping: Stepping, rows: int
    ) -> tuple[ControlState, Block]:
        if state.survey is None:
            return state, self._block(state, rows, state.length, jnp.inf, 0, 1)
        fewest = stepping.method.pace(stepping.equation).fewest

        def within(limits: Limits) -> Block:
            length = jnp.clip(limits.reach / state.size, fewest, state.length)
            return self._block(state, rows, length, limits.ahead, limits.slack, fewest)

        start, spans = state.row + 1 - state.left, (fewest * state.size, state.length * state.size)
        survey, block = state.survey.fitting(stepping, rows, start, spans, within)
        return state._replace(survey=survey), block

    def _block(
        self, state: ControlState, rows: int, length: Any, ahead: Any, slack: Any, fewest: int
    ) -> Block:
        """Of about that `length`, which ends on a row or before the next, and not beyond `ahead`."""
        stops_short = ahead < state.left - slack
        distance = jnp.where(stops_short, ahead, state.left)
        # The cap keeps a hopeless run's count within an integer, until its first block is measured.
        count = jnp.clip(jnp.ceil(distance / state.size), 1, 2**30)
        # Only steps that divide a whole row can go on into the next.
        whole_rows = jnp.maximum(1, jnp.minimum(length // count, jnp.floor(ahead + slack)))
        whole_rows = jnp.where(distance == 1, whole_rows, 1)
        count = jnp.maximum(count, jnp.ceil(fewest / whole_rows))
        size, blocks = distance / count, jnp.maximum(1, jnp.round(count / length))
        steps, to_row = (
            jnp.ceil(whole_rows * count / blocks).astype(int),
            count.astype(int) + stops_short,
        )
        smallest = _AIM * _pay(size, rows) * self.rtol / state.margin
        return Block(state.row + 1 - state.left, size, steps, to_row, to_row, smallest)

    def adapt(
        self,
        state: ControlState,
        block: Block,
        walked: Walked,
        stepping: Stepping,
        rows: int,
    ) -> tuple[ControlState, jax.Array]:
        assert walked.error is not None  # `needs_errors` has asked for it
        order, pace = stepping.method.order, stepping.method.pace(stepping.equation)
        budget, pay = self.rtol / state.margin, _pay(block.size, rows)
        error = jnp.where(jnp.isnan(walked.error), jnp.inf, walked.error)
        cost = worst_of_batch(error / budget)
        drawn = walked.steps * (cost - pay)
        kept = drawn <= pace.draw * state.reserve
        reserve = jnp.where(kept, state.reserve - drawn, state.reserve)

        if walked.latest_error is not None:
            error = jnp.fmax(error / 2, walked.latest_error)
        error, is_clear = above_rounding(stepping, error, block.smallest_error)
        ideal = block.size * (_AIM * pay / worst_of_batch(error / budget)) ** (1 / order)
        ideal = jnp.clip(ideal, pace.factors[0] * block.size, _MOST_CHANGE * block.size)
        # A field that is sharpening will go on doing so, and faster. Rounding shows no such trend:
        # read as one, it makes the steps swing to and fro, or shrink without end.
        is_clear = worst_of_batch(is_clear.astype(int)) > 0
        # Nor is one needed where a block stops as soon as its errors grow.
        is_clear &= walked.latest_error is None
        trend = jnp.where(kept & is_clear, jnp.clip(ideal / state.ideal, 0.5, 1) ** 2, 1)
        # The field of a block that is not kept may be anything, and the next steps will be shorter.
        longest = self._longest(stepping, jnp.where(kept, walked.psi, 0), block.start, rows)
        is_cautious = state.is_cautious | ~kept
        growth = jnp.where(is_cautious, pace.factors[1], max(pace.factors[1], _FIRST_GROWTH))
        size = jnp.minimum(ideal * trend, jnp.minimum(growth * state.size, longest))
        change = abs(jnp.log(jnp.minimum(ideal, longest) / jnp.minimum(state.ideal, longest)))
        length = state.length * jnp.clip(_CHANGE_A_BLOCK / change, 0.5, 2)
        length = jnp.clip(length, *pace.blocks)
        ideal = jnp.where(kept, ideal, state.ideal)

        if state.survey is not None:  # a sliver beside a breakpoint tells nothing of longer steps
            is_sliver = kept & (cost <= pay) & (2 * block.size < state.size)
            new, old = (
                (size, ideal, length),
                (jnp.minimum(state.size, longest), state.ideal, state.length),
            )
            size, ideal, length = (
                jnp.where(is_sliver, *pair) for pair in zip(old, new, strict=True)
            )

        left = jnp.where(walked.row > state.row, 1, state.left - walked.steps * block.size)
        left = jnp.where(kept, left, state.left)
        row = jnp.where(kept, walked.row, state.row)
        record = state.record.with_block(block, walked, kept)
        rounding = worst_of_batch(rounding_of_a_step(stepping) / self.rtol)
        failure = failure_at(row + 1 - left, rows, record.steps, size, rounding)
        state = ControlState(
            size,
            ideal,
            length,
            row,
            left,
            state.margin,
            reserve,
            is_cautious,
            record,
            failure,
            state.survey,
        )
        return state, kept

    def _longest(self, stepping: Stepping, psi: jax.Array, place: Any, rows: int) -> Numeric:
        """That a step may be, in rows."""
        equation, spacing = stepping.equation, stepping.spacing
        longest = min(1, rows / _fewest_steps(equation))
        if not stepping.method.pace(equation).samples_terms:
            return longest
        own = stepping.from_row(place).equation.here()
        lost = forcing(own, psi, abs(spacing) * rows)
        turn = fastest_wave(own, own.space.fft(psi), lost, self.rtol) * abs(spacing)
        return 1 / jnp.fmax(1 / longest, worst_of_batch(turn / MOST_TURN))

    def can_go_on(self, state: ControlState) -> jax.Array:
        return state.failure.cause == 0

    def taken(self, state: ControlState, rows: int) -> RecordedSteps:
        finished = self.can_go_on(state)
        return RecordedSteps.of(
            state.record, finished, rows, _ROOM // rows, self.check, self.wording
        )

    def accuracy(self, rows: int) -> Accuracy:
        return Accuracy(self.rtol, rows, self.origin, self.wording, self.in_band)

    def summary(self, state: ControlState) -> tuple[jax.Array, Failure]:
        return state.record.steps, state.failure

    def conclude(
        self, result: _T, summary: tuple[jax.Array, Failure], box: Box
    ) -> tuple[_T, dict[str, Any]]:
        steps, failure = as_constant(summary)
        result = failure.require_none(result, box, self.wording)
        return result, {"rtol": self.rtol, "steps": steps[()]}

    def progress(self, state: ControlState, row: int, rows: int) -> tuple[int, int, str]:
        return int(100 * (row + 1 - float(state.left)) / rows), 100, "%"


def adaptive_steps(rtol: Any, wording: Wording, in_band: bool) -> AdaptiveSteps:
    check = not failing_as_nan.value
    origin = users_line() if check and is_transformed() else None
    return AdaptiveSteps(allowed_error(rtol), check, wording, origin, in_band and is_transformed())


def allowed_error(rtol: Any) -> Numeric:
    rtol = positive_scalar(rtol, "rtol", "it is the error allowed, such as 1e-6")
    return require(
        rtol, rtol < 1, "rtol must be below 1", "it is a share of the field, such as 1e-6"
    )


def _fewest_steps(equation: DiscreteEquation) -> int:
    if equation.varies:  # errors show only where coefficients are read, so no feature may be leapt
        return 256
    # Where a coefficient is 0 a step of any length may be exact, but not its derivative in that.
    return 1 if equation.is_integrable else 64


def _pay(size: jax.Array, rows: int) -> jax.Array:
    """For one step, as a share of the budget."""
    return _PAID_OUT * size / rows


def _margin(stepping: Stepping, psi0: jax.Array, rows: int) -> jax.Array:
    equation, length = stepping.equation, stepping.spacing * rows
    if equation.varies or equation.has_source or jnp.iscomplexobj(equation.here().rates(psi0)[0]):
        return jnp.array(_MARGINS[1], float)  # the first row foretells nothing
    loss = equation.here().linear.loss
    gain = 1 if loss is None else jnp.exp(jnp.maximum(-loss * length, 0).max())
    phase = worst_of_batch(_nonlinear_rate(stepping, psi0) * abs(length) * gain)
    return jnp.clip(phase / _PHASE_UNIT, *_MARGINS)


def _nonlinear_rate(stepping: Stepping, psi: jax.Array) -> jax.Array:
    return abs(stepping.equation.here().rates(psi)[1]).max().astype(float)


def _fastest_rate(stepping: Stepping, psi: jax.Array) -> jax.Array:
    """Roughly how fast the field changes, in radians for each unit of x."""
    modes = power(stepping.equation.space.fft(psi))
    dispersion = (modes * abs(stepping.equation.here().linear.energies)).sum() / modes.sum()
    return _nonlinear_rate(stepping, psi) + jnp.nan_to_num(dispersion).astype(float)
