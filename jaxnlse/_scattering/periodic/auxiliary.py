"""The auxiliary spectrum: the zeros of the monodromy's off-diagonal entries.

Those of one entry mirror those of the other, so the upper half plane holds them all.
"""

import numpy as np

from ..._support.warnings import PrecisionWarning, warn
from ..row import Row
from ..search.contours import Rectangle
from ..search.function import Function
from ..transfer import Entry

# It is searched up to this many times the field's scale, from so many 1/width below the axis.
_HEIGHT, _FLOOR = 3.0871, -0.3
# A zero that rounding may move by more than this share of that scale is left out.
_TOLERATED = 1e-6
_NOISE = 1e-14  # of an entry, where the matrix is of order 1


def auxiliary_points(row: Row, scale: float, reach: float) -> np.ndarray:
    """The auxiliary spectrum, up to an |Re λ| of `reach`."""
    if not np.any(row.psi):
        return np.zeros(0, complex)
    upper, upper_hidden = _zeros(row, (0, 1), scale, reach)
    lower, lower_hidden = _zeros(row, (1, 0), scale, reach)
    if upper_hidden or lower_hidden:
        warn(
            "rounding hides part of the auxiliary spectrum, which is left out. That happens where "
            "the field is almost 0 at the box's edge; roll it, so that the edge lies elsewhere",
            PrecisionWarning,
        )
    zeros = np.append(upper[upper.imag >= 0], lower[lower.imag > 0])
    return zeros[np.lexsort((zeros.real, -zeros.imag))]


def _zeros(row: Row, entry: Entry, scale: float, reach: float) -> tuple[np.ndarray, bool]:
    """The zeros of that entry, and whether rounding hides some."""
    function, width = Function(row, 1, entry), float(row.width)
    # The uneven margins keep the lines that halve it off the imaginary axis, where zeros often are.
    corner = complex(-reach - 0.0713 / width, _FLOOR / width)
    opposite = complex(reach + 0.2291 / width, _HEIGHT * scale)
    rectangle = Rectangle(function, corner, opposite - corner)
    whole = rectangle.whole(spacing := 1 / width)
    guesses = rectangle.guesses(whole, spacing)
    if not len(guesses):
        return guesses, whole.zeros != 0
    newton = function.polished(guesses, apart=False)
    slopes = function.at(newton.zeros).slope
    with np.errstate(divide="ignore"):
        errors = np.maximum(newton.last_step, _NOISE * min(scale * width - np.pi, 1) / abs(slopes))
    is_sound = ~newton.lost & (errors < _TOLERATED * scale)
    is_real = abs(newton.zeros.imag) < 100 * errors + 1e-11 * scale
    zeros = np.where(is_real, newton.zeros.real, newton.zeros)
    return zeros[is_sound], is_sound.sum() != whole.zeros
