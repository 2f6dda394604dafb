"""The loop in a plain call: the same blocks, a few at a time."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .._support.checks import as_constant
from .._support.partial import ctrl_c_held_back
from .._support.pieces import Work, in_pieces
from .._tracing.compiling.compiled import compiled
from .checks.monitor import Monitor
from .loop import Progress, Run, begin, good_rows, is_unfinished, resume, with_lost_rows_hidden

# The first piece is sized by its points times FFT pairs, so that a short run needs no second.
_WORK_OF_THE_FIRST = 2**26


class Status(NamedTuple):
    """The few numbers that Python reads after a piece."""

    goes_on: Any
    good_rows: Any  # the first included, that every member has
    done: Any  # in the unit of the control's bar
    summary: Any  # of the control's state


class RunInPieces(Work):
    """Once it is stopped, `progress` may be that of a piece which XLA is still working on.

    So `status` and `monitors` are those of the last piece that has ended.
    """

    def __init__(self, run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> None:
        run = dataclasses.replace(run, stepping=run.stepping.in_common_form())
        self.run, self.extent = run, run.control.extent(run.rows)
        self.progress, self.status = _begin(run, psi0)
        self.monitors, self._has_begun = monitors or self.progress.monitors, False

    def to_the_end(self, shown: bool, after_piece: Callable[[Any, Any], None]) -> Progress:
        """With the control's summary in place of its state."""
        self._after_piece = after_piece
        in_pieces(self, shown, self._first_piece())
        if not self.run.is_checked:
            with ctrl_c_held_back():
                self.progress = _hide(self.run, self.progress)
        return self.progress._replace(control_state=self.status.summary)

    def piece(self, size: int) -> tuple[Status, int]:
        if self._has_begun:
            self._after_piece(self.monitors, self.progress.control_state)
        self._has_begun, large = True, self.progress._replace(monitors=None)
        go_on = _resume if self.run.stepping.lanes else _resume_in_jax
        with ctrl_c_held_back():  # the piece takes over the memory of the rows
            self.progress, status = go_on(self.run, large, self.monitors, size)
        return as_constant(status), size

    def keep(self, found: tuple[Status, int]) -> int:
        (self.status, blocks), self.monitors = found, self.progress.monitors
        self.goes_on, self.done = bool(self.status.goes_on), int(self.status.done)
        return blocks

    def _first_piece(self) -> int:
        stepping = self.run.stepping
        steps = self.run.control.longest_block(stepping)
        work = self.progress.psi.size * stepping.method.fft_pairs(stepping.equation) * steps
        return max(1, _WORK_OF_THE_FIRST // max(1, work))


@compiled(hasty=True)
def _begin(run: Run, psi0: jax.Array) -> tuple[Progress, Status]:
    """With only the monitor that an unchecked run has too."""
    unchecked = dataclasses.replace(run, is_checked=False)
    return _with_status(unchecked, begin(unchecked, psi0, {}))


# Without donation, every piece would copy all the rows kept so far.
@compiled(donated=["progress"])
def _resume(
    run: Run, progress: Progress, monitors: dict[str, Monitor], blocks: int
) -> tuple[Progress, Status]:
    progress = resume(run, progress._replace(monitors=monitors), blocks)
    return _with_status(run, progress)


@compiled(donated=["progress"], careful=True)
def _resume_in_jax(
    run: Run, progress: Progress, monitors: dict[str, Monitor], blocks: int
) -> tuple[Progress, Status]:
    return _resume(run, progress, monitors, blocks)


_hide = compiled(with_lost_rows_hidden, donated=["progress"])


def _with_status(run: Run, progress: Progress) -> tuple[Progress, Status]:
    state = progress.control_state
    goes_on = is_unfinished(run, progress)
    if run.is_checked:  # the error is raised for all the members
        goes_on &= ~progress.monitors["blow_up"].row.any()
    good = good_rows(run, progress).min(initial=run.rows + 1)
    status = Status(
        goes_on, good, run.control.done(state, progress.row, run.rows), run.control.summary(state)
    )
    # Copies, as jit may return its input, which is not ours to donate. Their types are strong, or
    # the second piece would be compiled anew.
    return jax.tree.map(lambda leaf: jnp.array(leaf, jnp.result_type(leaf)), progress), status
