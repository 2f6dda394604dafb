"""Working on concrete arrays in NumPy, where each operation of JAX's would be compiled first."""

import functools
import inspect
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from .._tracing.compiling.compiled import compiled
from .._tracing.state import is_traced, is_transformed
from .checks import as_constant, unfolded
from .report import with_axes

_T = TypeVar("_T")

# Up to so many points, NumPy is done long before XLA would have compiled.
MOST_POINTS = 2**21


def library_of(*trees: Any) -> ModuleType:
    """`jax.numpy` if any array is JAX's, and else NumPy."""
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(trees)) else np


def fits_host(tree: Any, most: int = MOST_POINTS) -> bool:
    """Whether its arrays are concrete and small, and none is split or tied to another device."""

    def fits(leaf: Any) -> bool:
        if isinstance(leaf, jax.Array) and (is_traced(leaf) or not _is_at_home(leaf)):
            return False
        return getattr(leaf, "size", 1) <= most

    return all(map(fits, jax.tree.leaves(tree)))


def _is_at_home(array: jax.Array) -> bool:
    return not array.committed or array.devices() == set(jax.local_devices()[:1])


def hosted(tree: _T, most: int = MOST_POINTS) -> _T:
    """The tree in NumPy if it `fits_host`, and otherwise as it is."""
    return as_constant(tree) if fits_host(tree, most) else tree


def as_fixed(tree: _T) -> _T:
    """With no derivative. Unlike `as_constant`, it leaves each array where it is."""
    return jax.tree.map(lambda leaf: jax.lax.stop_gradient(leaf) if is_traced(leaf) else leaf, tree)


def on_device(tree: Any) -> Any:
    """As JAX's arrays, which may share the memory of NumPy's. `jnp.asarray` would compile."""
    place = jnp.asarray if is_transformed() else jax.device_put
    return jax.tree.map(lambda leaf: leaf if isinstance(leaf, jax.Array) else place(leaf), tree)


def on_host(function: Callable[..., _T], most: int = MOST_POINTS) -> Callable[..., _T]:
    """It runs in NumPy if its arguments fit the host, and else as one compiled operation.

    Its keyword-only arguments are static.
    """
    parameters = inspect.signature(function).parameters.values()

    @compiled(static=[taken.name for taken in parameters if taken.kind is taken.KEYWORD_ONLY])
    @functools.wraps(function)
    def in_jax(*arguments: Any, **settings: Any) -> _T:
        return function(*unfolded(arguments), **settings)

    @functools.wraps(in_jax, updated=())
    def either(*arguments: Any, **settings: Any) -> _T:
        if not fits_host(arguments, most):
            return in_jax(*arguments, **settings)
        with np.errstate(all="ignore"):
            return function(*as_constant(arguments), **settings)

    return either


def measure(function: Callable[..., Any]) -> Callable[..., jax.Array]:
    """`on_host`, for what a user gets."""
    either = on_host(function)

    @functools.wraps(either.__wrapped__, updated=())  # type: ignore[attr-defined]
    def measured(*arguments: Any, **settings: Any) -> jax.Array:
        return on_device(either(*arguments, **settings))

    return measured


def as_check(function: Callable[..., _T]) -> Callable[..., _T]:
    """`on_host`, for a check: it has no derivatives, and its result is NumPy's unless traced."""
    either = on_host(function)

    @functools.wraps(either.__wrapped__, updated=())  # type: ignore[attr-defined]
    def checked(*arguments: Any, **settings: Any) -> _T:
        return as_constant(either(*as_fixed(arguments), **settings))

    return checked


def picked(values: Any, index: Any) -> Any:
    """Along the last axis, with an index for each place on the others."""
    return library_of(values, index).take_along_axis(values, index[..., None], axis=-1)[..., 0]


def rolled(values: Any, shift: Any) -> Any:
    """Along the last axis, with a shift for each place on the leading axes."""
    count, shift = values.shape[-1], with_axes(shift, values)
    return library_of(values, shift).take_along_axis(values, (np.arange(count) - shift) % count, -1)


def repeatedly(step: Callable[[Any], Any], start: Any, count: int) -> Any:
    if is_traced(start):
        return jax.lax.fori_loop(0, count, lambda _, last: step(last), start)
    return functools.reduce(lambda last, _: step(last), range(count), start)
