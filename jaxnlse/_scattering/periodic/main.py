"""The main spectrum: the low gaps from Hill's matrix, and the high ones from the monodromy."""

import numpy as np

from ..._support.warnings import PrecisionWarning, warn
from .hill import CLOSED, Hill, Points
from .monodromy import Monodromy

_TOLERATED = 1e-8  # a larger error, as a share of the field's scale, is reported
# In shares of the gaps' spacing: the step for a slope, and the last step of Newton's method.
_NUDGE, _SETTLED = 1e-6, 1e-7
_MOST_STEPS = 12


def main_points(hill: Hill, monodromy: Monodromy, nt: int) -> Points:
    """In the closed upper half plane, as far as the grid's highest mode can open a gap."""
    low, last = hill.low_points()
    gaps = np.arange(last + 1, nt // 2 + 1)
    high = _high_points(hill, monodromy, np.append(-gaps, gaps))
    values, signs, errors = map(np.concatenate, zip(low, high, strict=True))
    closed, tolerated = CLOSED * hill.scale, _TOLERATED * hill.scale
    is_real = abs(values.imag) <= np.clip(errors, closed / 10, tolerated)
    values = np.where(is_real, values.real, values)
    kept = np.flatnonzero(values.imag >= 0)
    kept = kept[np.lexsort((values.real[kept], -np.round(values.imag[kept] / closed)))]
    if errors[kept].max(initial=0) > tolerated:
        worst = kept[errors[kept].argmax()]
        warn(
            f"the main spectrum's point {values[worst]:.6g} is so sensitive that rounding may move "
            f"it by {errors[worst]:.0e}, as happens near a multiple point and in a strongly "
            "chirped field; trust no more of its digits",
            PrecisionWarning,
        )
    return Points(values[kept], signs[kept], errors[kept])


def _high_points(hill: Hill, monodromy: Monodromy, gaps: np.ndarray) -> Points:
    """Near such a gap the monodromy's traceless part X is small and linear in λ, and Δ² = 1 − X·X.

    The two points follow from X where it is least. Δ itself would give them to half the digits.
    """
    if not len(gaps):
        return Points(*np.zeros((3, 0)))
    centres, nudge = hill.place_of(gaps), _NUDGE * hill.spacing
    weights = np.array([[hill.sign], [hill.sign], [1]])

    def dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return (weights * one * other).sum(axis=0)

    for _ in range(_MOST_STEPS):
        upper, lower = monodromy.on_the_axis(np.append(centres, centres + nudge))
        here, ahead = np.split(np.stack([upper.real, upper.imag, lower.imag]), 2, axis=1)
        slopes = (ahead - here) / nudge
        steps = -dot(here, slopes) / dot(slopes, slopes)
        centres = centres + np.clip(steps, -hill.spacing / 4, hill.spacing / 4)
        if abs(steps).max() < _SETTLED * hill.spacing:
            break
    least = here + steps * slopes
    halves = np.sqrt(-dot(least, least) / dot(slopes, slopes) + 0j)
    halves = np.where(abs(halves) > CLOSED * hill.scale, halves, 0)
    signs = np.where(gaps % 2, -1, 1)
    is_astray = np.sign(lower.real[: len(gaps)]) != signs
    errors = _NUDGE * abs(steps) + (abs(steps) ** 2 + abs(halves) ** 2) / hill.spacing
    errors = np.where(is_astray, hill.spacing, errors)
    points = np.append(centres - halves, centres + halves)
    return Points(points, np.tile(signs, 2), np.tile(errors, 2))
