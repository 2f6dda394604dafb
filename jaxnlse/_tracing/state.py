"""Whether values, or the caller, are inside one of JAX's transformations."""

import functools
from contextlib import AbstractContextManager
from typing import Any

import jax

from .releases import current_trace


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
    return is_traced(jax.device_put(0))


def untransformed() -> AbstractContextManager[Any]:
    """Within it, operations on concrete values are run at once."""
    return jax.core.eval_context()
