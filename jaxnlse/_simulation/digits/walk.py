"""One member's run, in calls short enough for Ctrl-C, under the eyes of the ordinary checks."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..._space.space import FieldSpace
from ..._support.numerics.elementary import power
from ..checks.monitor import Monitor, Sample
from ..control.fixed import BLOCK
from ..methods.integrator import Worst
from .kernel import DoubledSplitting

# The points that one call updates, counted in each stage: about a tenth of a second's work.
_UPDATES_A_CALL = 3_000_000


@dataclasses.dataclass(frozen=True)
class Walk:
    space: FieldSpace
    whole: DoubledSplitting
    halved: DoubledSplitting | None  # None if nothing is checked
    order: int
    substeps: int

    def over(self, rows: np.ndarray, monitors: dict[str, Monitor]) -> Iterator[int]:
        """Fills the rows after the first unless it blows up, and keeps `monitors` up to date.

        Each call gives the number of its steps.
        """
        total, done, worst = self.substeps * (len(rows) - 1), 0, None
        most = max(1, _UPDATES_A_CALL // (rows.shape[1] * self.whole.stages))
        state = self.whole.enter(rows[0])
        while done < total and np.isfinite(state[0, 0]):
            steps = min(most, self.substeps - done % self.substeps, BLOCK - done % BLOCK)
            state, found = self.whole.repeat(state, steps)
            if worst is None or found.indicator > worst.indicator:
                worst = found._replace(step=done + found.step)
            done, row = done + steps, -(-(done + steps) // self.substeps)
            if done % self.substeps == 0 or not np.isfinite(state[0, 0]):
                rows[row] = self.whole.leave(state)
                for name, monitor in monitors.items():
                    monitors[name] = monitor.toward_row(self.space, row, rows[row, :, 0])
            if self.halved is not None and (done % BLOCK == 0 or done == total):
                sample, worst = self._sample(self.halved, worst, done), None
                for name, monitor in monitors.items():
                    monitors[name] = monitor.after_block(self.space, sample)
            yield steps

    def _sample(self, halved: DoubledSplitting, worst: Worst, done: int) -> Sample:
        """What the monitors see of a block, with the FFT in place of its worst field."""
        psi, steps = self.whole.leave(worst.state), (done - 1) % BLOCK + 1
        change = self.whole.advance_unpruned(psi, 1) - halved.advance_unpruned(psi, 2)
        square = self.space.relative_square(power(change.sum(axis=1)).sum(), psi[:, 0])
        error = np.sqrt(square) / (1 - 0.5**self.order)
        start, place = (done - steps) / self.substeps, worst.step / self.substeps
        return Sample(self.whole.spectrum(psi), place, error, steps, start)
