"""What the kernel takes, and with which of its walkers. Nothing else decides that."""

import bisect
from typing import Any

import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._model.linear import CoupledOperator
from ..._native import library
from ..._native.layout import AXIS_SIZES, SIZES
from ..._native.stepping.binding import MOST_COMPONENTS
from ..._tracing.sharding import is_split_within
from ..methods.method import Method
from ..methods.splitting import SplittingMethod
from .forms import form_of, form_of_term


def chosen_lanes(backend: Any, equation: DiscreteEquation, method: Method, data: Any) -> int | None:
    """The width of the kernel's vectors, or None for pure JAX."""
    if _is_sharded(equation.space.grid, data):
        return library.lanes_for(backend, data, "cannot take a field that is split among devices")
    return library.lanes_for(backend, data, _obstacle(equation, method))


def lanes_for_ffts(backend: Any, grid: tuple[int, ...], dtype: np.dtype, data: Any) -> int | None:
    """The same, for the FFTs of steps that are taken in JAX."""
    is_wanted = isinstance(backend, str) and backend == "auto" and dtype == "complex128"
    is_served = not (_grid_obstacle(grid) or _is_sharded(grid, data))
    return library.lanes() if is_wanted and is_served and library.is_at_hand(data) else None


def _obstacle(equation: DiscreteEquation, method: Method) -> str | None:
    if foreign := _foreign_part(equation):
        return f"cannot solve an equation with {foreign}"
    if equation.space.components and not _takes_components(method, *equation.space.components):
        return (
            f"takes up to {MOST_COMPONENTS} components, by a symplectic splitting with no pruning"
        )
    if not equation.space.is_a_line and not _takes_components(method, 1):
        return "takes several axes only by a symplectic splitting"
    if "formula" in form_of(equation.form.terms) and not isinstance(method, SplittingMethod):
        return "takes a function for the nonlinearity only by a splitting"
    if equation.space.dtype != "complex128":
        return f"works in complex128, got {equation.space.dtype}"
    return _grid_obstacle(equation.space.grid)


def _foreign_part(equation: DiscreteEquation) -> str | None:
    """What no walker takes, as in "an equation with …"."""
    space, whole, varies = equation.space, equation.form, equation.varies
    linear, unsplit = whole.linear, equation.against_splitting()
    terms = whole.terms if space.is_a_line else whole.at_points().terms
    form = form_of(terms)
    foreign = next((term.description for term in terms if not form_of_term(term)), None)
    causes: dict[str | None, object] = {}
    if not space.is_a_line:
        several = "axes"
        causes = {
            unsplit: unsplit,
            "a coupling": linear.mixes,
            "a gain that saturates": whole.scaling_terms,
            foreign: foreign,
            "a function for its nonlinearity, and a change along x": varies and "formula" in form,
        }
    elif space.components:
        several, are_unlike = (
            "components",
            isinstance(linear, CoupledOperator) and not linear.are_alike,
        )
        causes = {
            "coefficients that change along x": varies,
            "a gain that saturates": whole.scaling_terms,
            "a coupling of unlike dispersions": are_unlike,
            unsplit: unsplit,
        }
    if cause := next((words for words, holds in causes.items() if holds), None):
        return f"several {several} and {cause}"
    if "formula" in form and (varies or unsplit):
        return "a function for its nonlinearity, that changes along x or cannot be split"
    return None if {"gain", "cross"} & form.keys() else foreign or "these terms together"


def _is_sharded(grid: tuple[int, ...], data: Any) -> bool:
    return len(grid) > 1 and is_split_within(data, len(grid))


def _grid_obstacle(grid: tuple[int, ...]) -> str | None:
    if len(grid) == 1:
        return size_obstacle(*grid)
    if all(size in AXIS_SIZES for size in grid):
        return None
    return (
        f"needs each of nt to be a multiple of 8 up to {AXIS_SIZES[-1]}, with no prime factor "
        f"above 5; got {grid}"
    )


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
