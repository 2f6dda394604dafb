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

    It has the grid's shape, after the components' axis, and any axes before those count members.
    Integrals are in units of the `cell`.
    """

    axes: tuple[Axis, ...]
    dtype: np.dtype = eqx.field(static=True)
    components: tuple[int, ...] = eqx.field(static=True, default=())  # their axis, if there is one
    lanes: int | None = eqx.field(static=True, default=None)  # of the kernel, if it does the FFTs
    passengers: int = eqx.field(static=True, default=0)  # the last components, which are no waves
    unlit: Array | None = None  # for each component, whether all that it gets comes from elsewhere

    @classmethod
    def of(cls, box: Box, dtype: np.dtype, lanes: int | None = None) -> Self:
        return cls(tuple(axis.ready() for axis in axes_of(box)), dtype, lanes=lanes)

    @classmethod
    def of_row(cls, psi: Array, lanes: int | None = None) -> Self:
        """For periodic rows that come with no box."""
        return cls((Periodic.of_size(psi.shape[-1]),), psi.dtype, lanes=lanes)

    def of_one_component(self) -> Self:
        return dataclasses.replace(self, components=(), passengers=0, unlit=None)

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
        return (*self.components, *self.grid)

    @property
    def grid_axes(self) -> tuple[int, ...]:
        """Their places in a field's shape, counted from its end."""
        return tuple(range(-self.ndim, 0))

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
        """Their coordinates, to multiply a field."""
        return self.across(self.axes[axis].points, axis)

    def omega_along(self, axis: int) -> Array:
        """The wavenumbers, to multiply modes."""
        return self.across(self.axes[axis].omega, axis)

    def laplacian_symbol(self) -> Array:
        """|ω|² of each mode."""
        first, *others = (self.omega_along(axis) ** 2 for axis in range(self.ndim))
        return sum(others, first)

    def at(self, values: Any, index: Sequence[Any]) -> Any:
        """With an index for each of the grid's axes."""
        return values[..., *index]

    def first(self, values: _A) -> _A:
        """At the first point, or of the lowest mode."""
        return self.at(values, [0] * self.ndim)

    def rise(self, values: _A, axis: int, mode: int = 1) -> _A:
        """From the lowest mode to the one that has that index along that axis."""
        return self.at(values, [mode * (k == axis) for k in range(self.ndim)]) - self.first(values)

    def flat(self, values: _A) -> _A:
        """With the points in one list, for a search that names each by one index."""
        return values.reshape(*values.shape[: -self.ndim], self.size)

    def spikes(self, indices: Any) -> jax.Array:
        """For each `flat` index, an array that is 1 there and 0 elsewhere."""
        ones = jax.nn.one_hot(indices, self.size, dtype=self.dtype)
        return ones.reshape(*ones.shape[:-1], *self.grid)

    def across(self, values: _A, axis: int) -> _A:
        """One for each point or mode of that axis, to multiply a field."""
        return across(values, axis, self.ndim)

    def spread(self, numbers: _A) -> _A:
        """One for each component, shaped to multiply the fields."""
        return numbers[..., *[None] * self.ndim]

    def other_axes(self, axis: int) -> tuple[int, ...]:
        """The `grid_axes` but that one."""
        return self.grid_axes[:axis] + self.grid_axes[axis + 1 :]

    def members(self, psi: Array) -> tuple[int, ...]:
        return psi.shape[: -len(self.shape)]

    def zeros(self, psi: Array) -> np.ndarray:
        """One for each member's components."""
        return np.zeros(psi.shape[: -self.ndim])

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
        xp: Any = namespace(values, self.axes[axis])
        return xp.moveaxis(function(self.rows(values, axis)), -1, self.grid_axes[axis])

    def rows(self, values: _A, axis: int) -> _A:
        """With that axis last."""
        return namespace(values, self.axes[axis]).moveaxis(values, self.grid_axes[axis], -1)

    @property
    def periodic_axes(self) -> tuple[int, ...]:
        """Those of the `grid_axes`."""
        return tuple(k - self.ndim for k, axis in enumerate(self.axes) if axis.is_periodic)

    def in_mode_order(self, values: _A, back: bool = False) -> _A:
        """From values by ascending ω, or `back` to those."""
        periodic, fft = self.periodic_axes, namespace(values).fft
        return (fft.fftshift if back else fft.ifftshift)(values, periodic) if periodic else values

    def coefficients(self, psi: _A) -> _A:
        """Of its series, by ascending ω. Each mode has a mean square of 1.

        A periodic axis's have their phases about its middle point.
        """
        return self.in_mode_order(self.fft(self.in_mode_order(psi + 0j)) / self.size, back=True)

    def multiplied(self, psi: _A, factors: Array, axes: Sequence[int] | None = None) -> _A:
        """With factors on its modes along all the axes, or along these."""
        modes = self.fft(psi, axes)
        return self.ifft(modes * factors.astype(modes.dtype), axes)

    def multiplied_real(self, values: jax.Array, factors: Array) -> jax.Array:
        """As `multiplied`, for real values and factors that keep them so."""
        if self.is_a_line and isinstance(axis := self.axes[0], Periodic):
            return axis.multiplied_real(values, factors)
        return self.multiplied(values + 0j, factors).real

    def slope(self, psi: _A, axis: int) -> _A:
        if self.axes[axis].is_periodic:
            return self.multiplied(psi, 1j * self.omega_along(axis), [axis])
        return self.along(axis, self.axes[axis].slope, psi)

    def shifted(self, psi: _A, axis: int, distance: Array) -> _A:
        """ψ(t + distance) along an axis that slides. The distance may differ along the others."""
        if self.axes[axis].is_periodic:
            return self.multiplied(psi, phasor(distance * self.omega_along(axis)), [axis])
        distance = jnp.moveaxis(jnp.array(distance, ndmin=self.ndim), self.grid_axes[axis], -1)
        return self.along(axis, lambda rows: self.axes[axis].shifted(rows, distance), psi)

    def derivative_factors(self, highest: int) -> list[Array]:
        """What each mode is multiplied by in the derivatives of order 0 to `highest`."""
        return [(1j * self.omega.astype(complex)) ** n for n in range(highest + 1)]

    def second_difference(self, values: _A) -> _A:
        """Summed over the axes."""
        pairs = (axis.neighbours(values, k - self.ndim) for k, axis in enumerate(self.axes))
        first, *others = (before + after - 2 * values for before, after in pairs)
        return sum(others, first)

    def moved_onto(self, psi: jax.Array, other: jax.Array) -> jax.Array:
        """The other field, moved along any periodic axes so that its peak lies on that of `psi`."""
        peaks = (power(field).argmax() % self.size for field in (psi, other))
        target, start = (jnp.stack(jnp.unravel_index(peak, self.grid)) for peak in peaks)
        shifts = (target - start) * np.array([axis.is_periodic for axis in self.axes])
        return jnp.roll(other, shifts, self.grid_axes)

    def weighted(self, values: _A, exponent: float = 1, axis: int | None = None) -> _A:
        """Times that power of each point's share of the volume, or of just one axis's."""
        for index, kind in enumerate(self.axes):
            if (shares := kind.shares) is not None and axis in (None, index):
                values = values * self.across(shares**exponent, index).astype(values.real.dtype)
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
        return values.sum(self.grid_axes)

    def sum_of_sizes(self, values: _A) -> _A:
        """As `sum`, and quicker within a loop. None may be negative."""
        return sum_of_sizes(values, self.grid_axes)

    def mean(self, values: _A) -> _A:
        """As `sum`, over the number of terms."""
        return values.mean(self.grid_axes)

    def max(self, values: _A) -> _A:
        """Over each component's points or modes."""
        return values.max(self.grid_axes)

    def least(self, values: _A) -> _A:
        """Each component's, `spread`."""
        return values.min(self.grid_axes, keepdims=True)

    def at_the_peak(self, values: jax.Array, sizes: jax.Array) -> jax.Array:
        """Each component's value where its `sizes` are largest, `spread`."""
        peak = self.flat(sizes).argmax(axis=-1, keepdims=True)
        return self.spread(jnp.take_along_axis(self.flat(values), peak, -1)[..., 0])

    def density(self, psi: _A) -> _A:
        """|ψ|², summed over the components of one field."""
        return power(psi).reshape(-1, *self.grid).sum(axis=0)

    def of_waves(self, numbers: _A) -> _A:
        """One for each component, with 0 for the passengers."""
        if not self.passengers:
            return numbers
        return numbers * (np.arange(*self.components)[::-1] >= self.passengers)

    def total(self, numbers: _A) -> _A:
        """The sum over each member's components."""
        return numbers.sum(axis=-1) if self.components else numbers

    def largest(self, numbers: _A) -> _A:
        """The largest of each member's components."""
        return numbers.max(axis=-1) if self.components else numbers

    def profile(self, values: _A, axis: int) -> _A:
        """Along that axis, as `sum` over the others. None may be negative."""
        return values if self.is_a_line else sum_of_sizes(values, self.other_axes(axis))

    def relative_square(self, square: _A, *modes: Array) -> _A:
        """A sum of squares for each component, as a share of the largest that these fields have.

        They are given by their modes, or `balanced`. A component that began unlit may hold no more
        than the others' rounding, or rise from 0 faster than any step can follow in proportion. So
        it is never taken as fainter than a share of them.
        """
        xp = namespace(modes, self.unlit)
        norms = functools.reduce(xp.maximum, (self.sum_of_sizes(power(field)) for field in modes))
        if self.unlit is not None:
            norms = xp.maximum(norms, xp.where(self.unlit, FAINTEST**2 * norms.sum(), 0))
        return square / xp.maximum(norms, np.finfo(norms.dtype).tiny)

    def relative_norm(self, change: _A, *fields: Array) -> _A:
        """`relative_square`, for a change and fields that are given at their points."""
        square = self.sum_of_sizes(self.weighted(power(change)))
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
