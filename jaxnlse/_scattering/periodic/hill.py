"""The low part of the main spectrum, as the eigenvalues of Hill's matrix.

That is the Lax system in Fourier modes. One matrix has the periodic solutions, for which the
discriminant is 1, and one those that change sign.
"""

import math
from typing import NamedTuple

import numpy as np

from ..cells import modes_of

MOST_MODES = 1500
"""The most Fourier modes for each of the two entries of a solution."""
# A mode below this share of the field's scale changes the eigenvalues only by its square.
_WEAK = 3e-7
_AIM = 1e-12  # for the error that the missing modes cause, as a share of that scale
# Two eigenvalues are one if their errors come to a tenth of their distance, up to this share.
_WIDEST_DOUBLE = 1e-5
CLOSED = 3e-11
"""A gap is a double point if half its width is below this share of the field's scale."""
_EPS = np.finfo(float).eps


class Points(NamedTuple):
    """Of the main spectrum, in the whole plane. A double one is there twice."""

    values: np.ndarray
    signs: np.ndarray  # the discriminant at each
    errors: np.ndarray


class Hill:
    """Gaps are numbered by n, as they lie near λ = πn/width."""

    def __init__(self, psi: np.ndarray, width: float, sign: int) -> None:
        self._wavenumbers, self._modes = modes_of(psi)
        self.sign, self.spacing, self._peak = sign, np.pi / width, float(abs(psi).max())
        self.scale = self._peak + self.spacing
        self._mean_power = float((abs(self._modes) ** 2).sum())
        is_strong = abs(self._modes) > _WEAK * self.scale
        self._band = int(abs(self._wavenumbers[is_strong]).max(initial=0))

    def place_of(self, gaps: np.ndarray) -> np.ndarray:
        """An estimate, which is close for the high modes."""
        return np.sign(gaps) * np.sqrt((self.spacing * gaps) ** 2 - self.sign * self._mean_power)

    def low_points(self) -> tuple[Points, int]:
        """And the number of the last gap. Beyond it each is narrow, and alone near its place."""
        reach = math.ceil(self._peak / self.spacing)
        last, margin = self._band + 2 * reach + 2, self._band + reach + 3
        while True:
            count = last + 2 * margin
            if count > MOST_MODES:
                raise ValueError(
                    f"this field needs {count} Fourier modes for its spectrum, and the limit is "
                    f"{MOST_MODES}; take one period only, filter out its noise, or read "
                    "floquet_discriminant at the λ that matter"
                )
            cut = float(self.place_of(np.array(last + 0.5)))
            parts, cutting = zip(*(self._points(count - odd, cut) for odd in (0, 1)), strict=True)
            points = Points(*map(np.concatenate, zip(*parts, strict=True)))
            if len(points.values) != 2 * (2 * last + 1):
                last += 1 + last // 3
            elif max(cutting) > _AIM * self.scale:
                margin += 2 + margin // 2
            else:
                return points, last

    def _points(self, count: int, cut: float) -> tuple[Points, float]:
        """With so many modes, and up to that Re λ; and the error that the missing modes cause."""
        k = self.spacing * np.arange(1 - count, count, 2)
        toeplitz = self._toeplitz(np.arange(count), count)
        matrix = np.block([[np.diag(k), -toeplitz.conj().T], [self.sign * toeplitz, -np.diag(k)]])
        values, vectors, conditions = _eigenpairs(matrix, is_hermitian=self.sign < 0)
        is_low = abs(values.real) < cut
        cutting = (self._leak(vectors[:, is_low]) ** 2).max(initial=0) / k[-1]
        errors = conditions[is_low] * (4 * _EPS * (k[-1] + self._peak) + cutting)
        values, errors = _with_doubles(values[is_low], errors, self.scale)
        return Points(values, np.full(len(values), 1 if count % 2 else -1), errors), cutting

    def _toeplitz(self, rows: np.ndarray, columns: int) -> np.ndarray:
        """Multiplying by ψ, in modes."""
        differences, highest = rows[:, None] - np.arange(columns), self._wavenumbers[-1]
        return np.pad(self._modes, 1)[np.clip(differences, -highest - 1, highest + 1) + highest + 1]

    def _leak(self, vectors: np.ndarray) -> np.ndarray:
        """The length of what ψ makes of each, in the modes that the matrix lacks."""
        (first, second), count = np.split(vectors, 2), len(vectors) // 2
        beyond = np.arange(1, self._band + 2)
        coupling = self._toeplitz(np.append(-beyond[::-1], count - 1 + beyond), count)
        leaks = coupling @ first, coupling[::-1, ::-1].conj() @ second
        return np.linalg.norm(np.concatenate(leaks), axis=0)


def _eigenpairs(matrix: np.ndarray, is_hermitian: bool) -> tuple[np.ndarray, ...]:
    """The eigenpairs, and the condition number of each eigenvalue."""
    if is_hermitian:
        values, vectors = np.linalg.eigh(matrix)
        return values + 0j, vectors, np.ones(len(values))
    values, vectors = np.linalg.eig(matrix)
    duals = np.linalg.inv(vectors + _EPS**2 * np.eye(len(values)))
    return values, vectors, np.linalg.norm(duals, axis=1)


def _with_doubles(values: np.ndarray, errors: np.ndarray, scale: float) -> tuple[np.ndarray, ...]:
    """Those that rounding cannot tell apart become their mean, which it hardly moves."""
    blur = np.clip(10 * errors, 2 * CLOSED * scale, _WIDEST_DOUBLE * scale)
    is_same = abs(values[:, None] - values) <= np.minimum(blur[:, None], blur)
    labels = np.arange(len(values))
    while (labels != (least := np.where(is_same, labels, len(values)).min(axis=1))).any():
        labels = least
    together = labels[:, None] == labels
    counts = together.sum(axis=1)
    return together @ values / counts, np.where(counts > 1, 0, errors)
