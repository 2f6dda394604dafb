"""The radius of a sphere. r·ψ lives between two hard walls, so the modes are sin(ωr)/r."""

from typing import ClassVar, Self

import numpy as np

from .._support.aliases import Array
from .axis import Fft, plain_fft
from .round import Round
from .walls import Dirichlet


class Spherical(Round):
    kind: ClassVar[str] = "spherical"
    condition: ClassVar[str] = "falls to 0 at the rim, and has no slope at the centre"
    dimensions: ClassVar[int] = 3

    @property
    def radii(self) -> np.ndarray:
        return (np.arange(self.size) + 0.5) / self.size

    @property
    def omega(self) -> Array:
        return self._line.omega

    @property
    def volume(self) -> Array:
        return 4 / 3 * np.pi * self.width**3

    @property
    def shares(self) -> np.ndarray:
        return 3 * self.radii**2

    def to_modes(self, values: Array, fft: Fft = plain_fft) -> Array:
        return self._line.to_modes(values * np.sqrt(self.shares).astype(values.real.dtype), fft)

    def from_modes(self, modes: Array, fft: Fft = plain_fft) -> Array:
        return self._line.from_modes(modes, fft) / np.sqrt(self.shares).astype(modes.real.dtype)

    def by_series(self, values: Array, order: int) -> list[tuple[Array, Array]]:
        """By Leibniz's rule, from the derivatives of r times the function."""
        radii = self.points.astype(values.real.dtype)
        ways = [(values, 0 * values.real[..., :1])] * 2
        for done in range(1, order + 1):
            pairs = zip(self._line.by_series(radii * values, done), ways, strict=True)
            ways = [
                ((higher - done * lower) / radii, error / radii[-1])
                for (higher, error), (lower, _) in pairs
            ]
        return ways

    def wider(self) -> tuple[Self, tuple[int, int]]:
        return super().wider()[0], (0, self.size)

    @property
    def _line(self) -> Dirichlet:
        return Dirichlet(self.width, self.centre, self.size)
