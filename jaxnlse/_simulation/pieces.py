"""The loop in a plain call: the same blocks, a few at a time.

Between two pieces, Python can draw a bar, take Ctrl-C, or stop a run that has blown up.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .._support.partial import ctrl_c_held_back
from .._support.progress import progress_bar
from .._tracing.compiling.compiled import compiled
from .._tracing.promotion import promotes_like_numpy
from .checks.monitor import Monitor
from .loop import Progress, Run, begin, good_rows, is_unfinished, resume, with_lost_rows_hidden

# Pieces are sized by the clock, so that they end about this often on any machine.
_SECONDS_A_PIECE = 0.2
# The first is sized by its points times FFT pairs, so that a short run needs no second.
_WORK_OF_THE_FIRST = 2**26


class Report(NamedTuple):
    """The few numbers that Python reads after a piece."""

    goes_on: Any
    good_rows: Any  # the first included, that every member has
    done: Any  # in the unit of the control's bar
    summary: Any  # of the control's state


class RunInPieces:
    """Once it is stopped, `progress` may be that of a piece which XLA is still working on.

    So `report` and `monitors` are those of the last piece that has ended.
    """

    def __init__(self, run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> None:
        self.run = run
        self.progress, self.report = _begin(run, psi0, monitors)
        self.monitors = self.progress.monitors

    def to_the_end(self, shown: bool, after_piece: Callable[[Any, Any], None]) -> Progress:
        """With the control's summary in place of its state."""
        run, done = self.run, 0
        blocks = self._first_piece()
        with progress_bar(*run.control.extent(run.rows), shown) as bar:
            goes_on = True
            while goes_on:
                started, large = time.perf_counter(), self.progress._replace(monitors=None)
                with ctrl_c_held_back():  # the piece takes over the memory of the rows
                    self.progress, report = _resume(run, large, self.monitors, blocks)
                self.report = jax.device_get(jax.block_until_ready(report))
                self.monitors, goes_on = self.progress.monitors, self.report.goes_on
                blocks = next_piece(blocks, started, most_growth=8)
                bar.update(int(self.report.done) - done)
                done = int(self.report.done)
                if goes_on:
                    after_piece(self.monitors, self.progress.control_state)
        if not run.is_checked:
            with ctrl_c_held_back():
                self.progress = _hide(run, self.progress)
        return self.progress._replace(control_state=self.report.summary)

    def _first_piece(self) -> int:
        stepping = self.run.stepping
        steps = self.run.control.longest_block(stepping)
        work = self.progress.psi.size * stepping.method.fft_pairs(stepping.equation) * steps
        return max(1, _WORK_OF_THE_FIRST // max(1, work))


def next_piece(size: int, started: float, most_growth: int) -> int:
    """Its size, after one of that size that began at that `time.perf_counter()`."""
    room = _SECONDS_A_PIECE / (time.perf_counter() - started)
    return max(1, int(size * min(room, most_growth)))


@compiled
def _begin(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> tuple[Progress, Report]:
    return _with_report(run, begin(run, psi0, monitors))


# Without donation, every piece would copy all the rows kept so far.
@compiled(donated=["progress"])
def _resume(
    run: Run, progress: Progress, monitors: dict[str, Monitor], blocks: int
) -> tuple[Progress, Report]:
    progress = resume(run, progress._replace(monitors=monitors), blocks)
    return _with_report(run, progress)


_hide = compiled(with_lost_rows_hidden, donated=["progress"])


@promotes_like_numpy
def _with_report(run: Run, progress: Progress) -> tuple[Progress, Report]:
    state = progress.control_state
    goes_on = is_unfinished(run, progress)
    if run.is_checked:  # the error is raised for all the members
        goes_on &= ~progress.monitors["blow_up"].row.any()
    good = good_rows(run, progress).min(initial=run.rows + 1)
    report = Report(
        goes_on, good, run.control.done(state, progress.row, run.rows), run.control.summary(state)
    )
    # Copies, as jit may return its input, which is not ours to donate. Their types are strong, or
    # the second piece would be compiled anew.
    return jax.tree.map(lambda leaf: jnp.array(leaf, jnp.result_type(leaf)), progress), report
