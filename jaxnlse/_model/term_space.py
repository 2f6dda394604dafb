"""The grid as a user's term sees it."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._space.axis import Axis
from .._space.box import Box, axes_of, for_each_axis, grid_of, is_a_line, single_box
from .._space.box_arguments import across
from .._space.causal import convolved
from .._space.space import FieldSpace
from .._support.aliases import Array
from .._support.checks import function_argument, namespace, show, whole_number
from .._support.public import public
from .._tracing.reading.symmetry import keeps_fields_real
from .._tracing.state import is_traced
from .functions import called
from .generalized import numbers
from .samples import after_any, last_axes
from .sampling import called_at, even_in_omega


@public
class Space(eqx.Module):
    """What a term may ask of the grid. The solver passes one to `term(psi, space)`.

    Each method takes an array with t along its last axis, and heeds the box's `boundary`. In a box
    of two or three axes those come last, and `t` and `omega` are tuples, as the box's are.

    Args:
        box: The grid, for trying a term by hand.

    Example:
        >>> space = nl.Space(nl.Box((0, 1), 2 * np.pi, nt=16))
        >>> slope = space.derivative(np.sin(space.t))
        >>> print(f"{space.integral(slope**2):.4f}")
        3.1416
    """

    _box: Box

    def __init__(self, box: Box) -> None:
        self._box = single_box(box)

    @property
    def t(self) -> Array:
        """The t of each point, shape (nt,)."""
        return self._box.t

    @property
    def omega(self) -> Array:
        """The frequency of each mode e^{iωt}, ascending, shape (nt,)."""
        return self._box.omega

    def derivative(self, f: ArrayLike, order: int = 1, axis: int = -1) -> jax.Array:
        """A derivative in t, which is exact for every mode of the grid.

        At a wall, it is as exact if `f` is even where ψ is odd, as |ψ|² is. Any other smooth `f` is
        differentiated by local polynomials. Along a radius this is ∂/∂r alone, and a field's
        Laplacian is `filter(psi, lambda omega: -omega**2)`.

        Args:
            f: What to differentiate, shape (..., nt).
            order: How many times.
            axis: Which of the grid's axes, from 0. The default is the last.

        Returns:
            An array like `f`, and real if that is.
        """
        place, order = self._place(axis), whole_number(order, "order", 0)
        grid, f = self._grid, self._field(f)
        if grid.is_periodic:
            factors = 1j ** (order % 4) * for_each_axis(self.omega)[place] ** order
            return _filtered(grid, f, factors, True)
        return grid.along(place, functools.partial(grid.axes[place].derivative, order=order), f)

    def filter(self, f: ArrayLike, response: Callable[[Any], ArrayLike] | ArrayLike) -> jax.Array:
        """Multiply each mode e^{iωt} by a response, which convolves `f` with its kernel.

        That convolution wraps round the box. For a response that follows its cause, see `convolve`.
        On other axes the modes are the box's own, so the result meets its boundary condition, and
        the response must be even. A real `f` has no `winding`, so give a field a complex type. In a
        term, no function of |ψ| alone has one.

        Args:
            f: What to filter, shape (..., nt).
            response: A function of omega, with an argument for each axis, or its values at `omega`.

        Returns:
            An array like `f`. It is real if `f` is, and the response at −ω is the conjugate of that
            at ω. Of traced values that cannot be known, so pass a function, or take `.real`.
        """
        f, axes = self._field(f), axes_of(self._box)
        if not jnp.iscomplexobj(f):
            axes = tuple(axis.of_intensities() for axis in axes)
            if self._box.winding and not callable(response):
                raise ValueError(
                    "a real f has no winding, so its modes are not those of space.omega; pass "
                    "response as a function of omega"
                )
        with jax.ensure_compile_time_eval():  # or it would be evaluated in every step
            values = self._values(response, axes)
            if callable(response):
                values = even_in_omega(values, response, axes, self._omega(axes), "response")
        grid = dataclasses.replace(self._grid, axes=axes)
        if jnp.iscomplexobj(f):
            return _filtered(grid, f, values, False)
        sign_of = functools.partial(_mirror_sign, grid)
        if not is_traced(values):
            return _filtered(grid, f, values, sign_of(np.asarray(values)) == 1)
        known = axes_of(Box((0, 1), 1, nt=self._box.nt, boundary=self._box.boundary))
        is_real = keeps_fields_real(lambda: self._values(response, known), sign_of)
        return _filtered(grid, f, values, is_real)

    def convolve(
        self, f: ArrayLike, response: Callable[[Any], ArrayLike], axis: int = -1
    ) -> jax.Array:
        """∫ response(τ)·f(t − τ) dτ over the delays τ ≥ 0, with nothing before the first point.

        So it is causal, and does not wrap round, however long the response lasts.

        Args:
            f: What causes the response, shape (..., nt).
            response: A function of an array of delays. It is integrated between the grid's points,
                so it may be shorter than their spacing, or ring faster. If it reads a traced
                number, it may ring up to five times from one point to the next, and gives NaN
                beyond that.
            axis: Which of the grid's axes, from 0. The default is the last.

        Returns:
            An array like `f`, and real if that and the response are.
        """
        function_argument(response, "response", "lambda delay: jnp.exp(-delay)")
        place = self._place(axis)
        if (chosen := axes_of(self._box)[place]).dimensions > 1:
            raise ValueError(f"convolve has no meaning along a {chosen.kind} axis; use filter")

        def values_at(delays: Array) -> Array:
            return numbers(called(response, delays, "response", "the delay"), "response")

        dt = for_each_axis(self._box.dt)[place]
        return self._grid.along(place, lambda rows: convolved(rows, values_at, dt), self._field(f))

    def integral(self, f: ArrayLike) -> jax.Array:
        """The integral over the box, with its `weights`.

        Args:
            f: What to integrate, shape (..., nt).

        Returns:
            An array without the grid's axes, so one number for each component.
        """
        f = self._field(f)
        return self._grid.integral(f) * jnp.asarray(self._grid.cell, f.real.dtype)

    @property
    def _grid(self) -> FieldSpace:
        return FieldSpace(axes_of(self._box), np.dtype(complex))

    def _place(self, axis: int) -> int:
        """Counted from the end."""
        count = len(self._box.names)
        if axis not in range(-count, count):
            raise ValueError(
                f"axis must be {', '.join(map(str, range(count)))} or -1, as the grid has "
                f"{('one', 'two', 'three')[count - 1]}, got {show(axis)}"
            )
        return axis % count - count

    def _field(self, f: ArrayLike) -> jax.Array:
        if np.shape(f)[-len(self._box.names) :] != grid_of(self._box):
            raise ValueError(
                f"space takes arrays of shape {after_any(grid_of(self._box))}, with "
                f"{last_axes(self._box)}, got {np.shape(f)}"
            )
        f = jnp.asarray(f)
        return f if jnp.issubdtype(f.dtype, jnp.inexact) else f.astype(float)

    def _omega(self, axes: Sequence[Axis]) -> Any:
        rows = tuple(across(axis.ascending_omega, k, len(axes)) for k, axis in enumerate(axes))
        return rows[0] if is_a_line(self._box) else rows

    def _values(self, response: Any, axes: Sequence[Axis]) -> Array:
        omega = self._omega(axes)
        given = called_at(response, omega, "response", "omega") if callable(response) else response
        values, grid = numbers(given, "response"), grid_of(self._box)
        last_sizes = values.shape[-len(grid) :]
        fits = len(last_sizes) == len(grid) and all(
            n in (1, m) for n, m in zip(last_sizes, grid, strict=True)
        )
        if last_sizes and not fits:
            raise ValueError(
                f"response must have a value for each omega, so shape {grid}, got {values.shape}"
            )
        return namespace(values).broadcast_to(values, (*values.shape[: -len(grid)], *grid))

    def __repr__(self) -> str:
        return f"Space({self._box!r})"


def _filtered(grid: FieldSpace, f: jax.Array, factors: Array, keeps_real: bool) -> jax.Array:
    """With these factors, by ascending ω, on its modes."""
    factors = grid.in_mode_order(factors)
    if keeps_real and not jnp.iscomplexobj(f):
        return grid.multiplied_real(f, factors)
    return grid.multiplied(f.astype(jnp.result_type(f, 1j)), factors)


@np.errstate(invalid="ignore")  # a formula may hold an infinite constant
def _mirror_sign(grid: FieldSpace, factors: np.ndarray) -> int | None:
    """1 if the factors at −ω are the conjugates of those at ω, and −1 if they are minus those.

    With the first, a real field stays real. On an even axis the lowest ω has no partner.
    """
    factors = np.array(factors, ndmin=grid.ndim)
    for place in (periodic := grid.periodic_axes):
        factors = np.delete(factors, range(1 - factors.shape[place] % 2), place)
    image, rounding = np.flip(factors, periodic).conj(), 1e3 * np.finfo(1.0 * factors.flat[0]).eps
    fits = (abs(factors - sign * image).max() <= rounding * abs(factors).max() for sign in (1, -1))
    return next((sign for sign, is_fit in zip((1, -1), fits, strict=True) if is_fit), None)
