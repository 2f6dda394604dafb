"""Choosing between double and single precision."""

import os
from typing import Any

import jax
import numpy as np

from .checks import show
from .warnings import PrecisionWarning, warn

ENABLE_X64 = 'jax.config.update("jax_enable_x64", True)'


def default_to_double() -> None:
    """JAX starts in single precision, and an instability soon amplifies that much rounding."""
    if "JAX_ENABLE_X64" not in os.environ:
        jax.config.update("jax_enable_x64", True)


def widest_complex() -> np.dtype:
    return jax.dtypes.canonicalize_dtype(complex)


def is_single(dtype: Any) -> bool:
    """Whether `result_dtype` is complex64. It gives no warning."""
    return (widest_complex() if dtype is None else result_dtype(dtype)) == np.complex64


def result_dtype(dtype: Any) -> np.dtype:
    """The type of a field, given the user's `dtype` argument."""
    widest = widest_complex()
    if dtype is None:
        if widest == np.complex64:
            warn(
                f"JAX is in single precision, so results hold 7 digits at best. Run {ENABLE_X64} "
                "first, or pass dtype=jnp.complex64 if that is what you want.",
                PrecisionWarning,
            )
        return widest
    expected = f"dtype must be jnp.complex64 or jnp.complex128, got {show(dtype)}"
    try:
        asked = np.dtype(dtype)
    except TypeError as error:
        raise TypeError(expected) from error
    if asked not in (np.complex64, np.complex128):
        raise ValueError(expected)
    if asked.itemsize > widest.itemsize:
        raise ValueError(f"dtype=complex128 needs double precision; run {ENABLE_X64} first")
    return asked
