"""The call into the kernel's FFT. fourier.h says what it takes."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.aliases import Array
from ..._support.checks import namespace
from ..._tracing.primitives.symmetric_call import symmetric_call
from ..layout import layout, places_of, tables_of_axes
from ..library import FOURIER, GRID_FOURIER


def transformed(rows: Any, inverse: bool, lanes: int) -> jax.Array:
    """`jnp.fft.fft` or `ifft` in complex128, for a size that the kernel serves."""
    return symmetric_call(_plainly, _natively, rows.astype(complex), inverse=inverse, lanes=lanes)


def _plainly(rows: jax.Array, inverse: bool, lanes: int) -> jax.Array:
    return jnp.fft.ifft(rows) if inverse else jnp.fft.fft(rows)


def _natively(rows: jax.Array, inverse: bool, lanes: int) -> jax.Array:
    nt = rows.shape[-1]
    tables = (*layout(nt, lanes)[1:], places_of(nt, lanes, inverse))
    call = jax.ffi.ffi_call(FOURIER, jax.ShapeDtypeStruct(rows.shape, rows.dtype))
    settings = {"lanes": np.int64(lanes), "scale": np.float64(1 / nt if inverse else 1)}
    return call(*(np.array(table, ndmin=rows.ndim) for table in tables), rows, **settings)


def transformed_grid(
    fields: Any, inverse: bool, lanes: int, grid: tuple[int, ...], axes: tuple[int, ...]
) -> jax.Array:
    """`transformed` along those axes of a grid."""
    settings = {"inverse": inverse, "lanes": lanes, "grid": grid, "axes": axes}
    return symmetric_call(plain_transform, _grid_natively, fields.astype(complex), **settings)


def plain_transform(
    fields: Array, inverse: bool, grid: tuple[int, ...], axes: tuple[int, ...], lanes: int = 0
) -> Any:
    """The twin of `transformed_grid`, in NumPy for concrete fields."""
    fft = namespace(fields).fft
    return (fft.ifftn if inverse else fft.fftn)(fields, axes=[axis - len(grid) for axis in axes])


def _grid_natively(
    fields: jax.Array, inverse: bool, lanes: int, grid: tuple[int, ...], axes: tuple[int, ...]
) -> jax.Array:
    flat = jax.lax.collapse(fields, fields.ndim - len(grid))
    call = jax.ffi.ffi_call(GRID_FOURIER, jax.ShapeDtypeStruct(flat.shape, flat.dtype))
    tables = (np.array(table, ndmin=flat.ndim) for table in tables_of_axes(grid))
    chosen = np.int64(sum(1 << axis for axis in axes))
    modes = call(*tables, flat, lanes=np.int64(lanes), chosen=chosen, inverse=inverse)
    return modes.reshape(fields.shape)
