"""The shape of one field, and how to transform, integrate and differentiate it."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._native.fourier.binding import plain_transform, transformed, transformed_grid
from .._native.layout import SIZES
from .._support.aliases import Array
from .._support.checks import namespace
from .._support.modules import QuickModule
from .._support.numerics.elementary import phasor, power, sum_of_sizes
from .._tracing.loops import for_members
from .._tracing.state import is_traced
from .axis import Axis, plain_fft
from .box import Box, axes_of
from .box_arguments import across
from .periodic import Periodic

# A component that begins unlit is judged as if it had at least this share of the field's size.
FAINTEST = 1e-4
_POINTS_AT_ONCE = 2**21

# An array keeps its library, NumPy or JAX.
_A = TypeVar("_A", bound=Array)


class FieldSpace(QuickModule):
    """A field has a value at each point of its axes, or one for each component at each point.

    The points lie along one array axis, in C's order, and any array axes before it count members.
    Integrals are in units of the `cell`.
    """

    axes: tuple[Axis, ...]
    dtype: np.dtype = eqx.field(static=True)
    components: tuple[int, ...] = eqx.field(static=True, default=())  # their axis, if there is one
    lanes: int | None = eqx.field(static=True, default=None)  # of the kernel, if it does the FFTs
    unlit: Array | None = None  # for each component, whether all that it gets comes from elsewhere

    @classmethod
    def of(cls, box: Box, dtype: np.dtype, lanes: int | None = None) -> Self:
        return cls(tuple(axis.ready() for axis in axes_of(box)), dtype, lanes=lanes)

    @classmethod
    def of_row(cls, psi: Array, lanes: int | None = None) -> Self:
        """For periodic rows that come with no box."""
        return cls((Periodic.of_size(psi.shape[-1]),), psi.dtype, lanes=lanes)

    def of_one_component(self) -> Self:
        return dataclasses.replace(self, components=(), unlit=None)

    @property
    def ndim(self) -> int:
        return len(self.axes)

    @property
    def dimensions(self) -> int:
        """Those of the space that the axes stand for. A disc's one axis has two."""
        return sum(axis.dimensions for axis in self.axes)

    @property
    def round_axis(self) -> int | None:
        """The index of the one that is a radius, if any is."""
        return next((k for k, axis in enumerate(self.axes) if axis.dimensions > 1), None)

    @property
    def is_a_line(self) -> bool:
        return len(self.axes) == 1

    @property
    def is_periodic(self) -> bool:
        return all(axis.is_periodic for axis in self.axes)

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.components, self.size)

    @property
    def size(self) -> int:
        """The points of one component."""
        return math.prod(self.grid)

    @property
    def real_dtype(self) -> np.dtype:
        return np.finfo(self.dtype).dtype

    @property
    def cell(self) -> Array:
        """The box's volume over its number of points."""
        first, *others = (axis.volume / axis.size for axis in self.axes)
        return math.prod(others, start=first)

    @property
    def omega(self) -> Array:
        """The wavenumber of each mode, if there is one axis."""
        (axis,) = self.axes
        return axis.omega

    @property
    def periods(self) -> np.ndarray:
        """How many each mode has in the box, if there is one axis and that is periodic."""
        (axis,) = self.axes
        assert isinstance(axis, Periodic)
        return axis.periods

    def points_along(self, axis: int) -> Array:
        """Their coordinates, to multiply a field that is `shaped`."""
        return self.across(self.axes[axis].points, axis)

    def omega_along(self, axis: int) -> Array:
        """The wavenumbers, to multiply modes that are `shaped`."""
        return self.across(self.axes[axis].omega, axis)

    def laplacian_symbol(self) -> Array:
        """|ω|² of each mode."""
        first, *others = (self.omega_along(axis) ** 2 for axis in range(self.ndim))
        return self.flat(sum(others, first))

    def stride(self, axis: int) -> int:
        """From a point or a mode to its neighbour along that axis."""
        return math.prod(self.grid[axis + 1 :])

    def highest_mode(self, axis: int) -> int:
        """The index of the mode that is the highest along that axis, and the lowest elsewhere."""
        return self.axes[axis].highest * self.stride(axis)

    def shaped(self, values: _A) -> _A:
        """With the grid's axes, as users have a field."""
        return values if self.is_a_line else values.reshape(*values.shape[:-1], *self.grid)

    def flat(self, values: _A) -> _A:
        """With one axis again, for values that broadcast over the grid. One number stays one."""
        if self.is_a_line or not values.ndim:
            return values
        others = values.shape[: -self.ndim]
        if values.shape != (*others, *self.grid):
            values = namespace(values).broadcast_to(values, (*others, *self.grid))
        return values.reshape(*others, self.size)

    def across(self, values: _A, axis: int) -> _A:
        """One for each point or mode of that axis, to multiply a field that is `shaped`."""
        return across(values, axis, self.ndim)

    def spread(self, numbers: _A) -> _A:
        """One for each component, shaped to multiply the fields."""
        return numbers[..., None]

    def other_axes(self, axis: int | None) -> tuple[int, ...]:
        """Of a field that is `shaped`, counted from its end; for None, all the grid's."""
        return tuple(other - self.ndim for other in range(self.ndim) if other != axis)

    def members(self, psi: Array) -> tuple[int, ...]:
        return psi.shape[: -len(self.shape)]

    def zeros(self, psi: Array) -> np.ndarray:
        """One for each member's components."""
        return np.zeros(psi.shape[:-1])

    def for_members(
        self, function: Callable[..., Any], psi: Array, **options: Any
    ) -> Callable[..., Any]:
        """`function` of one field, mapped over the members that `psi` has."""
        return for_members(function, len(self.members(psi)), **options)

    def map(self, function: Callable[[Any], Any], inputs: Array, most: int = 64) -> Any:
        """`function` of each input, for as many at once as leave room for a field each."""
        at_once = max(1, min(most, _POINTS_AT_ONCE // math.prod(self.shape)))
        if at_once >= len(inputs):
            return jax.vmap(function)(inputs)
        return jax.lax.map(function, inputs, batch_size=at_once if at_once > 1 else None)

    def fft(self, psi: _A, axes: Sequence[int] | None = None) -> _A:
        """Its modes along all the grid's axes, or along these, each by that axis's transform."""
        return self._transformed(psi, axes, inverse=False)

    def ifft(self, modes: _A, axes: Sequence[int] | None = None) -> _A:
        return self._transformed(modes, axes, inverse=True)

    def _transformed(self, values: _A, axes: Sequence[int] | None, inverse: bool) -> _A:
        chosen = range(self.ndim) if axes is None else axes
        for index in chosen:
            if not (axis := self.axes[index]).is_periodic:
                transform = axis.from_modes if inverse else axis.to_modes
                values = self.along(index, functools.partial(transform, fft=self._fft), values)
        periodic = tuple(index for index in chosen if self.axes[index].is_periodic)
        return self.fourier(values, inverse, periodic) if periodic else values

    def fourier(self, values: _A, inverse: bool, axes: tuple[int, ...] | None = None) -> _A:
        """The ordinary FFT, whatever the kinds of the axes."""
        if self.is_a_line:
            return self._fft(values, inverse)
        axes = tuple(range(self.ndim)) if axes is None else axes
        if self.lanes and is_traced(values):
            return transformed_grid(values, inverse, self.lanes, self.grid, axes)
        return plain_transform(values, inverse, self.grid, axes)

    def _fft(self, rows: _A, inverse: bool) -> _A:
        if self.lanes and is_traced(rows) and rows.shape[-1] in SIZES:
            return transformed(rows, inverse, self.lanes)
        return plain_fft(rows, inverse)

    def along(self, axis: int, function: Callable[..., Array], values: _A) -> _A:
        """`function` of the field with that axis last, as an `Axis` takes it."""
        xp, place = namespace(values, self.axes[axis]), axis - self.ndim
        return self.flat(xp.moveaxis(function(self.rows(values, axis)), -1, place))

    def rows(self, values: _A, axis: int) -> _A:
        """`shaped`, and with that axis last."""
        xp = namespace(values, self.axes[axis])
        return xp.moveaxis(self.shaped(values), axis - self.ndim, -1)

    def in_mode_order(self, values: _A, back: bool = False) -> _A:
        """Flat, from values that are `shaped` and by ascending ω; or `back` to those."""
        periodic = [index - self.ndim for index, axis in enumerate(self.axes) if axis.is_periodic]
        values, fft = self.shaped(values) if back else values, namespace(values).fft
        if periodic:
            values = (fft.fftshift if back else fft.ifftshift)(values, periodic)
        return values if back else self.flat(values)

    def coefficients(self, psi: _A) -> _A:
        """Of its series, `shaped` and by ascending ω. Each mode has a mean square of 1.

        A periodic axis's have their phases about its middle point.
        """
        about_middle = self.fft(self.in_mode_order(self.shaped(psi + 0j)))
        return self.in_mode_order(about_middle / self.size, back=True)

    def multiplied(self, psi: _A, factors: Array, axes: Sequence[int]) -> _A:
        """With factors, which are `shaped`, on its modes along those axes."""
        modes = self.shaped(self.fft(psi, axes))
        return self.ifft(self.flat(modes * factors.astype(modes.dtype)), axes)

    def slope(self, psi: _A, axis: int) -> _A:
        if self.axes[axis].is_periodic:
            return self.multiplied(psi, 1j * self.omega_along(axis), [axis])
        return self.along(axis, self.axes[axis].slope, psi)

    def shifted(self, psi: _A, axis: int, distance: Array) -> _A:
        """ψ(t + distance) along an axis that slides. The distance may differ along the others."""
        if self.axes[axis].is_periodic:
            return self.multiplied(psi, phasor(distance * self.omega_along(axis)), [axis])
        distance = jnp.moveaxis(jnp.array(distance, ndmin=self.ndim), axis - self.ndim, -1)
        return self.along(axis, lambda rows: self.axes[axis].shifted(rows, distance), psi)

    def derivative_factors(self, highest: int) -> list[Array]:
        """What each mode is multiplied by in the derivatives of order 0 to `highest`."""
        return [(1j * self.omega.astype(complex)) ** n for n in range(highest + 1)]

    def second_difference(self, values: _A) -> _A:
        """Summed over the axes."""
        shaped = self.shaped(values)
        pairs = (axis.neighbours(shaped, k - self.ndim) for k, axis in enumerate(self.axes))
        first, *others = (before + after - 2 * shaped for before, after in pairs)
        return self.flat(sum(others, first))

    def moved_onto(self, psi: jax.Array, other: jax.Array) -> jax.Array:
        """The other field, moved along any periodic axes so that its peak lies on that of `psi`."""
        peaks = (power(field).argmax() % self.size for field in (psi, other))
        target, start = (jnp.stack(jnp.unravel_index(peak, self.grid)) for peak in peaks)
        shifts = (target - start) * np.array([axis.is_periodic for axis in self.axes])
        return self.flat(jnp.roll(self.shaped(other), shifts, self.other_axes(None)))

    def weighted(self, values: _A, exponent: float = 1, axis: int | None = None) -> _A:
        """Times that power of each point's share of the volume, or of just one axis's."""
        for index, kind in enumerate(self.axes):
            if (shares := kind.shares) is not None and axis in (None, index):
                factors = self.across(shares**exponent, index).astype(values.real.dtype)
                whole = namespace(values).broadcast_to(values, (*values.shape[:-1], self.size))
                values = self.flat(self.shaped(whole) * factors)
        return values

    def balanced(self, psi: _A) -> _A:
        """The field in coordinates whose plain sum of squares is its `norm`, as for its modes."""
        return self.weighted(psi, 0.5)

    def integral(self, values: _A) -> _A:
        """Over each component's points."""
        return self.sum(self.weighted(values))

    def norm(self, psi: _A) -> _A:
        """∫|ψ|², for each component."""
        return self.integral(power(psi))

    def sum(self, values: _A) -> _A:
        """Over each component's modes, or over points that have their weights already."""
        return values.sum(axis=-1)

    def mean(self, values: _A) -> _A:
        """As `sum`, over the number of terms."""
        return values.mean(axis=-1)

    def max(self, values: _A) -> _A:
        """Over each component's points or modes."""
        return values.max(axis=-1)

    def total(self, numbers: _A) -> _A:
        """The sum over each member's components."""
        return numbers.sum(axis=-1) if self.components else numbers

    def largest(self, numbers: _A) -> _A:
        """The largest of each member's components."""
        return numbers.max(axis=-1) if self.components else numbers

    def profile(self, values: _A, axis: int) -> _A:
        """Along that axis, as `sum` over the others. None may be negative."""
        if self.is_a_line:
            return values
        return sum_of_sizes(self.shaped(values), self.other_axes(axis))

    def outline(self, values: _A, axis: int) -> _A:
        """Along that axis, the largest over the others."""
        return values if self.is_a_line else self.shaped(values).max(self.other_axes(axis))

    def within(self, values: _A, chosen: np.ndarray) -> _A:
        """At the points or modes where `chosen` is true."""
        return values[..., np.flatnonzero(chosen)]

    def relative_square(self, square: _A, *modes: Array) -> _A:
        """A sum of squares for each component, as a share of the largest that these fields have.

        They are given by their modes, or `balanced`. A component that began unlit may hold no more
        than the others' rounding, or rise from 0 faster than any step can follow in proportion. So
        it is never taken as fainter than a share of them.
        """
        xp = namespace(modes, self.unlit)
        norms = functools.reduce(xp.maximum, (sum_of_sizes(power(field)) for field in modes))
        if self.unlit is not None:
            norms = xp.maximum(norms, xp.where(self.unlit, FAINTEST**2 * norms.sum(), 0))
        return square / xp.maximum(norms, np.finfo(norms.dtype).tiny)

    def relative_norm(self, change: _A, *fields: Array) -> _A:
        """`relative_square`, for a change and fields that are given at their points."""
        square = sum_of_sizes(self.weighted(power(change)))
        return self.relative_square(square, *map(self.balanced, fields))


class Field:
    """One field, given at its points or by its modes. The other is found if it is asked for."""

    def __init__(self, space: FieldSpace, *, psi: Any = None, modes: Any = None) -> None:
        self.space, self._psi, self._modes = space, psi, modes

    @functools.cached_property
    def psi(self) -> jax.Array:
        return self.space.ifft(self._modes) if self._psi is None else self._psi

    @functools.cached_property
    def modes(self) -> jax.Array:
        return self.space.fft(self._psi) if self._modes is None else self._modes
