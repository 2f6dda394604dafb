"""Every zero of a(λ) above the real axis: located on coarse cells, polished, and counted again."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._support.warnings import PrecisionWarning, ResolutionWarning, warn
from ..cells import COARSEST, cell_count, interpolated
from ..near import LEAST_HEIGHT
from ..row import Row
from .contours import Rectangle
from .counting import Kicks
from .function import Function

# A field whose ∫|ψ| is below π/2 holds no soliton (Klaus and Shaw).
_LEAST_AREA = 1.5
# Any soliton's Fourier transform peaks at π. The search leaves out the frequencies at which the
# pulse's is below the first of these, and only if zeros are then missing, the second.
_FAINT = 0.7, 0.02
# In units of 1/width. The search begins below the axis, so that coarse cells lose no zero near it.
_FLOOR, _COUNTED_FROM = -0.3, 0.5
# Rounding keeps Newton's method from settling on a sensitive zero. Steps above the first of these
# shares of its height are reported, and above the second it is not taken for a zero.
_QUIET_JITTER, _MOST_JITTER = 1e-7, 1e-2


class Finding(NamedTuple):
    zeros: np.ndarray
    jitter: np.ndarray  # Newton's last step at each, as a share of its height
    floor: float  # none was looked for below this Im λ
    lost: int  # those that a contour held, but Newton's method did not reach


def bound_states(row: Row) -> np.ndarray:
    """For a concrete row in double precision."""
    psi, width = np.asarray(row.psi), float(row.width)
    fine = np.abs(interpolated(psi, 4 * len(psi)))
    if fine.mean() * width < _LEAST_AREA:
        return np.zeros(0, complex)
    kicks = functools.cache(lambda refinement: Kicks(psi, width, refinement))
    for finding in _ever_closer_looks(row, fine.max()):
        dispute = _dispute(finding, kicks, width)
        if dispute is None or finding.lost:  # no closer look gets past rounding
            break
    if dispute is not None:
        warn(
            f"two counts of the eigenvalues differ: {dispute}, so some may be missing or spurious. "
            "Raise nt, crop the box around the pulse, or smooth its noise",
            ResolutionWarning,
        )
    _warn_of_rounding(finding, max(_QUIET_JITTER, 0.0 if row.rtol is None else float(row.rtol)))
    zeros = finding.zeros[finding.zeros.imag > LEAST_HEIGHT * np.abs(psi).max()]
    return zeros[np.argsort(-zeros.imag, kind="stable")]


def _ever_closer_looks(row: Row, peak: float) -> Iterator[Finding]:
    """A weak soliton is a narrow feature on the axis, which samples far apart can step over."""
    width = float(row.width)
    for faint in _FAINT:
        corner, size = _region(np.asarray(row.psi), width, peak, faint)
        function = _coarsest_that_serves(row, corner, size, peak)
        function.searched = corner.real, corner.real + size.real
        rectangle, spacing = Rectangle(function, corner, size), size.real / 64
        while True:
            whole = rectangle.whole(spacing)
            if np.isnan(whole.zeros) and corner.imag < peak:
                corner = complex(corner.real, max(3 * corner.imag, 1 / width, peak / 100))
                rectangle = Rectangle(function, corner, size)
                continue
            zeros, jitter = _polished(row, function, rectangle.guesses(whole, spacing))
            yield Finding(zeros, jitter, corner.imag, int(np.nan_to_num(whole.zeros)) - len(zeros))
            if spacing * width < 1:
                break
            spacing /= 8


def _region(psi: np.ndarray, width: float, peak: float, faint: float) -> tuple[complex, complex]:
    """A rectangle's lower left corner, and its sides. No eigenvalue is higher than the peak."""
    transform = np.abs(np.fft.fft(psi, 2 * len(psi))) * width / len(psi)
    speeds = -np.pi * np.fft.fftfreq(2 * len(psi), width / len(psi))
    strong = speeds[transform >= min(faint, transform.max() / 2)]
    # The uneven margins keep the lines that halve it off the imaginary axis, where zeros often are.
    margin = peak / 2 + 2 / width
    corner = complex(strong.min() - 1.0713 * margin, _FLOOR / width)
    return corner, complex(strong.max() + 1.2291 * margin, 1.0871 * peak + 1 / width) - corner


def _coarsest_that_serves(row: Row, corner: complex, size: complex, peak: float) -> Function:
    """On which a(λ) is right enough, at some trial values, that no zero crosses the floor."""
    shares = np.linspace(0, 1, 24)
    trials = corner + np.append(
        shares * size.real, shares * size.real + 1j * (shares * 5 % 1) * size.imag
    )
    width, reach = float(row.width), np.abs(trials).max() + peak
    stride, allowed = COARSEST, min(0.03, 3 / (width * peak))
    while stride > 1 and reach * width * stride > 3 * cell_count(len(row.psi)):
        stride //= 2
    function, coarse = Function(row, stride), None
    while stride > 1:
        logs = function.logarithm(trials)[0]
        with np.errstate(all="ignore"):
            if coarse is not None and np.abs(np.expm1(logs - coarse)).max() < allowed:
                break
        stride //= 2
        function, coarse = Function(row, stride), logs
    return function


def _polished(row: Row, function: Function, zeros: np.ndarray) -> tuple[np.ndarray, ...]:
    """On the finest cells, or with `rtol` on ever finer ones until they agree."""
    stride, newton = function.stride, function.polished(zeros)
    while stride > 1 and len(zeros):
        stride = 1 if row.rtol is None else stride // 2
        zeros, newton = newton.zeros, function.refined(stride).polished(newton.zeros)
        if row.is_settled(stride, newton.zeros - zeros, abs(zeros)):
            break
    jitter = newton.jitter(function.width)
    is_zero = jitter < _MOST_JITTER
    return newton.zeros[is_zero], jitter[is_zero]


def _dispute(finding: Finding, kicks: Callable[[int], Kicks], width: float) -> str | None:
    zeros, _, floor, lost = finding
    if lost:
        return f"a contour holds {len(zeros) + lost} zeros, and Newton's method found {len(zeros)}"
    height = max(floor, 0) + _COUNTED_FROM / width
    for refinement in (1, 4):  # the count has errors too
        count, blur = kicks(refinement).zeros_above(height), kicks(refinement).blur
        if (zeros.imag > height + blur).sum() <= count <= (zeros.imag > height - blur).sum():
            return None
    return (
        f"{(zeros.imag > height).sum()} were found above Im λ = {height:.2g}, and the turns of "
        f"a(λ) along that line show {count:.0f}"
    )


def _warn_of_rounding(finding: Finding, tolerated: float) -> None:
    zeros, jitter, floor, _ = finding
    if floor > 0:
        warn(
            "this pulse reflects so nearly all of some frequencies that rounding hides a(λ) near "
            f"the real axis: eigenvalues with Im λ below {floor:.2g} may be missing",
            PrecisionWarning,
        )
    if jitter.max(initial=0) > tolerated:
        warn(
            f"the eigenvalue {zeros[jitter.argmax()]:.6g} is so sensitive that rounding may move "
            f"it by {10 * jitter.max():.0e} of its height, as happens at a multiple eigenvalue and "
            "in a strongly chirped pulse; trust no more of its digits",
            PrecisionWarning,
        )
