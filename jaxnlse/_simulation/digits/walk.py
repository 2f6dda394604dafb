"""One member's run, in calls short enough for Ctrl-C, with notes for the checks."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.elementary import power
from ..checks.blow_up import norm_of
from ..control.fixed import BLOCK
from .kernel import DoubledSplitting, Worst

# The points that one call updates, counted in each stage: about a tenth of a second's work.
_UPDATES_A_CALL = 3_000_000


class Look(NamedTuple):
    """At the worst field of a block. Places are counted in rows."""

    start: float
    place: float
    steps: int
    error: float  # of one step, as a share of the field
    spectrum: np.ndarray


@dataclasses.dataclass(frozen=True)
class Walk:
    whole: DoubledSplitting
    halved: DoubledSplitting | None  # None if nothing is checked
    order: int
    fft_pairs: int
    substeps: int

    def over(self, rows: np.ndarray) -> Iterator[tuple[int, Look | None]]:
        """Fills the rows after the first, unless it blows up. Each call gives its steps' number."""
        total, done, worst = self.substeps * (len(rows) - 1), 0, None
        most = max(1, _UPDATES_A_CALL // (rows.shape[1] * self.fft_pairs))
        state = self.whole.enter(rows[0])
        while done < total and np.isfinite(state[0, 0]):
            steps = min(most, self.substeps - done % self.substeps, BLOCK - done % BLOCK)
            state, own = self.whole.repeat(state, steps)
            if worst is None or own.sharpness > worst.sharpness:
                worst = own._replace(step=done + own.step)
            done, look = done + steps, None
            if done % self.substeps == 0:
                rows[done // self.substeps] = self.whole.leave(state)
            if self.halved is not None and (done % BLOCK == 0 or done == total):
                look, worst = self._look(self.halved, worst, done), None
            yield steps, look

    @np.errstate(all="ignore")
    def _look(self, halved: DoubledSplitting, worst: Worst, done: int) -> Look:
        psi, steps = self.whole.leave(worst.state), (done - 1) % BLOCK + 1
        change = self.whole.advance_unpruned(psi, 1) - halved.advance_unpruned(psi, 2)
        norm = max(norm_of(psi[:, 0]), np.finfo(float).tiny)
        error = np.sqrt(power(change.sum(axis=1)).sum() / norm) / (1 - 0.5**self.order)
        places = (done - steps) / self.substeps, worst.step / self.substeps
        return Look(*places, steps, float(error), self.whole.spectrum(psi))
