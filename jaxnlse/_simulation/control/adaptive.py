"""Steps that are chosen as the run goes, from `rtol`.

Every step is taken to err as the worst in its block does, against a budget that lies within
`rtol`. Half of it is paid out along the run, in proportion to the distance, and the other half is a
reserve. A block is kept if its pay and a part of the reserve cover it, so a sudden event rarely
wastes one. The members of a batch all take the steps of the most demanding.
"""

import dataclasses
import functools
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._model.terms.pump import Pump
from ..._space.box import Box
from ..._support.aliases import Array, Real
from ..._support.checks import (
    as_constant,
    failing_as_nan,
    namespace,
    positive_scalar,
    require,
)
from ..._support.numerics.elementary import absolute, power
from ..._support.warnings import Origin, users_line
from ..._tracing.loops import worst_of_batch
from ..._tracing.primitives.limits import RunLimits
from ..stepping import Stepping
from ..wording import Wording
from .control import Accuracy, Block, StepControl, Use, Walked
from .failure import Failure, failure_at
from .halving import above_rounding, rounding_of_a_step
from .record import MOST_BLOCKS, Record, RecordedSteps
from .smoothness import Limits, Survey
from .waves import MOST_TURN, fastest_wave, forcing

_T = TypeVar("_T")

# An error in amplitude grows into one in phase. So the budget is rtol over a margin, which is the
# run's nonlinear phase in the method's `margin_unit`. It is at least the first of these, or the
# second where the first row foretells little.
_LEAST_MARGIN, _UNFORESEEN_MARGIN = 2, 16
_PAID_OUT = 0.5
# Derivatives in pure JAX have room for this many steps in a run, shared evenly among its rows.
_ROOM = 2**20
# A loop's gradient keeps the record of each turn, so that has room for fewer blocks and steps.
_BLOCKS_IF_REPEATED, _ROOM_IF_REPEATED = 2**10, 2**14
# A short run would be over before its steps had grown, so a splitting's first is this much longer.
_BOLDNESS = 5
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


class Proposal(NamedTuple):
    """What the next block should be."""

    size: jax.Array  # the longest that its steps may be, in rows
    ideal: jax.Array  # what would have been best for the last block that was kept
    length: jax.Array  # in steps
    is_cautious: jax.Array  # since a block has had to be done again


class ControlState(NamedTuple):
    next: Proposal
    row: jax.Array
    left: jax.Array  # of the way to the next row
    margin: jax.Array
    reserve: jax.Array  # as a share of the budget
    record: Record
    failure: Failure
    survey: Survey | None  # of coefficients that vary


class AdaptiveSteps(StepControl):
    rtol: Real
    # Derivatives may be traced after the call has returned, when its `check` is forgotten.
    check: bool = eqx.field(static=True)
    wording: Wording = eqx.field(static=True)
    origin: Origin | None = eqx.field(static=True)  # of the call, if it may be differentiated
    in_band: bool = eqx.field(static=True)
    is_repeated: bool = eqx.field(static=True)
    most_steps: Real | None = None  # for a fit's trial
    keeps_record: bool = eqx.field(static=True, default=True)  # which only derivatives need
    needs_errors: ClassVar[bool] = True

    def without_record(self) -> Self:
        return dataclasses.replace(self, keeps_record=False)

    def begin(self, stepping: Stepping, psi0: jax.Array, rows: int) -> ControlState:
        turn = _fastest_rate(stepping, psi0) * absolute(stepping.spacing)
        pace = stepping.method.pace(stepping.equation)
        allowed = pace.first_turn * self.rtol ** (1 / (stepping.method.order + 1))
        allowed *= _BOLDNESS if self.is_repeated and not pace.samples_terms else 1
        steps, length = worst_of_batch(turn / allowed), jnp.array(pace.blocks[0], float)
        size = 1 / jnp.fmax(self._fewest_in_a_row(stepping, rows), steps)
        size = jnp.minimum(size, self._longest(stepping, psi0, 0, length * size, rows))
        survey = None
        if stepping.equation.varies:
            share = self.rtol / jnp.fmax(_INTERPOLATION, worst_of_batch(turn) * rows)
            survey = Survey.of(stepping, psi0, rows, share, self.rtol / 3)
        room = _BLOCKS_IF_REPEATED if self.is_repeated else MOST_BLOCKS
        return ControlState(
            next=Proposal(size, size, length, jnp.array(False)),
            row=jnp.array(0, int),
            left=jnp.array(1, float),
            margin=_margin(stepping, psi0, rows),
            reserve=jnp.array(1 - _PAID_OUT, float),
            record=Record.empty(self.keeps_record * room),
            failure=Failure.none(),
            survey=survey,
        )

    def plan(
        self, state: ControlState, stepping: Stepping, rows: int
    ) -> tuple[ControlState, Block]:
        size, _, length, _ = state.next
        if state.survey is None:
            return state, self._block(state, rows, length, jnp.inf, 0, 1)
        fewest = stepping.method.pace(stepping.equation).fewest

        def within(limits: Limits) -> Block:
            steps = jnp.clip(limits.reach / size, fewest, length)
            return self._block(state, rows, steps, limits.ahead, limits.slack, fewest)

        start, spans = state.row + 1 - state.left, (fewest * size, length * size)
        survey, block = state.survey.fitting(stepping, rows, start, spans, within)
        return state._replace(survey=survey), block

    def _block(
        self, state: ControlState, rows: int, length: Any, ahead: Any, slack: Any, fewest: int
    ) -> Block:
        """Of about that `length`. It ends on a row or before the next, and not beyond `ahead`."""
        stops_short = ahead < state.left - slack
        distance = jnp.where(stops_short, ahead, state.left)
        # The cap keeps a hopeless run's count within an integer, until its first block is measured.
        count = jnp.clip(jnp.ceil(distance / state.next.size), 1, 2**30)
        # Only steps that divide a whole row can go on into the next.
        whole_rows = jnp.maximum(1, jnp.minimum(length // count, jnp.floor(ahead + slack)))
        whole_rows = jnp.where(distance == 1, whole_rows, 1)
        count = jnp.maximum(count, jnp.ceil(fewest / whole_rows))
        size, blocks = distance / count, jnp.maximum(1, jnp.round(count / length))
        steps = jnp.ceil(whole_rows * count / blocks).astype(int)
        to_row = count.astype(int) + stops_short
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
        pace = stepping.method.pace(stepping.equation)
        error = jnp.where(jnp.isnan(walked.error), jnp.inf, walked.error)
        cost = worst_of_batch(error * state.margin / self.rtol)
        drawn = walked.steps * (cost - _pay(block.size, rows))
        kept = drawn <= pace.draw * state.reserve
        left = jnp.where(walked.row > state.row, 1, state.left - walked.steps * block.size)
        row, left = jnp.where(kept, walked.row, state.row), jnp.where(kept, left, state.left)
        place, last = row + 1 - left, state.next

        # The field of a block that is not kept may be anything, and the next steps will be shorter.
        psi = jnp.where(kept, walked.psi, 0)
        longest = self._longest(stepping, psi, place, last.length * last.size, rows)
        proposal = _proposal(last, block, walked._replace(error=error), kept, longest, stepping)
        if stepping.equation.varies:  # a sliver beside a breakpoint tells nothing of longer steps
            is_sliver = (drawn <= 0) & (2 * block.size < last.size)
            same = last._replace(size=jnp.minimum(last.size, longest))
            proposal = jax.tree.map(functools.partial(jnp.where, is_sliver), same, proposal)

        record = state.record.with_block(block, walked, kept)
        rounding = worst_of_batch(rounding_of_a_step(stepping) / self.rtol)
        later = state._replace(
            next=proposal,
            row=row,
            left=left,
            reserve=jnp.where(kept, state.reserve - drawn, state.reserve),
            record=record,
            failure=failure_at(place, rows, record.steps, proposal.size, rounding, self.most_steps),
        )
        return later, kept

    def _longest(
        self, stepping: Stepping, psi: jax.Array, place: Any, span: jax.Array, rows: int
    ) -> Array:
        """That a step may be, in rows, over about that span from there."""
        equation, spacing = stepping.equation, jnp.abs(stepping.spacing)
        fewest = self._fewest_in_a_row(stepping, rows)
        if not stepping.method.pace(equation).samples_terms:
            return 1 / fewest
        modes = equation.space.fft(psi)

        def turn_at(share: Real) -> jax.Array:
            here = stepping.from_row(
                place + share * jnp.minimum(span, rows - place)
            ).equation.here()
            return spacing * fastest_wave(
                here, modes, forcing(here, psi, spacing * rows), self.rtol
            )

        turn = jax.vmap(turn_at)(np.array([0.01, 0.99])).max() if equation.varies else turn_at(0)
        return 1 / jnp.fmax(fewest, worst_of_batch(turn / MOST_TURN))

    def _fewest_in_a_row(self, stepping: Stepping, rows: int) -> Array:
        """A step may be exact at any length while its derivative is not, or leap over a feature."""
        equation = stepping.equation
        usual = max(4, 2 * stepping.method.pace(equation).fewest) if self.is_repeated else 64
        in_all = 256 if equation.varies else 1 if equation.is_integrable else usual
        return namespace(rows).maximum(1, in_all / rows)

    def can_go_on(self, state: ControlState) -> jax.Array:
        return state.failure.cause == 0

    def taken(self, state: ControlState, rows: int) -> RecordedSteps:
        finished, room = self.can_go_on(state), _ROOM_IF_REPEATED if self.is_repeated else _ROOM
        return RecordedSteps.of(
            state.record, finished, rows, room // rows, self.check, self.wording
        )

    def accuracy(self, rows: int) -> Accuracy:
        return Accuracy(self.rtol, rows, self.origin, self.wording, self.in_band)

    def summary(self, state: ControlState) -> tuple[jax.Array, Failure]:
        return state.record.steps, state.failure

    def last_good_row(self, state: ControlState, row: jax.Array) -> jax.Array:
        # Where the field runs away, so do its errors, so a row just before that is not good.
        before_failure = jnp.maximum(state.failure.place - 0.5, 0).astype(int)
        return jnp.where(self.can_go_on(state), row, before_failure)

    def conclude(self, result: _T, summary: tuple[jax.Array, Failure], box: Box) -> _T:
        return as_constant(summary[1]).require_none(result, box, self.wording)

    def provenance(self, summary: tuple[jax.Array, Failure], box: Box) -> dict[str, Any]:
        return {"rtol": self.rtol, "steps": as_constant(summary[0])[()]}

    def longest_block(self, stepping: Stepping) -> int:
        return stepping.method.pace(stepping.equation).blocks[1]

    def extent(self, rows: int) -> tuple[int, str]:
        return 100, "%"

    def done(self, state: ControlState, row: jax.Array, rows: int) -> jax.Array:
        return jnp.round(100 * (row + 1 - state.left) / rows)


def adaptive_steps(
    rtol: Any, wording: Wording, use: Use, limits: RunLimits | None
) -> AdaptiveSteps:
    check = not failing_as_nan.value
    origin = users_line() if check and use.may_be_differentiated else None
    in_band = use.in_band and use.may_be_differentiated
    rtol, most = allowed_error(rtol), None
    if limits is not None:
        rtol, most = jnp.maximum(rtol, limits.rtol), limits.steps
    return AdaptiveSteps(rtol, check, wording, origin, in_band, use.is_repeated, most)


def allowed_error(rtol: Any) -> Array:
    rtol = positive_scalar(rtol, "rtol", "it is the error allowed, such as 1e-6")
    return require(
        rtol, rtol < 1, "rtol must be below 1", "it is a share of the field, such as 1e-6"
    )


def _proposal(
    last: Proposal,
    block: Block,
    walked: Walked,
    kept: jax.Array,
    longest: Array,
    stepping: Stepping,
) -> Proposal:
    """With steps that would err by the block's `smallest_error`, for their length."""
    error, pace = cast(jax.Array, walked.error), stepping.method.pace(stepping.equation)
    if walked.latest_error is not None:
        error = jnp.fmax(error / 2, walked.latest_error)
    error, is_clear = above_rounding(stepping, error, block.smallest_error)
    factor = (block.smallest_error / worst_of_batch(error)) ** (1 / stepping.method.order)
    ideal = block.size * jnp.clip(factor, pace.factors[0], _MOST_CHANGE)
    # A field that is sharpening will go on doing so, and faster. Rounding shows no such trend:
    # read as one, it makes the steps swing to and fro, or shrink without end.
    is_clear = worst_of_batch(is_clear.astype(int)) > 0
    # Nor is one needed where a block stops as soon as its errors grow.
    is_clear &= walked.latest_error is None
    trend = jnp.where(kept & is_clear, jnp.clip(ideal / last.ideal, 0.5, 1) ** 2, 1)
    is_cautious = last.is_cautious | ~kept
    growth = jnp.where(is_cautious, pace.factors[1], _FIRST_GROWTH)
    size = jnp.minimum(ideal * trend, jnp.minimum(growth * last.size, longest))
    change = abs(jnp.log(jnp.minimum(ideal, longest) / jnp.minimum(last.ideal, longest)))
    length = jnp.clip(last.length * jnp.clip(_CHANGE_A_BLOCK / change, 0.5, 2), *pace.blocks)
    return Proposal(size, jnp.where(kept, ideal, last.ideal), length, is_cautious)


def _pay(size: jax.Array, rows: int) -> jax.Array:
    """For one step, as a share of the budget."""
    return _PAID_OUT * size / rows


def _margin(stepping: Stepping, psi0: jax.Array, rows: int) -> jax.Array:
    equation, length = stepping.equation, stepping.spacing * rows
    here, pace = equation.here(), stepping.method.pace(equation)
    is_unforeseen = equation.varies or equation.has(Pump) or jnp.iscomplexobj(here.rates(psi0)[0])
    growth = 0 if here.linear.loss is None else jnp.max(-here.linear.loss * length)
    mean_gain = jnp.where(growth == 0, 1, jnp.expm1(growth) / growth)
    phase = worst_of_batch(_nonlinear_rate(stepping, psi0) * absolute(length) * mean_gain)
    least = _UNFORESEEN_MARGIN if is_unforeseen else _LEAST_MARGIN
    return jnp.fmin(jnp.fmax(phase / pace.margin_unit, least), pace.most_margin).astype(float)


def _nonlinear_rate(stepping: Stepping, psi: jax.Array) -> jax.Array:
    return abs(stepping.equation.here().rates(psi)[1]).max().astype(float)


def _fastest_rate(stepping: Stepping, psi: jax.Array) -> jax.Array:
    """Roughly how fast the field changes, in radians for each unit of x."""
    space, energies = stepping.equation.space, stepping.equation.here().linear.energies
    modes = space.fft(psi)
    dispersion = space.relative_square(space.sum(power(modes) * absolute(energies)), modes)
    return _nonlinear_rate(stepping, psi) + jnp.nan_to_num(dispersion).max().astype(float)
