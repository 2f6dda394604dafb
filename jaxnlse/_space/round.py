"""What the radius of a disc and that of a sphere share: a centre, and a wall at the rim."""

import abc
import functools
from typing import ClassVar

import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace
from .._support.numerics.elementary import matmul
from .._tracing.constants import fresh
from .axis import Axis

# A field falls to 0 at the wall, so the last point alone would not show that it has come there.
_RIM, _FEWEST_IN_RIM = 1 / 32, 2


class Round(Axis):
    """Its width is the radius. A box may stand for all space, so its rim is an edge."""

    open_ends: ClassVar[tuple[int, ...]] = (0,)

    @property
    @abc.abstractmethod
    def radii(self) -> np.ndarray:
        """Those of the points, as shares of the width."""

    @property
    @abc.abstractmethod
    def shares(self) -> np.ndarray: ...

    @property
    def points(self) -> Array:
        return self.multiples(self.width, self.radii)

    @property
    def places(self) -> np.ndarray:
        return self.radii * self.size

    @property
    def middle(self) -> int:
        return 0

    def near_edge(self, share: float) -> np.ndarray:
        return np.arange(self.size)[-max(_FEWEST_IN_RIM, round(_RIM * self.size)) :]

    def waves(self, winding: int, turning_as: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The modes that have that winding, or on a sphere that degree, whatever the axis's own.

        It gives their wavenumbers times the width, and a column for each with its values at the
        points times √(shares/size). Those that the points resolve are unit vectors. `turning_as`
        puts another winding's Bessel function in their place.
        """
        from scipy.special import jv

        half, radii = (self.dimensions - 2) / 2, self.radii[:, None]
        zeros = bessel_zeros(abs(winding) + half, self.size)
        norms = abs(jv(abs(winding) + half + 1, zeros)) * np.sqrt(self.dimensions / 2)
        values = jv(abs(winding if turning_as is None else turning_as) + half, zeros * radii)
        return zeros, values / radii**half / norms * np.sqrt(self.shares / self.size)[:, None]


def bessel_zeros(order: float, count: int) -> np.ndarray:
    """The first ones of J, for an order that is whole or half."""
    return fresh(_bessel_zeros(order, count))


@functools.lru_cache(64)
def _bessel_zeros(order: float, count: int) -> np.ndarray:
    from scipy.special import jn_zeros, jv, jvp

    # They lie between those of the whole orders on either side.
    zeros = (jn_zeros(int(order), count) + jn_zeros(int(order + 0.5), count)) / 2
    for _ in range(4):
        zeros -= jv(order, zeros) / jvp(order, zeros)
    return zeros


def times_matrix(values: Array, matrix: Array) -> Array:
    """`values @ matrix`, for a real matrix. Left to itself, XLA would make that complex."""
    matrix = matrix.astype(values.real.dtype)
    if values.dtype.kind != "c":
        return matmul(values, matrix)
    parts = matmul(namespace(values).stack([values.real, values.imag]), matrix)
    return parts[0] + 1j * parts[1]
