"""Ensembles, and grids and modules that hold a batch."""

import dataclasses
from typing import Any, TypeVar

import jax
import numpy as np

from .aliases import Array
from .checks import show
from .host import hosted, library_of, on_device

_T = TypeVar("_T")


def chosen_members(members: tuple[int, ...], index: Any, array: str) -> tuple[np.ndarray, ...]:
    """An index for each axis. NumPy resolves them, as JAX would clamp one that is out of range."""
    if not members:
        raise TypeError(f"this is one run, not an ensemble; for its rows, index .{array}")
    try:
        return tuple(axis[index] for axis in np.indices(members))
    except IndexError as error:
        raise IndexError(
            f"{show(index)} is no member of an ensemble of shape {members}; "
            f"for rows and columns, index {array}"
        ) from error


def member_of(
    result: _T, chosen: tuple[np.ndarray, ...], batched: int, by_member: tuple[str, ...]
) -> _T:
    """The attributes `by_member` have all the members' axes, and the others those from `vmap`."""
    parts = {name: getattr(result, name) for name in by_member}
    shared = replaced(result, **dict.fromkeys(by_member))
    if batched:
        shared = jax.tree.map(lambda leaf: leaf[chosen[:batched]], shared)
    return replaced(shared, **jax.tree.map(lambda leaf: leaf[chosen], parts))


def along_rows(by_point: Array, field: Array) -> Array:
    """Shaped to multiply `field`, whose axes begin with those of a grid from vmap."""
    axes = tuple(range(by_point.ndim - 1, field.ndim - 1))
    return library_of(by_point, field).expand_dims(by_point, axes)


def centred_multiples(unit: Array, count: int) -> Array:
    """A grid's points, with 0 in the middle, along a new last axis."""
    places = np.arange(count, dtype=float) - count // 2
    return unit[..., None] * places.reshape(*[1] * unit.ndim, count)


def along(array: Array, axis: int, index: Any) -> Array:
    """Indexed along that axis. With None, it is a new one."""
    if not isinstance(array, jax.Array):
        return array[(slice(None),) * axis + (index,)]
    # JAX traces these several times as fast as the same in square brackets.
    if index is None:
        return jax.lax.expand_dims(array, [axis])
    if isinstance(index, int):
        return jax.lax.index_in_dim(array, index, axis, keepdims=False)
    if isinstance(index, slice):
        start, stop, step = index.indices(array.shape[axis])
        return jax.lax.slice_in_dim(array, min(start, stop), stop, step, axis)
    return jax.numpy.take(array, index, axis, mode="clip")


def part_of(array: Array, index: Any) -> jax.Array:
    """`array[index]`. On the host it is a copy, so that the whole need not be kept."""
    part = hosted(array)[index]
    return on_device(part.copy() if isinstance(part, np.ndarray) else part)


def unchecked_module(kind: type[_T], **fields: Any) -> _T:
    """Without its constructor, whose checks would refuse a batch."""
    module = object.__new__(kind)
    for name, value in fields.items():
        object.__setattr__(module, name, value)
    return module


def replaced(module: Any, **fields: Any) -> Any:
    """A copy with these fields, again without its constructor."""
    kept = {field.name: getattr(module, field.name) for field in dataclasses.fields(module)}
    return unchecked_module(type(module), **kept | fields)
