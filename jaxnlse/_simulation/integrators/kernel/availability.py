"""Deciding whether a run can use the kernel."""

import bisect
from typing import Any

import jax

from ...._native import library
from ...._native.layout import SIZES
from ...._support.checks import one_of
from ...terms.terms import Terms


def chosen_lanes(backend: Any, terms: Terms) -> int | None:
    """The width of the kernel's vectors, or None for pure JAX."""
    if one_of(backend, "backend", ("auto", "jax", "native")) == "jax":
        return None
    obstacle = _obstacle(terms)
    if obstacle is None:
        obstacle = library.fault()
        if obstacle is None:
            return library.lanes()
        if backend == "auto":
            library.warn_of_fault()
    if backend == "native":
        raise ValueError(
            f"backend='native' cannot run this: the kernel {obstacle}. "
            "backend='auto' uses pure JAX where it must."
        )
    return None


def _obstacle(terms: Terms) -> str | None:
    if terms.traits.against_kernel:
        return f"cannot solve an equation with {terms.traits.against_kernel}"
    if terms.dtype != "complex128":
        return f"works in complex128, got {terms.dtype}"
    if obstacle := size_obstacle(terms.nt):
        return obstacle
    if jax.default_backend() != "cpu":
        return f"runs on a CPU, and JAX is on the {jax.default_backend()}"
    return None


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
