"""The checks of a run in double-double: the usual ones, but the grid must hold all the digits."""

import dataclasses
import math
from collections.abc import Sequence

import jax
import numpy as np

from ..._model.box import Box, row_spacing
from ..._model.resolution import noise_tolerated, tail_of
from ..._support.alerts import Alert
from ..._support.elementary import power
from ..._support.warnings import ResolutionWarning
from ..checks.edges import Edges
from ..checks.step_errors import TOLERATED, StepErrors
from ..places import at_or_between, x_at
from ..terms.terms import Terms
from .walk import Look, Walk

# Each stage adds up to half this share of the strongest mode to the highest ones, at random.
_ROUNDING = 1e-31
# A field of floats has this much noise in each mode, at most, and no grid can mend that.
_NOISE_OF_FLOATS = 1e-15


@dataclasses.dataclass
class Notes:
    """What one member's blocks have shown so far. The places are those of `Spectrum`."""

    tolerated: float
    clear: float = 0
    place: float = math.inf
    tail: float = 0
    errors: float = 0  # of all the steps
    too_long_at: float = math.inf

    @classmethod
    def of(cls, psi0: np.ndarray, walk: Walk, rows: int, digits: int) -> "Notes":
        spectrum = walk.whole.spectrum(psi0)
        rounding = _ROUNDING * (1 + math.sqrt(walk.fft_pairs * walk.substeps * rows))
        tolerated = float(noise_tolerated(spectrum, max(10.0**-digits, rounding)))
        if not psi0[:, 1].any() and tail_of(spectrum) > tolerated:
            tolerated = max(tolerated, _NOISE_OF_FLOATS)
        notes = cls(tolerated)
        notes.add(Look(0, 0, 0, 0, spectrum))
        return notes

    def add(self, look: Look) -> None:
        self.errors += look.steps * np.fmin(look.error, 1)
        if self.errors > TOLERATED:
            self.too_long_at = min(self.too_long_at, look.place)
        if self.place == math.inf and (tail := float(tail_of(look.spectrum))) > self.tolerated:
            self.clear, self.place, self.tail = look.start, look.place, tail


@np.errstate(all="ignore")
def alerts_for(
    notes: Sequence[Notes], psi: np.ndarray, box: Box, terms: Terms, walk: Walk, digits: int
) -> list[Alert]:
    """`psi` is the rounded field, and the notes are those of its members, flat."""
    table = np.array(list(map(dataclasses.astuple, notes))).T.reshape(6, *psi.shape[:-2])
    _, clear, place, tail, errors, too_long_at = table
    dx = row_spacing(box) / walk.substeps
    # As in checks/watch.py, a step that shakes the highest modes takes the blame from the grid.
    shakes = abs(dx) * box.omega[0] ** 2 / 2 > 1
    blamed_from = too_long_at if shakes else np.inf
    edges = Edges.of(psi[..., 0, :], box, jax.tree.map(np.asarray, terms))
    touching = power(psi[..., 0]) > edges.limit[..., None]
    row = np.minimum(edges.row, np.where(touching.any(-1), touching.argmax(-1), np.inf))
    found = (place < np.inf) & ~((place > 0) & (place >= blamed_from))
    places = {"first": x_at(box, clear), "x": x_at(box, np.where(found, place, 0))}
    return [
        StepErrors(errors, too_long_at).alert(box, dx, walk.order, np.False_, takes_rtol=False),
        Alert(ResolutionWarning, _write, found, **places, tail=tail, nt=box.nt, digits=digits),
        dataclasses.replace(edges, row=row).alert(box, row >= blamed_from),
    ]


def _write(member: str, first: float, x: float, tail: float, nt: int, digits: int) -> str:
    where = at_or_between(first, x)
    return (
        f"the grid does not hold {digits} digits of the spectrum {where}{member}, where its "
        f"highest modes are {tail:.1e} of the strongest; raise nt from {nt} to {2 * nt}, or lower "
        "digits. If that does not help, shorten the step, and check that psi0 is smooth across "
        "the box's edges to as many digits: a period or a carrier that is a float has only 16"
    )
