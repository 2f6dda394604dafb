"""Deciding whether a run can use the kernel."""

import bisect
from typing import Any

from ..._native import library
from ..._native.layout import SIZES
from ..terms.terms import Terms


def chosen_lanes(backend: Any, terms: Terms) -> int | None:
    """The width of the kernel's vectors, or None for pure JAX."""
    return library.lanes_for(backend, _obstacle(terms))


def _obstacle(terms: Terms) -> str | None:
    if terms.traits.against_kernel:
        return f"cannot solve an equation with {terms.traits.against_kernel}"
    if terms.dtype != "complex128":
        return f"works in complex128, got {terms.dtype}"
    return size_obstacle(terms.nt)


def size_obstacle(nt: int) -> str | None:
    """As the end of a sentence about the kernel."""
    if nt in SIZES:
        return None
    above = bisect.bisect(SIZES, nt)
    nearest = " or ".join(map(str, SIZES[max(0, above - 1) : above + 1]))
    return (
        f"needs nt to be a power of two from {SIZES[0]} to {SIZES[-1]}, or a multiple of 8 "
        f"between them with no prime factor above 5, such as {nearest}; got {nt}"
    )
