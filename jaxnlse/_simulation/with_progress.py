"""The loop under a progress bar: the same blocks, a few at a time."""

import time

import jax
import jax.numpy as jnp

from .._support.progress import progress_bar
from .._support.threads import awaited
from .checks.monitor import Monitor
from .loop import Progress, Run, begin, finish, is_unfinished, resume, summarised

# Pieces are sized by the clock, so that the bar moves about this often on any machine.
_SECONDS_A_PIECE = 0.2

_begin, _finish = jax.jit(begin), jax.jit(finish)
# Without donation, every piece would copy all the rows kept so far.
_resume = jax.jit(resume, donate_argnames="progress")


def simulate_in_pieces(run: Run, psi0: jax.Array, monitors: dict[str, Monitor]) -> Progress:
    # jit may return its input, and the caller's arrays are not ours to donate.
    progress = jax.tree.map(jnp.copy, _begin(run, psi0, monitors))
    _, total, unit = run.control.progress(progress.control_state, 0, run.rows)
    blocks, shown = 1, 0
    with progress_bar(total, unit) as bar:
        while is_unfinished(run, progress) and not _has_failed(progress):
            started = time.perf_counter()
            progress = awaited(_resume, run, progress, blocks, interruptible=True)
            blocks = next_piece(blocks, started, most_growth=4)
            done = run.control.progress(progress.control_state, int(progress.row), run.rows)[0]
            bar.update(done - shown)
            shown = done
    return summarised(run, _finish(run, psi0, progress))


def next_piece(size: int, started: float, most_growth: int) -> int:
    """Its size, after one of that size that began at that `time.perf_counter()`."""
    room = _SECONDS_A_PIECE / (time.perf_counter() - started)
    return max(1, int(size * min(room, most_growth)))


def _has_failed(progress: Progress) -> bool:
    return any(monitor.has_failed() for monitor in progress.monitors.values())
