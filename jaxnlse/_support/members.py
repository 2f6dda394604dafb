"""Ensembles, and grids and modules that hold a batch."""

import dataclasses
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from .._tracing.promotion import promotes_like_numpy
from .checks import Numeric, show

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


def member_of(result: _T, chosen: tuple[np.ndarray, ...], batched: int, own: tuple[str, ...]) -> _T:
    """The attributes `own` have all the members' axes, and its other leaves those from `vmap`."""
    parts = {name: getattr(result, name) for name in own}
    shared = replaced(result, **dict.fromkeys(own))
    if batched:
        shared = jax.tree.map(lambda leaf: leaf[chosen[:batched]], shared)
    return replaced(shared, **jax.tree.map(lambda leaf: leaf[chosen], parts))


def along_rows(by_point: Numeric, field: Numeric) -> jax.Array:
    """Shaped to multiply `field`, whose axes begin with those of a grid from vmap."""
    return jnp.expand_dims(by_point, range(by_point.ndim - 1, field.ndim - 1))


@promotes_like_numpy
def centred_multiples(unit: Numeric, count: int) -> Numeric:
    """A grid's points, with 0 in the middle, along a new last axis."""
    return unit[..., None] * (np.arange(count, dtype=float) - count // 2)


def unchecked_module(kind: type[_T], **fields: Any) -> _T:
    """Without its constructor, whose checks would refuse a batch."""
    module = object.__new__(kind)
    for name, value in fields.items():
        object.__setattr__(module, name, value)
    return module


def replaced(module: Any, **fields: Any) -> Any:
    """A copy with these, in the same way."""
    kept = {field.name: getattr(module, field.name) for field in dataclasses.fields(module)}
    return unchecked_module(type(module), **kept | fields)
