"""Refusing a result that this machine cannot hold, before any work is spent on it."""

import contextlib
import functools
import math
import os
from pathlib import Path
from typing import Any

import jax

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def machine_memory() -> float:
    """Bytes of physical memory, or the container's limit if lower; infinite where unknown."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def bytes_of(tree: Any) -> int:
    return sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))


def require_memory(size: int, what: str, way_out: str) -> None:
    """Assembling a result copies it once, so it must fit twice."""
    if 2 * size > machine_memory():
        raise ValueError(
            f"{what} would take {size / 1e9:,.1f} GB, and twice that while it is assembled, but "
            f"this machine has {machine_memory() / 1e9:,.1f} GB of memory; {way_out}"
        )
