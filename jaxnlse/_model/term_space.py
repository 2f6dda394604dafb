"""The grid as a user's term sees it."""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._space.box import Box, for_each_axis, grid_of, single_box
from .._support.checks import Numeric, function_argument, namespace, show, spoiled_if, whole_number
from .._support.public import public
from .._tracing.jaxprs import with_any_numbers
from .._tracing.state import is_traced
from .causal import causal
from .generalized import numbers
from .samples import after_any, last_axes
from .sampling import called_at


@public
class Space(eqx.Module):
    """What a term may ask of the grid. The solver passes one to `term(psi, space)`.

    Each method takes an array with t along its last axis, which all but `convolve` treat as
    periodic. In a box of two or three axes those come last, and `t` and `omega` are tuples, as the
    box's are.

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
    def t(self) -> Numeric:
        """The t of each point, shape (nt,)."""
        return self._box.t

    @property
    def omega(self) -> Numeric:
        """The frequency of each mode e^{iωt}, ascending, shape (nt,)."""
        return self._box.omega

    def derivative(self, f: ArrayLike, order: int = 1, axis: int = -1) -> jax.Array:
        """A derivative in t, by the FFT.

        Args:
            f: What to differentiate, shape (..., nt).
            order: How many times.
            axis: Which of the grid's axes, from 0. The default is the last.

        Returns:
            An array like `f`, and real if that is.
        """
        omega, order = for_each_axis(self.omega)[self._axis(axis)], whole_number(order, "order", 0)
        return self._multiplied(self._field(f), 1j ** (order % 4) * omega**order, True)

    def filter(self, f: ArrayLike, response: Callable[[Any], ArrayLike] | ArrayLike) -> jax.Array:
        """Multiply each mode e^{iωt} by a response, which convolves `f` with its kernel.

        That convolution wraps round the box. For a response that follows its cause, see `convolve`.

        Args:
            f: What to filter, shape (..., nt).
            response: A function of omega, with an argument for each axis, or its values at `omega`.

        Returns:
            An array like `f`. It is real if `f` is, and the response at −ω is the conjugate of that
            at ω. Of traced values that cannot be known, so pass a function, or take `.real`.
        """
        f = self._field(f)
        with jax.ensure_compile_time_eval():  # or it would be evaluated in every step
            values = self._values(response, self.omega)
        if jnp.iscomplexobj(f):
            return self._multiplied(f, values, False)
        if not is_traced(values):
            return self._multiplied(f, values, bool(self._is_hermitian(np.asarray(values))))
        omega = self.omega
        if is_traced(omega):
            omega = Box((0, 1), 2 * np.pi, nt=self._box.nt).omega
        typical = with_any_numbers(
            lambda own: self._values(response, jax.tree.map(jnp.asarray, own)), omega
        )
        if not (np.isfinite(typical).all() and np.ptp(typical) and self._is_hermitian(typical)):
            return self._multiplied(f, values, False)
        return spoiled_if(self._multiplied(f, values, True), ~self._is_hermitian(values))

    def convolve(
        self, f: ArrayLike, response: Callable[[Any], ArrayLike], axis: int = -1
    ) -> jax.Array:
        """∫ response(τ)·f(t − τ) dτ over the delays τ ≥ 0, with nothing before the box begins.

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
        axis = self._axis(axis)
        f = jnp.moveaxis(self._field(f), axis, -1)
        nt, first = f.shape[-1], f[..., :1]
        with jax.ensure_compile_time_eval():  # or it would be evaluated in every step
            factors, of_one, is_real = causal(response, for_each_axis(self._box.dt)[axis], nt)
        # Without its first value, a background has no step where the zeros begin.
        if is_real and not jnp.iscomplexobj(f):
            modes = jnp.fft.rfft(f - first, 2 * nt)
            rest = jnp.fft.irfft(modes * factors[: nt + 1].astype(modes.dtype))
        else:
            modes = jnp.fft.fft(f - first, 2 * nt)
            rest = jnp.fft.ifft(modes * factors.astype(modes.dtype))
        return jnp.moveaxis(rest[..., :nt] + first * of_one.astype(rest.dtype), -1, axis)

    def integral(self, f: ArrayLike) -> jax.Array:
        """The integral over the box.

        Args:
            f: What to integrate, shape (..., nt).

        Returns:
            An array without the grid's axes, so one number for each component.
        """
        f = self._field(f)
        cell = math.prod(for_each_axis(self._box.dt))
        return f.sum(axis=self._axes) * jnp.asarray(cell, f.real.dtype)

    @property
    def _axes(self) -> tuple[int, ...]:
        return tuple(range(-len(grid_of(self._box)), 0))

    def _axis(self, axis: int) -> int:
        """Counted from the end."""
        count = len(self._axes)
        if axis not in range(-count, count):
            raise ValueError(
                f"axis must be {', '.join(map(str, range(count)))} or -1, as the grid has "
                f"{('one', 'two', 'three')[count - 1]}, got {show(axis)}"
            )
        return self._axes[axis]

    def _field(self, f: ArrayLike) -> jax.Array:
        if np.shape(f)[self._axes[0] :] != grid_of(self._box):
            raise ValueError(
                f"space takes arrays of shape {after_any(grid_of(self._box))}, with "
                f"{last_axes(self._box)}, got {np.shape(f)}"
            )
        f = jnp.asarray(f)
        return f if jnp.issubdtype(f.dtype, jnp.inexact) else f.astype(float)

    def _values(self, response: Any, omega: Numeric) -> Numeric:
        given = called_at(response, omega, "response", "omega") if callable(response) else response
        values, grid = numbers(given, "response"), grid_of(self._box)
        own = values.shape[-len(grid) :]
        fits = len(own) == len(grid) and all(n in (1, m) for n, m in zip(own, grid, strict=True))
        if own and not fits:
            raise ValueError(
                f"response must have a value for each omega, so shape {grid}, got {values.shape}"
            )
        return namespace(values).broadcast_to(values, (*values.shape[: -len(grid)], *grid))

    def _multiplied(self, f: jax.Array, factors: Numeric, keeps_real: bool) -> jax.Array:
        axes = self._axes
        factors = namespace(factors).fft.ifftshift(factors, axes=axes)
        is_real = keeps_real and not jnp.iscomplexobj(f)
        if is_real and len(axes) == 1:
            modes = jnp.fft.rfft(f)
            halved = factors[..., : modes.shape[-1]].astype(modes.dtype)
            return jnp.fft.irfft(modes * halved, f.shape[-1])
        modes = jnp.fft.fftn(f, axes=axes)
        result = jnp.fft.ifftn(modes * factors.astype(modes.dtype), axes=axes)
        return result.real if is_real else result

    def _is_hermitian(self, values: Numeric) -> Numeric:
        """To rounding, for a response at ascending ω. On an even axis the lowest has no partner."""
        paired = values[(..., *(slice(1 - size % 2, None) for size in grid_of(self._box)))]
        rounding = 1e3 * np.finfo(values.dtype).eps * abs(values).max()
        return abs(paired - namespace(paired).flip(paired, self._axes).conj()).max() <= rounding

    def __repr__(self) -> str:
        return f"Space({self._box!r})"
