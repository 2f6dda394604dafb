"""The shape of one field, and how to transform, integrate and differentiate it."""

import functools
from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._native.fourier.binding import transformed
from .._support.checks import Numeric, namespace
from .._support.elementary import power, sum_of_sizes
from .._tracing.loops import for_members
from .._tracing.state import is_traced
from .box import Box

# A component that begins unlit is judged as if it had at least this share of the field's size.
FAINTEST = 1e-4


class FieldSpace(eqx.Module):
    """A field is one periodic row, or one for each component. Axes before those count members."""

    omega: Numeric  # of each mode, in the order of an FFT's output
    dtype: np.dtype = eqx.field(static=True)
    components: tuple[int, ...] = eqx.field(static=True, default=())  # their axis, if there is one
    lanes: int | None = eqx.field(static=True, default=None)  # of the kernel, if it does the FFTs
    unlit: Numeric = None  # for each component, whether all that it gets comes from elsewhere

    @classmethod
    def of(cls, box: Box, dtype: np.dtype, lanes: int | None = None) -> Self:
        return cls(namespace(box.period).fft.ifftshift(box.omega), dtype, lanes=lanes)

    @classmethod
    def of_row(cls, psi: Numeric) -> Self:
        """For rows that come with no box. Their points are one apart."""
        return cls(2 * np.pi * np.fft.fftfreq(psi.shape[-1]), psi.dtype)

    def of_one_component(self) -> Self:
        return type(self)(self.omega, self.dtype, lanes=self.lanes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.components + self.omega.shape

    @property
    def size(self) -> int:
        """The points of one component."""
        return self.omega.size

    @property
    def real_dtype(self) -> np.dtype:
        return np.finfo(self.dtype).dtype

    def members(self, psi: Numeric) -> tuple[int, ...]:
        return psi.shape[: -len(self.shape)]

    def zeros(self, psi: Numeric) -> np.ndarray:
        """One for each member's components."""
        return np.zeros(psi.shape[:-1])

    def for_members(
        self, function: Callable[..., Any], psi: Numeric, **options: Any
    ) -> Callable[..., Any]:
        """`function` of one field, mapped over the members that `psi` has."""
        return for_members(function, len(self.members(psi)), **options)

    @property
    def wavenumbers(self) -> np.ndarray:
        """The periods that each mode has in the box."""
        return np.fft.ifftshift(self.places)

    @property
    def places(self) -> np.ndarray:
        """Of each point, counted from the middle one."""
        return np.arange(self.size) - self.size // 2

    def fft(self, psi: Numeric) -> Numeric:
        if self.lanes and is_traced(psi):
            return transformed(psi, False, self.lanes)
        return namespace(psi).fft.fft(psi)

    def ifft(self, modes: Numeric) -> Numeric:
        if self.lanes and is_traced(modes):
            return transformed(modes, True, self.lanes)
        return namespace(modes).fft.ifft(modes)

    def coefficients(self, psi: jax.Array) -> jax.Array:
        """Those of the Fourier series about the middle point, by ascending ω."""
        from_centre = jnp.fft.ifftshift(psi, axes=-1)
        return jnp.fft.fftshift(jnp.fft.fft(from_centre, norm="forward"), axes=-1)

    def sum(self, values: Numeric) -> Numeric:
        """Over each component's points or modes, as are the next three."""
        return values.sum(axis=-1)

    def mean(self, values: Numeric) -> Numeric:
        return values.mean(axis=-1)

    def max(self, values: Numeric) -> Numeric:
        return values.max(axis=-1)

    def norm(self, psi: Numeric) -> Numeric:
        """Σ|ψ|²."""
        return self.sum(power(psi))

    def total(self, numbers: Numeric) -> Numeric:
        """Over each member's components, of what one of those four gave."""
        return numbers.sum(axis=-1) if self.components else numbers

    def largest(self, numbers: Numeric) -> Numeric:
        """The same."""
        return numbers.max(axis=-1) if self.components else numbers

    def relative_square(self, square: Numeric, *fields: Numeric) -> Numeric:
        """A sum of squares for each component, as a share of its largest Σ|ψ|² in these fields.

        One that began unlit may hold no more than the others' rounding, or rise from 0 faster than
        any step can follow in proportion. So it is never taken as fainter than a share of them.
        """
        xp = namespace(fields, self.unlit)
        norms = functools.reduce(xp.maximum, (sum_of_sizes(power(own)) for own in fields))
        if self.unlit is not None:
            norms = xp.maximum(norms, xp.where(self.unlit, FAINTEST**2 * norms.sum(), 0))
        return square / xp.maximum(norms, np.finfo(norms.dtype).tiny)

    def within(self, values: Numeric, chosen: np.ndarray) -> Numeric:
        """At the points or modes where `chosen` is true, for one of the above."""
        return values[..., np.flatnonzero(chosen)]

    def spread(self, numbers: Numeric) -> Numeric:
        """One for each component, shaped to multiply the fields."""
        return numbers[..., None]

    def at_edge(self, psi: Numeric) -> Numeric:
        """Where the box wraps around."""
        return psi[..., 0]

    def derivative_factors(self, highest: int) -> list[jax.Array]:
        """What each mode is multiplied by in the derivatives of order 0 to `highest`."""
        return [(1j * self.omega.astype(complex)) ** n for n in range(highest + 1)]

    def moved_onto(self, psi: jax.Array, other: jax.Array) -> jax.Array:
        """The other field, moved so that its peak lies on that of `psi`."""
        own, its = (power(field).argmax() % self.size for field in (psi, other))
        return jnp.roll(other, own - its, -1)

    def second_difference(self, values: jax.Array) -> jax.Array:
        return jnp.roll(values, 1, -1) + jnp.roll(values, -1, -1) - 2 * values


class Field:
    """One field, given at its points or by its modes. The other is found if it is asked for."""

    def __init__(self, space: FieldSpace, *, psi: Numeric = None, modes: Numeric = None) -> None:
        self.space, self._psi, self._modes = space, psi, modes

    @functools.cached_property
    def psi(self) -> jax.Array:
        return self.space.ifft(self._modes) if self._psi is None else self._psi

    @functools.cached_property
    def modes(self) -> jax.Array:
        return self.space.fft(self._psi) if self._modes is None else self._modes
