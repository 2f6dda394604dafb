"""The radius of a disc or a cylinder, for fields that go round it as e^{imφ}.

Its modes are J_m(ωr), and its points lie at the zeros of the next mode. The transform is Hankel's,
in the form of Guizar-Sicairos and Gutiérrez-Vega (2004): one symmetric matrix.
"""

import dataclasses
import functools
from typing import ClassVar, Self

import numpy as np

from .._support.aliases import Array
from .._tracing.constants import fresh
from .axis import Axis, Fft, plain_fft
from .round import Round, bessel_zeros, times_matrix

# A step's work and the matrix's memory grow as the square of the points.
MOST_POINTS = 4096
_MOST_POLISHINGS = 8


class Radial(Round):
    matrix: Array | None = None

    kind: ClassVar[str] = "radial"
    condition: ClassVar[str] = "falls to 0 at the rim, and rises as r^|winding| from the centre"
    dimensions: ClassVar[int] = 2

    @property
    def radii(self) -> np.ndarray:
        zeros = self._zeros
        return zeros[:-1] / zeros[-1]

    @property
    def omega(self) -> Array:
        return self.multiples(1 / self.width, self._zeros[:-1])

    @property
    def volume(self) -> Array:
        return np.pi * self.width**2

    @property
    def shares(self) -> np.ndarray:
        return fresh(_shares(abs(self.winding), self.size))

    def ready(self) -> Self:
        return dataclasses.replace(self, matrix=self._matrix)

    def to_modes(self, values: Array, fft: Fft = plain_fft) -> Array:
        return times_matrix(values * self._roots(values), self._matrix)

    def from_modes(self, modes: Array, fft: Fft = plain_fft) -> Array:
        return times_matrix(modes, self._matrix.T) / self._roots(modes)

    def by_series(self, values: Array, order: int) -> list[tuple[Array, Array]]:
        """A field's slope has the other parity in r, and so may |ψ|²."""
        winding, scale = abs(self.winding), (self.width**order).astype(values.real.dtype)
        found = []
        for series in (winding, abs(winding - 1)):
            analysis, synthesis = fresh(_series(winding, self.size, series, order))
            terms = times_matrix(values, analysis)
            found.append(
                (times_matrix(terms, synthesis) / scale, self.error_of(self.size * terms, order))
            )
        return found

    def of_intensities(self) -> Axis:
        return _Unwound(self.width, self.centre, self.size, self.winding) if self.winding else self

    def wider(self) -> tuple[Self, tuple[int, int]]:
        """The points stay where they are if the radius grows as the next zero does."""
        wide = self.with_size(2 * self.size)
        width = self.width * wide._zeros[-1] / self._zeros[-1]
        return dataclasses.replace(wide, width=width), (0, self.size)

    @property
    def _zeros(self) -> np.ndarray:
        return bessel_zeros(abs(self.winding), self.size + 1)

    @property
    def _matrix(self) -> Array:
        return fresh(_matrix(abs(self.winding), self.size)) if self.matrix is None else self.matrix

    def _roots(self, like: Array) -> np.ndarray:
        return np.sqrt(self.size * self.shares).astype(like.real.dtype)


class _Unwound(Radial):
    """The modes of winding 0 at the points of another, which integrate |ψ|² times them exactly."""

    @property
    def omega(self) -> Array:
        return self.multiples(1 / self.width, bessel_zeros(0, self.size))

    @property
    def _matrix(self) -> Array:
        return fresh(_unwound_matrix(abs(self.winding), self.size))


@functools.lru_cache(4)
def _unwound_matrix(winding: int, size: int) -> np.ndarray:
    return Radial(np.ones(()), np.zeros(()), size, winding).waves(0)[1]


@functools.lru_cache(16)
def _shares(order: int, size: int) -> np.ndarray:
    from scipy.special import jv

    zeros = bessel_zeros(order, size + 1)
    return 4 * size / (zeros[-1] * jv(order + 1, zeros[:-1])) ** 2


@functools.lru_cache(4)
def _matrix(order: int, size: int) -> np.ndarray:
    """The formula's is its own inverse only to some 1e-9. Newton and Schulz's steps mend that."""
    from scipy.special import j0, j1, jv

    zeros, roots = bessel_zeros(order, size + 1), np.sqrt(_shares(order, size) / size)
    bessel = {0: j0, 1: j1}.get(order, functools.partial(jv, order))
    matrix = bessel(np.outer(zeros[:-1], zeros[:-1]) / zeros[-1])
    matrix *= np.outer(roots, roots) * (zeros[-1] / 2)
    for _ in range(_MOST_POLISHINGS):
        defect = np.eye(size) - matrix @ matrix
        matrix += matrix @ defect / 2
        if abs(defect).max() < 1e-9:  # what is left is about its square
            break
    return (matrix + matrix.T) / 2


@functools.lru_cache(8)
def _series(winding: int, size: int, order: int, derivative: int) -> tuple[np.ndarray, np.ndarray]:
    """From values to the terms of a series in J of that order, and from those to a derivative."""
    from scipy.special import jv, jvp

    zeros = bessel_zeros(winding, size + 1)
    # At the rim, a field of winding 0 has a slope that a series of J₁'s own zeros would miss.
    omega = bessel_zeros(min(order, winding), size)[:, None]
    phases = omega * zeros[:-1] / zeros[-1]
    return np.linalg.inv(jv(order, phases)), omega**derivative * jvp(order, phases, derivative)
