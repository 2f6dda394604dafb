"""The one loop that joins an equation, a method and a choice of steps, for every member."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from .._model.terms.pump import Pump
from .._model.terms.user import UserTerm
from .._space.space import FieldSpace
from .._support.checks import spoiled_if, unfolded
from .._support.modules import QuickModule
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import ready_for_loop, worst_of_batch
from .._tracing.program import Program
from .checks.blow_up import BlowUp
from .checks.monitor import Monitor, Sample
from .control.control import Block, StepControl, Walked
from .control.defect import defect_of
from .control.halving import step_error
from .methods.integrator import Integrator, Worst
from .stepping import Stepping

# A block stops early once its steps are known to err by this many times what they should. That
# saves it, where it would else be done again.
_TOO_MUCH = 5


class Run(QuickModule):
    stepping: Stepping
    control: StepControl
    observer: Program | None  # None keeps the whole row
    room: int = eqx.field(static=True)  # for rows after the first
    is_checked: bool = eqx.field(static=True)  # if not, the rows after a failure become NaN
    # For the kernel's derivatives, the rows between two fields that are kept whatever is observed.
    checkpoint_spacing: int | None = eqx.field(static=True, default=None)
    fewer_rows: Any = None  # if it ends before its room is full

    @property
    def rows(self) -> Any:
        """After the first."""
        return self.room if self.fewer_rows is None else self.fewer_rows

    def read(self, psi: jax.Array) -> Any:
        return psi if self.observer is None else self.observer(psi)

    def checkpoint_for(self, row: Any) -> Any:
        """The index of the first checkpoint at that row or beyond it."""
        return -(-row // self.checkpoint_spacing)


class Progress(NamedTuple):
    """A run between two blocks."""

    psi: Any
    seen: Any  # what is kept of each row
    checkpoints: Any  # the whole field at some rows, and last at the final one; or None
    monitors: Any
    row: Any  # the last that was reached
    control_state: Any


# Members share the last two, so that they reach each row together and write it as one slice.
_AXES = Progress(0, 0, 0, 0, None, None)


class _Walk(NamedTuple):
    """A run within a block."""

    state: Any
    worst: Worst
    seen: Any
    checkpoints: Any
    monitors: dict[str, Monitor]
    steps: jax.Array
    row: jax.Array
    to_row: jax.Array


@compiled
def simulate(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    """The whole run. It has no derivatives of its own."""
    end = resume(run, begin(run, psi0, monitors), None)
    return end if run.is_checked else with_lost_rows_hidden(run, end)._replace(monitors={})


@compiled
def simulate_and_summarise(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    """Summarising within the program lets XLA drop the megabyte of steps kept for derivatives."""
    return summarised(run, simulate(run, psi0, monitors))


def summarised(run: Run, end: Progress) -> Progress:
    """With only the control's summary of its state."""
    return end._replace(control_state=run.control.summary(end.control_state))


def begin(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    def member(psi: jax.Array, monitors: dict[str, Monitor]) -> Progress:
        seen = jax.tree.map(lambda leaf: lax.broadcast(leaf, (run.room + 1,)), run.read(psi))
        checkpoints = run.checkpoint_spacing and lax.broadcast(
            psi, (run.checkpoint_for(run.rows) + 1,)
        )
        if not run.is_checked:
            monitors = {"blow_up": BlowUp.of(psi, run.stepping.equation)}
        # A member that was refused is NaN. It runs as 0, or no steps would suit the whole batch.
        psi = jnp.where(jnp.isfinite(psi).all(), psi, 0)
        control_state = run.control.begin(run.stepping, psi, run.rows)
        return Progress(psi, seen, checkpoints, monitors, jnp.array(0, int), control_state)

    begun = run.stepping.equation.space.for_members(member, psi0, out_axes=_AXES)
    return begun(unfolded(psi0), monitors)


def resume(run: Run, progress: Progress, most_blocks: Any) -> Progress:
    """Go on to the end, or until `most_blocks` more are done."""

    def unfinished(carry: tuple[jax.Array, Progress]) -> jax.Array:
        blocks, progress = carry
        return is_unfinished(run, progress) & (most_blocks is None or blocks < most_blocks)

    def member(progress: Progress) -> Progress:
        start = ready_for_loop((jnp.array(0, int), progress), run, progress)
        return lax.while_loop(unfinished, lambda c: (c[0] + 1, _block(run, c[1])), start)[1]

    space = run.stepping.equation.space
    return space.for_members(member, progress.psi, in_axes=(_AXES,), out_axes=_AXES)(progress)


def is_unfinished(run: Run, progress: Progress) -> jax.Array:
    return (progress.row < run.rows) & run.control.can_go_on(progress.control_state)


def good_rows(run: Run, progress: Progress) -> jax.Array:
    """For each member, how many of the rows come before any failure, and have been reached."""
    reached = run.control.last_good_row(progress.control_state, progress.row) + 1
    lost = progress.monitors["blow_up"].row
    return jnp.where(lost > 0, jnp.minimum(lost, reached), reached)


def with_lost_rows_hidden(run: Run, progress: Progress) -> Progress:
    """As NaN, for a run that has no check to report them."""

    def of_member(seen: Any, good: jax.Array) -> Any:
        return jax.vmap(spoiled_if)(seen, jnp.arange(run.room + 1) >= good)

    hide = run.stepping.equation.space.for_members(of_member, progress.psi)
    return progress._replace(seen=hide(progress.seen, good_rows(run, progress)))


def _block(run: Run, before: Progress) -> Progress:
    control, stepping, space = run.control, run.stepping, run.stepping.equation.space
    control_state, block = control.plan(before.control_state, stepping, run.rows)
    stretch, dx = (block.start, block.span, block.prunes), stepping.spacing * block.size
    here = stepping.for_block(*stretch)
    integrator = here.fastest(dx)
    walk = _walk(run, integrator, block, before)
    last = integrator.after(walk.steps).leave(walk.state)

    error, latest, monitors = None, integrator.latest_error(walk.state), walk.monitors
    if run.is_checked or control.needs_errors:
        worst = integrator.after(walk.worst.step).leave(walk.worst.state)

        def retrace(psi: jax.Array, phasor: complex) -> jax.Array:
            if not stepping.equation.has(Pump | UserTerm):
                return integrator.advance(psi, walk.steps)
            turned = stepping.of(stepping.equation.turned(phasor)).for_block(*stretch)
            return turned.fastest(dx).advance(psi, walk.steps)

        measure = functools.partial(step_error, here, worst, block, walk.worst.step)
        error = integrator.estimate_error(measure, walk.state)
        if stepping.equation.varies:
            defect = defect_of(stepping, here.equation, block, last)
            weight = stepping.equation.weight_of(last, block.is_rough)
            error, latest = jax.tree.map(lambda error: (error + defect) * weight, (error, latest))
        error = jnp.where(jnp.isfinite(last).all(), error, jnp.inf)
        place = block.start + walk.worst.step * block.size
        end = block.start + walk.steps * block.size
        there = integrator.after(walk.worst.step).equation
        sample = Sample(worst, place, error, walk.steps, block.start, last, end, there, retrace)
        monitors = {name: monitor.after_block(space, sample) for name, monitor in monitors.items()}

    errors = jax.tree.map(space.largest, (error, latest))
    walked = Walked(last, walk.steps, walk.row, walk.to_row, *errors)
    control_state, kept = control.adapt(control_state, block, walked, stepping, run.rows)
    # The rows of a block that is not kept need no undoing: the next attempt writes over them.
    psi, monitors, row = jax.tree.map(
        lambda new, old: jnp.where(kept, new, old),
        (last, monitors, walk.row),
        (before.psi, before.monitors, before.row),
    )
    psi = _unless_given_up(
        monitors, space, psi, lambda values, is_over: jnp.where(is_over, 0, values)
    )
    return Progress(psi, walk.seen, walk.checkpoints, monitors, row, control_state)


def _walk(run: Run, integrator: Integrator, block: Block, before: Progress) -> _Walk:
    space = integrator.equation.space

    def hop(walk: _Walk) -> _Walk:
        """To the next row, or to the block's end if that comes first."""
        steps, row = jnp.minimum(block.steps - walk.steps, walk.to_row), walk.row + 1
        state, worst = integrator.after(walk.steps).repeat(walk.state, steps)
        psi, arrived = integrator.after(walk.steps + steps).leave(state), steps == walk.to_row
        # The row is written even if it is not yet reached. Inside a branch, XLA would copy all the
        # rows to change one.
        seen = jax.tree.map(
            lambda rows, new: lax.dynamic_update_index_in_dim(rows, new, row, 0),
            walk.seen,
            _unless_given_up(walk.monitors, space, _read_if(arrived, run, psi), spoiled_if),
        )
        checkpoints = walk.checkpoints
        if checkpoints is not None:
            checkpoints = lax.dynamic_update_index_in_dim(
                checkpoints, psi, run.checkpoint_for(row), 0
            )
        return _Walk(
            state,
            walk.worst.or_worse(worst._replace(step=walk.steps + worst.step)),
            seen,
            checkpoints,
            {name: monitor.toward_row(space, row, psi) for name, monitor in walk.monitors.items()},
            walk.steps + steps,
            jnp.where(arrived, row, walk.row),
            jnp.where(arrived, block.per_row, walk.to_row - steps),
        )

    def goes_on(walk: _Walk) -> jax.Array:
        unfinished = (walk.steps < block.steps) & (walk.row < run.rows)
        if (latest := integrator.latest_error(walk.state)) is None:
            return unfinished
        gone_wrong = ~(space.largest(latest) <= _TOO_MUCH * block.smallest_error)
        return unfinished & (worst_of_batch(gone_wrong.astype(int)) == 0)

    psi, seen, checkpoints, monitors, row, _ = before
    state, steps = integrator.enter(psi), jnp.array(0, int)
    none_yet = Worst.none_yet(integrator.outline(state))
    start = _Walk(state, none_yet, seen, checkpoints, monitors, steps, row, block.to_row)
    return lax.while_loop(goes_on, hop, ready_for_loop(start, state, block))


def _unless_given_up(
    monitors: dict[str, Monitor], space: FieldSpace, value: Any, change: Callable[[Any, Any], Any]
) -> Any:
    for monitor in monitors.values():
        if (is_over := monitor.given_up(space)) is not None:
            value = change(value, is_over)
    return value


def _read_if(arrived: jax.Array, run: Run, psi: jax.Array) -> Any:
    """A user's function may be costly, so it sees only the rows."""
    if run.observer is None:
        return psi
    blank = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), run.observer.shapes)
    return lax.cond(
        arrived,
        lambda: ready_for_loop(run.read(psi), psi, run.observer),
        lambda: ready_for_loop(blank, psi, run.observer),
    )
