"""An axis between two walls, which lie half a spacing beyond its first and last points.

A field goes on behind a wall as its own mirror image, odd or even. So its modes are sines or
cosines. Either series costs one FFT of the points, taken in Makhoul's order.
"""

from typing import ClassVar

import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace
from .axis import Axis, Fft, plain_fft
from .periodic import Periodic


class Walls(Axis):
    mirror: ClassVar[int]  # the sign of a field's image
    slides: ClassVar[bool] = True

    def by_series(self, values: Array, order: int) -> list[tuple[Array, Array]]:
        """|ψ|² is even where ψ is odd, and so is ψ's slope."""
        return [self._by_image(values, sign, order) for sign in (self.mirror, -self.mirror)]

    def slope(self, psi: Array) -> Array:
        """With no odd image, it is skew, so that a term made of it keeps the norm."""
        return self._by_image(psi, max(self.mirror, 0), 1)[0]

    def shifted(self, psi: Array, distance: Array) -> Array:
        return self._ring().shifted(self._with_image(psi, self.mirror), distance)[..., : self.size]

    def _ring(self) -> Periodic:
        return Periodic(2 * self.width, self.centre, 2 * self.size)

    def _with_image(self, values: Array, sign: int) -> Array:
        return namespace(values).concatenate([values, sign * values[..., ::-1]], axis=-1)

    def _by_image(self, values: Array, sign: int, order: int) -> tuple[Array, Array]:
        """A derivative, and its error."""
        ring = self._ring()
        # The highest sine's slope is 0 at every point.
        factors = 1j ** (order % 4) * ring.omega**order * ((ring.heights < 1) | (order % 2 == 0))
        modes = ring.to_modes(self._with_image(values, sign))
        found = ring.from_modes(modes * factors.astype(modes.dtype))[..., : self.size]
        return found if values.dtype.kind == "c" else found.real, ring.error_of(modes, order)


class Dirichlet(Walls):
    """Hard walls. Its modes are √2·sin(ω·(t + width/2))."""

    kind: ClassVar[str] = "dirichlet"
    condition: ClassVar[str] = "falls to 0 at the walls"
    mirror: ClassVar[int] = -1

    @property
    def omega(self) -> Array:
        return self.multiples(np.pi / self.width, np.arange(1.0, self.size + 1))

    def to_modes(self, values: Array, fft: Fft = plain_fft) -> Array:
        """With every other sign changed, the sines are the cosines in reverse order."""
        return _cosine_series(_alternated(values), fft)[..., ::-1]

    def from_modes(self, modes: Array, fft: Fft = plain_fft) -> Array:
        return _alternated(_sum_of_cosines(modes[..., ::-1], fft))


class Neumann(Walls):
    """Walls at which a field has no slope. Its modes are 1 and √2·cos(ω·(t + width/2))."""

    kind: ClassVar[str] = "neumann"
    condition: ClassVar[str] = "has no slope at the walls"
    mirror: ClassVar[int] = 1
    open_ends: ClassVar[tuple[int, ...]] = 0, -1

    @property
    def omega(self) -> Array:
        return self.multiples(np.pi / self.width, np.arange(self.size, dtype=float))

    def to_modes(self, values: Array, fft: Fft = plain_fft) -> Array:
        return _cosine_series(values, fft)

    def from_modes(self, modes: Array, fft: Fft = plain_fft) -> Array:
        return _sum_of_cosines(modes, fft)


def _cosine_series(values: Array, fft: Fft) -> Array:
    """The DCT-II. The FFT of the even points, and then the odd ones backward, pairs k with −k."""
    xp, size = namespace(values), values.shape[-1]
    modes = fft(xp.concatenate([values[..., ::2], values[..., 1::2][..., ::-1]], axis=-1), False)
    twiddles = (_twiddles(size) * _norms(size) / 2).astype(modes.dtype)
    return twiddles * modes + twiddles.conj() * _opposite(modes)


def _sum_of_cosines(modes: Array, fft: Fft) -> Array:
    xp, size = namespace(modes), modes.shape[-1]
    twiddles = (_twiddles(size).conj() / _norms(size)).astype(np.result_type(modes.dtype, 1j))
    partners = -1j * twiddles * (np.arange(size) > 0)
    values = fft(twiddles * modes + partners * _opposite(modes), True)
    half = (size + 1) // 2
    # For an odd size, the middle value stands in for a last odd point, which is then dropped.
    pairs = xp.stack([values[..., :half], values[..., ::-1][..., :half]], axis=-1)
    return pairs.reshape(*values.shape[:-1], 2 * half)[..., :size]


def _opposite(modes: Array) -> Array:
    return namespace(modes).concatenate([modes[..., :1], modes[..., :0:-1]], axis=-1)


def _twiddles(size: int) -> np.ndarray:
    return np.exp(-0.5j * np.pi * np.arange(size) / size)


def _norms(size: int) -> np.ndarray:
    return np.where(np.arange(size) > 0, np.sqrt(2), 1)


def _alternated(values: Array) -> Array:
    return values * (1 - 2 * (np.arange(values.shape[-1]) % 2)).astype(values.real.dtype)
