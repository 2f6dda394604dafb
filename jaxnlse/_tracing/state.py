"""Whether values, or the caller, are inside one of JAX's transformations; and where they run."""

import functools
from contextlib import AbstractContextManager
from typing import Any

import jax

from .releases import current_trace

asking_for_limits = jax.make_user_context(False)
"""Runs that are traced within it take a fit's limits. JAX needs it made before any trace."""


def is_traced(*trees: Any) -> bool:
    # A short run asks this hundreds of times, so it does without the layers of `jax.tree`.
    leaves, _ = jax.tree_util.default_registry.flatten(trees)
    return any(map(_is_a_tracer, set(map(type, leaves))))


@functools.cache
def _is_a_tracer(kind: type) -> bool:
    return issubclass(kind, jax.core.Tracer)


def is_transformed() -> bool:
    """Whether the caller is inside `jit`, `vmap`, `grad` or the like."""
    here = current_trace()
    with untransformed():
        return here != current_trace()


def is_staged() -> bool:
    """Whether the caller's operations go into a program, as under `jit`, instead of being run."""
    return is_transformed() and is_traced(jax.device_put(0))


def platform_of(data: Any) -> str:
    """JAX follows arrays that were put on a device, and otherwise takes its default one."""
    arrays = (leaf for leaf in jax.tree.leaves(data) if isinstance(leaf, jax.Array))
    placed = (array for array in arrays if not is_traced(array) and array.committed)
    device = next((next(iter(array.devices())) for array in placed), jax.default_device.value)
    return getattr(device, "platform", device) or jax.default_backend()


def untransformed() -> AbstractContextManager[Any]:
    """Within it, operations on concrete values are run at once."""
    return jax.core.eval_context()
