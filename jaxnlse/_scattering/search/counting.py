"""An independent count of the zeros of a(λ), over the whole upper half plane.

The field is taken as a row of kicks, h apart. Then a is a polynomial in z = e^{2iλh}, which a tree
of FFTs multiplies out, and its zeros above a line are its turns around 0 along a circle in z.
"""

import math

import numpy as np

from ..cells import interpolated

_STRONGEST_KICK = 0.35  # in radians
_SAMPLES_A_TERM = 8


class Kicks:
    def __init__(self, psi: np.ndarray, width: float, refinement: int) -> None:
        peak = np.abs(psi).max()
        fewest = max(256, len(psi), peak * width / _STRONGEST_KICK)
        count = refinement << math.ceil(math.log2(fewest))
        self._h = width / count
        self._terms = _polynomial(interpolated(psi, count) * self._h)
        self.blur = max(0.25 / width, (self._h * peak) ** 2 * peak / 10)
        """How far from its place a zero may seem to be."""

    @np.errstate(all="ignore")
    def zeros_above(self, height: float) -> float:
        terms = self._terms * np.exp(-2 * height * self._h * np.arange(len(self._terms)))
        values = np.fft.ifft(terms, _SAMPLES_A_TERM * len(terms))
        return float(np.round(np.angle(np.roll(values, -1) / values).sum() / (2 * np.pi)))


def _polynomial(areas: np.ndarray) -> np.ndarray:
    """Lowest power first. On |z| = 1, d kicks have the matrix [[zᵈ·a*, b], [−zᵈ·b*, a]]."""
    size = np.abs(areas)
    columns = np.stack([np.cos(size), 1j * areas.conj() * np.sinc(size / np.pi)])[..., None]
    while columns.shape[1] > 1:
        points = 2 * columns.shape[-1]
        a, b = np.fft.fft(columns, points)
        raised = b[::2] * (1 - 2 * (np.arange(points) % 2))  # the earlier b times zᵈ
        joined = (
            a[1::2] * a[::2] - b[1::2].conj() * raised,
            b[1::2] * a[::2] + a[1::2].conj() * raised,
        )
        columns = np.fft.ifft(joined)
    return columns[0, 0]
