"""a(λ) near the real axis as a Fourier series, for a long record with hundreds of faint zeros.

a is band-limited by the box's width. Faded out beyond the range that is searched, it is a short sum
of exponentials, which costs a hundredth of a crossing of the box. Its error is absolute, though.
"""

import math

import numpy as np

from ..cells import CELLS_A_SAMPLE, cell_count
from ..radiation import column_on_the_axis, fade_in
from ..row import Row

# Fading over a range δ of λ spreads the terms by this over δ.
_SPREAD = 42
# Its error is below 1e-13. So it serves where a is above the first of these, or changes by the
# second over the range, as a zero then keeps its digits.
_LEAST_VALUE, _LEAST_CHANGE = 1e-9, 1e-2
_AT_ONCE = 1024


class Series:
    """For Re λ between `low` and `high`, as far as the grid reaches."""

    def __init__(self, row: Row, low: float, high: float) -> None:
        self._width = float(row.width)
        spacing, reach = np.pi / (2 * self._width), cell_count(len(row.psi)) // CELLS_A_SAMPLE
        fading = min(max(math.ceil((high - low) / spacing / 4), 2 * _SPREAD), reach // 3)
        ends = np.array([low // spacing, high // spacing + 1], int)
        first, last = ends.clip(fading - reach, reach - fading)
        self._low, self._high, self._origin = spacing * np.array([first, last, first - fading])
        self._margin = _SPREAD / (fading * spacing)
        window = np.concatenate([fade_in(fading), np.ones(last - first + 1), fade_in(fading)[::-1]])
        a = np.asarray(column_on_the_axis(row))[1, np.arange(first - fading, last + fading + 1)]
        self._dt = 2 * self._width / len(window)
        self._before = math.ceil(self._margin / self._dt)
        terms = np.roll(np.fft.fft(window * a, norm="forward"), self._before)
        terms = terms[: len(window) // 2 + 2 * self._before]
        # As a square, they are summed by a product of matrices.
        side = math.isqrt(len(terms)) + 1
        terms = np.pad(terms, (0, side**2 - len(terms)))
        t = self._dt * (np.arange(side**2) - self._before)
        self._terms = np.stack([terms, 2j * t * terms]).reshape(2 * side, side)

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where it serves, and there a and its derivative."""
        is_near = (self._low <= values.real) & (values.real <= self._high)
        is_near &= (values.imag * self._margin < 1) & (values.imag * self._width > -2)
        parts = np.array_split(values[is_near], 1 + is_near.sum() // _AT_ONCE)
        a, slope = found = np.concatenate([self._summed(part) for part in parts], axis=1)
        serves = (abs(a) > _LEAST_VALUE) | (abs(slope) * (self._high - self._low) > _LEAST_CHANGE)
        is_near[is_near] = serves
        return is_near, found[:, serves]

    def _summed(self, values: np.ndarray) -> np.ndarray:
        side, exponents = self._terms.shape[1], 2j * self._dt * (values - self._origin)
        near, far = (np.vander(np.exp(n * exponents), side, increasing=True) for n in (1, side))
        rows = (near @ self._terms.T).reshape(-1, 2, side)
        return np.einsum("nkj,nj->kn", rows, far) * np.exp(-self._before * exponents)
