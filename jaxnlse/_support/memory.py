"""Refusing a result that this machine cannot hold, before any work is spent on it."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax

# For each version of Linux's control groups: how /proc names the one for memory, where its folders
# lie, and the file with the limit.
_GROUPS = (("", "", "memory.max"), ("memory", "memory", "memory.limit_in_bytes"))


def machine_memory() -> float:
    """Bytes of physical memory, or the limit of a container or of `ulimit` if that is lower."""
    limits = [_installed_memory()]
    with contextlib.suppress(ImportError):  # Windows has no such limits
        import resource

        kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA
        soft_limits = (resource.getrlimit(kind)[0] for kind in kinds)
        limits += [limit for limit in soft_limits if limit != resource.RLIM_INFINITY]
    return min(limits)


@functools.cache
def _installed_memory() -> float:
    limits = [math.inf, *container_limits(Path("/"))]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


def container_limits(root: Path) -> Iterator[int]:
    """Those of this process's control group, and of each that holds it, as all of them bind it.

    A container may see only its own group, as the topmost, so a folder that is missing is no fault.
    """
    places: dict[str, str] = {}
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            places |= dict.fromkeys(controllers.split(","), place.lstrip("/"))
    for controller, mount, name in _GROUPS:
        innermost = Path(places.get(controller, ""))
        for group in (innermost, *innermost.parents):
            with contextlib.suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((root / "sys/fs/cgroup" / mount / group / name).read_text())


def bytes_of(tree: Any) -> int:
    return sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))


def require_memory(size: int, what: str, way_out: str) -> None:
    """Assembling a result copies it once, so it must fit twice."""
    if 2 * size > machine_memory():
        raise ValueError(
            f"{what} would take {size / 1e9:,.1f} GB, and twice that while it is assembled, but "
            f"this process may use {machine_memory() / 1e9:,.1f} GB of memory; {way_out}"
        )
