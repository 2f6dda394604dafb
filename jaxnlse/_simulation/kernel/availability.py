"""Deciding whether a run can use the kernel."""

import bisect
from typing import Any

import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._native import library
from ..._native.layout import SIZES
from ..._native.stepping.binding import MOST_COMPONENTS
from ..methods.method import Method
from ..methods.splitting import SplittingMethod


def chosen_lanes(backend: Any, equation: DiscreteEquation, method: Method, data: Any) -> int | None:
    """The width of the kernel's vectors, or None for pure JAX."""
    return library.lanes_for(backend, data, _obstacle(equation, method))


def lanes_for_ffts(backend: Any, nt: int, dtype: np.dtype, data: Any) -> int | None:
    """The same, for the FFTs of steps that are taken in JAX."""
    is_served = (
        isinstance(backend, str) and backend == "auto" and nt in SIZES and dtype == "complex128"
    )
    return library.lanes() if is_served and library.is_at_hand(data) else None


def _obstacle(equation: DiscreteEquation, method: Method) -> str | None:
    if foreign := equation.against_kernel():
        return f"cannot solve an equation with {foreign}"
    if equation.space.components and not _takes_components(method, *equation.space.components):
        return (
            f"takes up to {MOST_COMPONENTS} components, by a symplectic splitting with no pruning"
        )
    if "formula" in equation.form.native_form() and not isinstance(method, SplittingMethod):
        return "takes a function for the nonlinearity only by a splitting"
    if equation.space.dtype != "complex128":
        return f"works in complex128, got {equation.space.dtype}"
    return size_obstacle(equation.space.size)


def _takes_components(method: Method, count: int) -> bool:
    is_symplectic = isinstance(method, SplittingMethod) and method.scheme.symplectic
    prunes = method.pruning is not None and bool(method.pruning.active)
    return is_symplectic and not prunes and count <= MOST_COMPONENTS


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
