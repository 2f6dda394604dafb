"""The call into it. fourier.h says what it takes."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.checks import Numeric, namespace
from ..._tracing.primitives.symmetric_call import symmetric_call
from ..layout import layout, tables_of_axes
from ..library import FOURIER, GRID_FOURIER


def transformed(rows: jax.Array, inverse: bool, lanes: int) -> jax.Array:
    """`jnp.fft.fft` or `ifft` in complex128, for a size that the kernel serves."""
    return symmetric_call(_plainly, _natively, rows.astype(complex), inverse=inverse, lanes=lanes)


def _plainly(rows: jax.Array, inverse: bool, lanes: int) -> jax.Array:
    return jnp.fft.ifft(rows) if inverse else jnp.fft.fft(rows)


def _natively(rows: jax.Array, inverse: bool, lanes: int) -> jax.Array:
    nt = rows.shape[-1]
    tables = (*layout(nt, lanes)[1:], places_of(nt, lanes, inverse))
    call = jax.ffi.ffi_call(FOURIER, jax.ShapeDtypeStruct(rows.shape, rows.dtype))
    settings = {"lanes": np.int64(lanes), "scale": np.float64(1 / nt if inverse else 1)}
    return call(*(np.array(own, ndmin=rows.ndim) for own in tables), rows, **settings)


@functools.lru_cache(maxsize=16)
def places_of(nt: int, lanes: int, inverse: bool) -> np.ndarray:
    # A spare place repeats a mode, and comes after the one that holds it.
    places = np.unique(layout(nt, lanes).modes, return_index=True)[1].astype(np.int32)
    return places[-np.arange(nt)] if inverse else places


def transformed_grid(
    fields: jax.Array, inverse: bool, lanes: int, grid: tuple[int, ...], axes: tuple[int, ...]
) -> jax.Array:
    """The same along those axes of a grid, whose points all lie along the fields' last axis."""
    settings = {"inverse": inverse, "lanes": lanes, "grid": grid, "axes": axes}
    return symmetric_call(plain_transform, _grid_natively, fields.astype(complex), **settings)


def plain_transform(
    fields: Numeric, inverse: bool, grid: tuple[int, ...], axes: tuple[int, ...], lanes: int = 0
) -> Numeric:
    """Its twin, in NumPy for concrete fields."""
    fft, shaped = namespace(fields).fft, fields.reshape(*fields.shape[:-1], *grid)
    from_the_end = [axis - len(grid) for axis in axes]
    return (fft.ifftn if inverse else fft.fftn)(shaped, axes=from_the_end).reshape(fields.shape)


def _grid_natively(
    fields: jax.Array, inverse: bool, lanes: int, grid: tuple[int, ...], axes: tuple[int, ...]
) -> jax.Array:
    call = jax.ffi.ffi_call(GRID_FOURIER, jax.ShapeDtypeStruct(fields.shape, fields.dtype))
    tables = (np.array(own, ndmin=fields.ndim) for own in tables_of_axes(grid))
    chosen = np.int64(sum(1 << axis for axis in axes))
    return call(*tables, fields, lanes=np.int64(lanes), chosen=chosen, inverse=inverse)
