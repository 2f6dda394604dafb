"""The grid as a user's term sees it."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._support.checks import Numeric, namespace, show, spoiled_if, whole_number
from .._tracing.jaxprs import with_any_numbers
from .._tracing.promotion import promotes_like_numpy
from .._tracing.state import is_traced
from .box import Box, single_box
from .functions import called
from .generalized import numbers


class Space(eqx.Module):
    """What a term may ask of the grid. The solver passes one to `term(psi, space)`.

    Each method takes an array with t along its last axis, which it treats as periodic.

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

    @promotes_like_numpy
    def derivative(self, f: ArrayLike, order: int = 1, axis: int = -1) -> jax.Array:
        """A derivative in t, by the FFT.

        Args:
            f: What to differentiate, shape (..., nt).
            order: How many times.
            axis: Which of the grid's axes. It has one.

        Returns:
            An array like `f`, and real if that is.
        """
        if axis not in (0, -1):
            raise ValueError(f"axis must be 0 or -1, as the grid has one, got {show(axis)}")
        order = whole_number(order, "order", 0)
        return self._multiplied(self._field(f), 1j ** (order % 4) * self.omega**order, True)

    @promotes_like_numpy
    def filter(self, f: ArrayLike, response: Callable[[Any], ArrayLike] | ArrayLike) -> jax.Array:
        """Multiply each mode e^{iωt} by a response, which convolves `f` with its kernel.

        Args:
            f: What to filter, shape (..., nt).
            response: A function of omega, or its values at `omega`.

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
            return self._multiplied(f, values, bool(_is_hermitian(np.asarray(values))))
        omega = self.omega
        if is_traced(omega):
            omega = np.arange(self._box.nt, dtype=float) - self._box.nt // 2
        typical = with_any_numbers(lambda own: self._values(response, jnp.asarray(own)), omega)
        if not (np.isfinite(typical).all() and np.ptp(typical) and _is_hermitian(typical)):
            return self._multiplied(f, values, False)
        return spoiled_if(self._multiplied(f, values, True), ~_is_hermitian(values))

    def integral(self, f: ArrayLike) -> jax.Array:
        """The integral over the box.

        Args:
            f: What to integrate, shape (..., nt).

        Returns:
            An array without the last axis, so one number for each component.
        """
        f = self._field(f)
        return f.sum(axis=-1) * jnp.asarray(self._box.dt, f.real.dtype)

    def _field(self, f: ArrayLike) -> jax.Array:
        if np.shape(f)[-1:] != (self._box.nt,):
            raise ValueError(
                f"space takes arrays of shape (..., {self._box.nt}), with t along the last axis, "
                f"got {np.shape(f)}"
            )
        f = jnp.asarray(f)
        return f if jnp.issubdtype(f.dtype, jnp.inexact) else f.astype(float)

    def _values(self, response: Any, omega: Numeric) -> Numeric:
        given = called(response, omega, "response", "omega") if callable(response) else response
        values = numbers(given, "response")
        if values.shape[-1:] not in ((), (self._box.nt,)):
            raise ValueError(
                f"response must have a value for each omega, so shape ({self._box.nt},), "
                f"got {values.shape}"
            )
        return namespace(values).broadcast_to(values, (*values.shape[:-1], self._box.nt))

    def _multiplied(self, f: jax.Array, factors: Numeric, keeps_real: bool) -> jax.Array:
        factors = namespace(factors).fft.ifftshift(factors, axes=-1)
        if jnp.iscomplexobj(f) or not keeps_real:
            modes = jnp.fft.fft(f)
            return jnp.fft.ifft(modes * factors.astype(modes.dtype))
        modes = jnp.fft.rfft(f)
        return jnp.fft.irfft(
            modes * factors[..., : modes.shape[-1]].astype(modes.dtype), f.shape[-1]
        )

    def __repr__(self) -> str:
        return f"Space({self._box!r})"


def _is_hermitian(values: Numeric) -> Numeric:
    """To rounding, for a response at ascending ω. On an even grid the lowest has no partner."""
    paired = values[..., 1 - values.shape[-1] % 2 :]
    rounding = 1e3 * np.finfo(values.dtype).eps * abs(values).max()
    return abs(paired - paired[..., ::-1].conj()).max() <= rounding
