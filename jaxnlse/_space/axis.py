"""What every kind of axis has: its points, their weights, and a transform to its modes.

Its methods take arrays that have this axis last. Modes are scaled as an FFT's are, so that
Σ|modes|² is `size` times Σ shares·|ψ|².
"""

import abc
import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, Self

import equinox as eqx
import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace
from .._support.modules import QuickModule
from .._support.numerics.elementary import absolute
from .interpolation import STENCIL, differentiated, interpolated

# A periodic FFT along the last axis, or with True its inverse. It may be the kernel's.
Fft = Callable[[Array, bool], Array]

# Each kind of axis, under the word that `Box` takes as its `boundary`.
KINDS: dict[str, type["Axis"]] = {}

# A series is taken over an earlier one if it errs so many times less.
_CLEARLY = 10
# Polynomials count only where two of different degree agree to this share. At an end they may agree
# by chance, so they must seem so many times better than the series.
_SETTLED, _BEYOND_CHANCE = 1e-2, 1e3


def plain_fft(values: Array, inverse: bool) -> Array:
    fft = namespace(values).fft
    return fft.ifft(values) if inverse else fft.fft(values)


class Axis(QuickModule):
    """The defaults suit evenly spaced points between two walls, with modes by rising wavenumber."""

    width: Array  # it has leading axes if its box came out of vmap
    centre: Array
    size: int = eqx.field(static=True)
    winding: int = eqx.field(static=True, default=0)

    kind: ClassVar[str]
    # What a smooth field does at its ends, as in "check that psi0 …".
    condition: ClassVar[str] = "meets the boundary condition"
    # Those of space that it stands for.
    dimensions: ClassVar[int] = 1
    is_periodic: ClassVar[bool] = False
    # Whether a field can be moved along it, by `shifted`.
    slides: ClassVar[bool] = False
    # The indices of the ends at which a field may have its peak.
    open_ends: ClassVar[tuple[int, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "kind" in vars(cls):
            KINDS[cls.kind] = cls

    @property
    def points(self) -> Array:
        return self.multiples(self.width / self.size, self.places)

    @property
    @abc.abstractmethod
    def omega(self) -> Array:
        """The wavenumber of each mode, in the order in which `to_modes` gives them."""

    @property
    def ascending_omega(self) -> Array:
        """The wavenumbers in the order in which users have them."""
        return self.omega

    @abc.abstractmethod
    def to_modes(self, values: Array, fft: Fft = plain_fft) -> Array: ...

    @abc.abstractmethod
    def from_modes(self, modes: Array, fft: Fft = plain_fft) -> Array: ...

    def ready(self) -> Self:
        """With any tables as leaves, so that no compiled program holds a copy of them."""
        return self

    def derivative(self, values: Array, order: int) -> Array:
        """Of any smooth function, whether or not it meets the boundary condition.

        For each row, the first series serves unless another errs far less. Local polynomials take
        over only where that series rings at an end, since it is the better of the two inside.
        """
        xp, spacing = namespace(values, self), (self.width / self.size).astype(values.real.dtype)
        rough, local = (
            differentiated(values, self.places, order, order + more) / spacing**order
            for more in (STENCIL - 1, STENCIL + 1)
        )
        error, size = (_largest(part) for part in (local - rough, local))
        size += _largest(values) / (self.size * spacing) ** order
        is_fit = (error < _SETTLED * size) & (self.size > 2 * STENCIL)
        (found, least), *others = self.by_series(values, order) or [(local, error)]
        rounding = 10 * np.finfo(values.dtype).eps * _largest(values) * (np.pi / spacing) ** order
        for other, doubt in others:
            is_better = _CLEARLY * (doubt + rounding) < least
            found, least = xp.where(is_better, other, found), xp.where(is_better, doubt, least)
        ringing = xp.minimum(least, _largest((found - local)[..., :: self.size - 1 or 1]))
        is_better = _BEYOND_CHANCE * error + _CLEARLY * rounding < ringing
        return xp.where(is_fit & is_better, local, found)

    def by_series(self, values: Array, order: int) -> list[tuple[Array, Array]]:
        """That derivative by each series that may suit, with its `error_of` those modes."""
        return []

    def error_of(self, modes: Array, order: int) -> Array:
        """A derivative's, for each row. The highest modes stand in for the missing ones."""
        tail = absolute(modes[..., self.heights > 0.75]).sum(axis=-1, keepdims=True) / self.size
        return 4 * tail * (np.pi * self.size / self.width).astype(tail.dtype) ** order

    def slope(self, psi: Array) -> Array:
        """The first derivative of a field."""
        return self.derivative(psi, 1)

    def interpolated(self, values: Array, size: int) -> Array:
        """Any smooth function at so many points across the same width, by local polynomials."""
        return interpolated(values, self.places / self.size, self.with_size(size).places / size)

    def shifted(self, psi: Array, distance: Array) -> Array:
        """ψ(t + distance), if the axis `slides`."""
        raise NotImplementedError

    def of_intensities(self) -> "Axis":
        """The axis whose modes suit a real function of the field, such as |ψ|²."""
        return self

    @property
    def volume(self) -> Array:
        return self.width

    @property
    def shares(self) -> np.ndarray | None:
        """Each point's weight over volume/size, or None if they are all 1."""
        return None

    @property
    def weights(self) -> Array:
        shares = self.shares
        return self.multiples(
            self.volume / self.size, np.ones(self.size) if shares is None else shares
        )

    @property
    def places(self) -> np.ndarray:
        """Each point's distance from the `middle`, in spacings."""
        return np.arange(self.size) - (self.size - 1) / 2

    @property
    def middle(self) -> int:
        """The index of the point where a cloud in a trap would be densest."""
        return self.size // 2

    @property
    def heights(self) -> np.ndarray:
        """Each mode's wavenumber, roughly, as a share of the highest."""
        return np.arange(1, self.size + 1) / self.size

    @property
    def highest(self) -> int:
        """The index of the highest mode. That of the lowest is 0."""
        return self.size - 1

    def near_edge(self, share: float) -> np.ndarray | None:
        """The indices within that share of the width from where a field outgrows the box.

        None means that it cannot: a wall is part of the problem.
        """
        return None

    def neighbours(self, values: Array, along: int) -> tuple[Array, Array]:
        """The values one point back and one ahead. The ends are mirrors."""
        index, last = np.arange(self.size), self.size - 1
        return values.take(abs(index - 1), along), values.take(last - abs(last - index - 1), along)

    def offsets(self, start: Any) -> Array:
        """From the point or mode with that index to each of them."""
        return namespace(start).arange(self.size) - start

    def with_size(self, size: int) -> Self:
        return type(self)(self.width, self.centre, size, self.winding)

    def resampled(self, values: Array, size: int) -> Array:
        """A field at so many points across the same width, with as many of its modes as fit."""
        modes = self.to_modes(values)[..., :size] * (size / self.size)
        room = [(0, 0)] * (modes.ndim - 1) + [(0, size - modes.shape[-1])]
        found = self.with_size(size).from_modes(namespace(modes).pad(modes, room))
        return found if values.dtype.kind == "c" else found.real

    def wider(self) -> tuple[Self, tuple[int, int]]:
        """With twice the points, which include these; and how many come before and after them."""
        wide = dataclasses.replace(self.with_size(2 * self.size), width=2 * self.width)
        return wide, (self.size - self.size // 2, self.size // 2)

    @staticmethod
    def multiples(unit: Array, numbers: Array) -> Array:
        """Along a new last axis."""
        unit = namespace(unit).asarray(unit)
        return unit[..., None] * numbers.reshape(*[1] * unit.ndim, -1)


def _largest(values: Array) -> Array:
    return absolute(values).max(axis=-1, keepdims=True)
