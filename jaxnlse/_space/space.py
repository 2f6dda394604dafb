"""The shape of one field, and how to transform, integrate and differentiate it."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._native.fourier.binding import plain_transform, transformed, transformed_grid
from .._support.checks import Numeric, namespace
from .._support.modules import QuickModule
from .._support.numerics.elementary import power, sum_of_sizes
from .._tracing.loops import for_members
from .._tracing.state import is_traced
from .box import Box, is_a_line, lines_of
from .box_arguments import across

# A component that begins unlit is judged as if it had at least this share of the field's size.
FAINTEST = 1e-4
_POINTS_AT_ONCE = 2**21


class FieldSpace(QuickModule):
    """A field is one periodic grid, or one for each component. Axes before those count members.

    However many axes the grid has, its points lie along one, so only this class knows of the rest.
    """

    omegas: tuple[Numeric, ...]  # of each axis's modes, in the order of an FFT's output
    dtype: np.dtype = eqx.field(static=True)
    components: tuple[int, ...] = eqx.field(static=True, default=())  # their axis, if there is one
    lanes: int | None = eqx.field(static=True, default=None)  # of the kernel, if it does the FFTs
    unlit: Numeric = None  # for each component, whether all that it gets comes from elsewhere
    points: tuple[Numeric, ...] = ()  # of each axis, if there are several

    @classmethod
    def of(cls, box: Box, dtype: np.dtype, lanes: int | None = None) -> Self:
        lines = lines_of(box)
        omegas = tuple(namespace(line.period).fft.ifftshift(line.omega) for line in lines)
        points = () if is_a_line(box) else tuple(line.t for line in lines)
        return cls(omegas, dtype, lanes=lanes, points=points)

    @classmethod
    def of_row(cls, psi: Numeric, axes: int = 1, lanes: int | None = None) -> Self:
        """For rows that come with no box, and still have their axes. Points are one apart."""
        omegas = tuple(2 * np.pi * np.fft.fftfreq(size) for size in psi.shape[-axes:])
        return cls(omegas, psi.dtype, lanes=lanes)

    def of_one_component(self) -> Self:
        return dataclasses.replace(self, components=(), unlit=None)

    def along(self, axis: int) -> Self:
        """That of a `profile`."""
        if self.is_a_line:
            return self
        return dataclasses.replace(self, omegas=(self.omegas[axis],), points=())

    @property
    def omega(self) -> Numeric:
        """If there is one axis."""
        (omega,) = self.omegas
        return omega

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(omega.size for omega in self.omegas)

    @property
    def axes(self) -> range:
        return range(len(self.omegas))

    @property
    def is_a_line(self) -> bool:
        return len(self.omegas) == 1

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.components, self.size)

    @property
    def size(self) -> int:
        """The points of one component."""
        return math.prod(self.grid)

    def stride(self, axis: int) -> int:
        """From a point or a mode to its neighbour along that axis."""
        return math.prod(self.grid[axis + 1 :])

    def shaped(self, values: Numeric) -> Numeric:
        """With the grid's axes, as users have a field."""
        return values if self.is_a_line else values.reshape(*values.shape[:-1], *self.grid)

    def flat(self, values: Numeric) -> Numeric:
        """The other way, for values that broadcast over the grid. One number stays one."""
        if self.is_a_line or not values.ndim:
            return values
        others = values.shape[: -len(self.grid)]
        if values.shape != (*others, *self.grid):
            values = namespace(values).broadcast_to(values, (*others, *self.grid))
        return values.reshape(*others, self.size)

    def across(self, values: Numeric, axis: int) -> Numeric:
        """One for each point or mode of that axis, to multiply a field that is `shaped`."""
        return across(values, axis, len(self.grid))

    def laplacian_symbol(self) -> Numeric:
        """|ω|² of each mode."""
        first, *others = (self.across(self.omegas[axis] ** 2, axis) for axis in self.axes)
        return self.flat(sum(others, first))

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

    def map(self, function: Callable[[Any], Any], inputs: Numeric, most: int = 64) -> Any:
        """`function` of each input, for as many at once as leave room for a field each."""
        at_once = max(1, min(most, _POINTS_AT_ONCE // math.prod(self.shape)))
        if at_once >= len(inputs):
            return jax.vmap(function)(inputs)
        return jax.lax.map(function, inputs, batch_size=at_once if at_once > 1 else None)

    @property
    def wavenumbers(self) -> np.ndarray:
        """The periods that each mode has in the box, if there is one axis."""
        return _wavenumbers(self.omega.size)

    @property
    def places(self) -> np.ndarray:
        """Of each point of that axis, counted from the middle one."""
        return np.arange(self.omega.size) - self.omega.size // 2

    def fft(self, psi: Numeric, axes: Sequence[int] | None = None) -> Numeric:
        """Along all the grid's axes, or along these."""
        return self._transformed(psi, axes, inverse=False)

    def ifft(self, modes: Numeric, axes: Sequence[int] | None = None) -> Numeric:
        return self._transformed(modes, axes, inverse=True)

    def _transformed(self, values: Numeric, axes: Sequence[int] | None, inverse: bool) -> Numeric:
        lanes, fft = is_traced(values) and self.lanes, namespace(values).fft
        if self.is_a_line and lanes:
            return transformed(values, inverse, lanes)
        if self.is_a_line:
            return fft.ifft(values) if inverse else fft.fft(values)
        chosen = tuple(self.axes if axes is None else axes)
        if lanes:
            return transformed_grid(values, inverse, lanes, self.grid, chosen)
        return plain_transform(values, inverse, self.grid, chosen)

    def coefficients(self, psi: jax.Array) -> jax.Array:
        """Those of the Fourier series about the middle point, by ascending ω."""
        axes = self.other_axes(None)
        from_centre = jnp.fft.ifftshift(self.shaped(psi), axes)
        modes = jnp.fft.fftn(from_centre, axes=axes, norm="forward")
        return self.flat(jnp.fft.fftshift(modes, axes))

    def profile(self, values: Numeric, axis: int) -> Numeric:
        """Along that axis, summed over the others. None may be negative."""
        if self.is_a_line:
            return values
        return sum_of_sizes(self.shaped(values), self.other_axes(axis))

    def outline(self, values: Numeric, axis: int) -> Numeric:
        """The same with the largest."""
        return values if self.is_a_line else self.shaped(values).max(self.other_axes(axis))

    def other_axes(self, axis: int | None) -> tuple[int, ...]:
        """Of a field that is `shaped`, counted from its end; for None, all the grid's."""
        return tuple(other - len(self.grid) for other in self.axes if other != axis)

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

    def at_edge(self, psi: Numeric, axis: int) -> Numeric:
        """The points at which that axis wraps around."""
        face = self.shaped(psi)[(..., 0, *[slice(None)] * (len(self.grid) - 1 - axis))]
        return face.reshape(*psi.shape[:-1], self.size // self.grid[axis])

    def derivative_factors(self, highest: int) -> list[jax.Array]:
        """What each mode is multiplied by in the derivatives of order 0 to `highest`."""
        return [(1j * self.omega.astype(complex)) ** n for n in range(highest + 1)]

    def moved_onto(self, psi: jax.Array, other: jax.Array) -> jax.Array:
        """The other field, moved so that its peak lies on that of `psi`."""
        peaks = (power(field).argmax() % self.size for field in (psi, other))
        own, its = (jnp.stack(jnp.unravel_index(peak, self.grid)) for peak in peaks)
        return self.flat(jnp.roll(self.shaped(other), own - its, self.other_axes(None)))

    def second_difference(self, values: jax.Array) -> jax.Array:
        """Summed over the axes."""
        own = self.shaped(values)
        first, *others = (
            jnp.roll(own, 1, axis) + jnp.roll(own, -1, axis) - 2 * own
            for axis in self.other_axes(None)
        )
        return self.flat(sum(others, first))


@functools.lru_cache(16)
def _wavenumbers(size: int) -> np.ndarray:
    found = np.fft.ifftshift(np.arange(size) - size // 2)
    found.flags.writeable = False
    return found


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
