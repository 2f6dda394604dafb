"""An axis whose two ends are joined, and whose modes are e^{iωt}."""

import dataclasses
import functools
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace
from .._support.numerics.elementary import phasor
from .._tracing.state import is_traced
from .axis import Axis, Fft, plain_fft


class Periodic(Axis):
    """Its modes are in the order of an FFT."""

    wavenumbers: Array | None = None  # XLA would else make them anew in each step

    kind: ClassVar[str] = "periodic"
    condition: ClassVar[str] = "is smooth across the box's edges"
    is_periodic: ClassVar[bool] = True
    slides: ClassVar[bool] = True

    @classmethod
    def of_size(cls, size: int) -> Self:
        """For rows that come with no box. Their points are one apart."""
        return cls(np.array(size, float), np.zeros(()), size)

    @property
    def points(self) -> Array:
        spacing = self.width / self.size
        return self.multiples(self.centre, np.ones(1)) + self.multiples(spacing, self._counted())

    @property
    def omega(self) -> Array:
        if self.wavenumbers is not None:
            return self.wavenumbers
        periods = jnp.fft.ifftshift(self._counted()) if is_traced(self.width) else self.periods
        return self.multiples(2 * np.pi / self.width, periods)

    @property
    def ascending_omega(self) -> Array:
        return self.multiples(2 * np.pi / self.width, self._counted())

    @property
    def periods(self) -> np.ndarray:
        """How many of them each mode has in the box."""
        return _periods(self.size)

    def ready(self) -> Self:
        return dataclasses.replace(self, wavenumbers=self.omega)

    def to_modes(self, values: Array, fft: Fft = plain_fft) -> Array:
        return fft(values, False)

    def from_modes(self, modes: Array, fft: Fft = plain_fft) -> Array:
        return fft(modes, True)

    def derivative(self, values: Array, order: int) -> Array:
        factors = 1j ** (order % 4) * self.omega**order
        if values.dtype.kind != "c":
            return self.multiplied_real(values, factors)
        modes = self.to_modes(values)
        return self.from_modes(modes * factors.astype(modes.dtype))

    def multiplied_real(self, values: Array, factors: Array) -> Any:
        """Real values with factors on their modes that keep them so. Half the modes will do."""
        fft = namespace(values, factors).fft
        modes = fft.rfft(values)
        return fft.irfft(modes * factors[..., : modes.shape[-1]].astype(modes.dtype), self.size)

    def shifted(self, psi: Array, distance: Array) -> Array:
        return self.from_modes(phasor(distance * self.omega) * self.to_modes(psi))

    @property
    def places(self) -> np.ndarray:
        return np.arange(self.size) - self.size // 2

    @property
    def heights(self) -> np.ndarray:
        return abs(self.periods) / self.highest

    @property
    def highest(self) -> int:
        return self.size // 2

    def near_edge(self, share: float) -> np.ndarray:
        index = np.arange(self.size)
        return np.flatnonzero(np.minimum(index, self.size - index) <= share * self.size)

    def neighbours(self, values: Array, along: int) -> tuple[Array, Array]:
        roll = namespace(values).roll
        return roll(values, 1, along), roll(values, -1, along)

    def offsets(self, start: Any) -> Array:
        """The short way round."""
        return (super().offsets(start) + self.middle) % self.size - self.middle

    def resampled(self, values: Array, size: int) -> Array:
        """To half or twice the points, which share the middle one."""
        if size < self.size:
            return values[..., size % 2 :: 2]
        half_shift = np.exp(1j * np.pi * self.periods / self.size)
        if self.size % 2 == 0:
            half_shift[self.highest] = 0  # the highest mode is taken as a cosine
        between = self.from_modes(self.to_modes(values) * half_shift)
        return self.interleaved(values, between if values.dtype.kind == "c" else between.real)

    def interleaved(self, values: Array, between: Array) -> Array:
        """On twice the points, given the values half a spacing after each of these."""
        xp = namespace(values)
        doubled = xp.stack([values, between], axis=-1).reshape(*values.shape[:-1], 2 * self.size)
        return xp.roll(doubled, self.size % 2, axis=-1)

    def _counted(self) -> Array:
        """The `places`, in a form that adds no large constant to a traced program."""
        return namespace(self.width).arange(self.size, dtype=float) - self.size // 2


@functools.lru_cache(16)
def _periods(size: int) -> np.ndarray:
    found = np.fft.ifftshift(np.arange(size) - size // 2)
    found.flags.writeable = False
    return found
