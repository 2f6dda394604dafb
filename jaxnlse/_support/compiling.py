"""Compiling several programs of a first call side by side. One alone leaves cores idle."""

import collections
import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax

from .threads import in_callers_precision

# A miss only costs time: the call that follows then compiles for itself.
_BEGUN: collections.deque[Any] = collections.deque(maxlen=256)


@contextlib.contextmanager
def compiling_meanwhile(jitted: Any, *arguments: Any) -> Iterator[None]:
    """For a call that will follow, with arguments of these types."""
    if _is_new(jitted, arguments):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(in_callers_precision(jitted.lower(*arguments).compile))
            yield
    else:
        yield


def _is_new(jitted: Any, arguments: Any) -> bool:
    leaves, tree = jax.tree.flatten(arguments)
    signature = jitted, tree, *((leaf.shape, leaf.dtype) for leaf in leaves)
    if new := signature not in _BEGUN:
        _BEGUN.append(signature)
    return new
