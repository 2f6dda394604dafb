"""Whether values, or the caller, are inside one of JAX's transformations."""

from contextlib import AbstractContextManager
from typing import Any

import jax

from .releases import current_trace


def is_traced(*trees: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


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
