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
# Its error is about 1e-13. So it serves where a is above the first of these, or its slope above
# the second times the width, as a zero then keeps its digits.
_LEAST_VALUE, _LEAST_SLOPE = 1e-6, 1e-2
_AT_ONCE = 2048


class Series:
    """For Re λ between `low` and `high`, as far as the grid reaches."""

    def __init__(self, row: Row, low: float, high: float) -> None:
        self._width = float(row.width)
        spacing, reach = np.pi / (2 * self._width), cell_count(len(row.psi)) // CELLS_A_SAMPLE
        fading = min(max(math.ceil((high - low) / spacing / 4), 2 * _SPREAD), reach // 3)
        first, last = np.clip([low // spacing, high // spacing + 1], fading - reach, reach - fading).astype(int)
        self._low, self._high, self._margin = first * spacing, last * spacing, _SPREAD / (fading * spacing)
        window = np.concatenate([fade_in(fading), np.ones(last - first + 1), fade_in(fading)[::-1]])
        values = np.asarray(column_on_the_axis(row))[1, np.arange(first - fading, last + fading + 1)]
        self._origin, self._dt = (first - fading) * spacing, 2 * self._width / len(window)
        before, side = math.ceil(self._margin / self._dt), math.isqrt(int((self._width + 2 * self._margin) / self._dt)) + 2
        places = np.arange(side * side) - before
        terms = np.fft.fft(window * values, norm="forward")[places % len(window)] * (places < len(window) - before)
        # Each exponential is the product of one from a short table and one from a long-stepped one.
        self._near, self._far = self._dt * np.arange(side), self._dt * places[::side]
        self._terms = np.stack([terms, 2j * self._dt * places * terms]).reshape(2 * side, side)

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where it serves, and there a and its derivative."""
        is_near = (self._low <= values.real) & (values.real <= self._high)
        is_near &= (values.imag * self._margin < 1) & (values.imag * self._width > -2)
        parts = np.array_split(values[is_near], 1 + is_near.sum() // _AT_ONCE)
        a, slope = found = np.concatenate([self._summed(part) for part in parts], axis=1)
        serves = (abs(a) > _LEAST_VALUE) | (abs(slope) > _LEAST_SLOPE * self._width)
        is_near[is_near] = serves
        return is_near, found[:, serves]

    def _summed(self, values: np.ndarray) -> np.ndarray:
        near, far = (np.exp(2j * np.outer(own, values - self._origin)) for own in (self._near, self._far))
        return ((self._terms @ near).reshape(2, *far.shape) * far).sum(axis=1)
