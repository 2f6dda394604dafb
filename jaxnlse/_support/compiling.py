"""Compiling several programs of a first call side by side. One alone leaves cores idle."""

import collections
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from .threads import in_callers_precision

# A miss only costs time: the call that follows then compiles for itself.
_BEGUN: collections.deque[Any] = collections.deque(maxlen=256)


@contextlib.contextmanager
def compiling_meanwhile(lower: Callable[..., Any], *arguments: Any) -> Iterator[None]:
    """For a call that will follow, whose program `lower` gives for arguments of these types."""
    if _is_new(lower, arguments):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(in_callers_precision(lower(*arguments).compile))
            yield
    else:
        yield


def _is_new(lower: Callable[..., Any], arguments: Any) -> bool:
    leaves, tree = jax.tree.flatten(arguments)
    signature = lower, tree, *((np.shape(leaf), jax.numpy.result_type(leaf)) for leaf in leaves)
    if new := signature not in _BEGUN:
        _BEGUN.append(signature)
    return new
