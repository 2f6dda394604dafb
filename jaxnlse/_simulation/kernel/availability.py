"""What the kernel takes, and with which of its walkers. Nothing else decides that."""

import bisect
from typing import Any

import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._model.linear import CoupledOperator
from ..._native import library
from ..._native.layout import AXIS_SIZES, BOUNDARIES, SIZES
from ..._native.stepping.binding import MOST_COMPONENTS, Walker
from ..._support.aliases import PyTree
from ..._tracing.sharding import is_split_within
from ..methods.adams import AdamsMethod
from ..methods.method import Method
from ..methods.splitting import SplittingMethod
from .forms import form_of, form_of_term


def walker_for(equation: DiscreteEquation, method: Method) -> Walker:
    if not equation.space.is_a_line:
        return Walker.GRID
    if equation.space.components:
        return Walker.COUPLED
    if isinstance(method, SplittingMethod):
        return Walker.SPLITTING
    return Walker.ADAMS if isinstance(method, AdamsMethod) else Walker.ETDRK4


def chosen_lanes(
    backend: Any, equation: DiscreteEquation, method: Method, data: PyTree
) -> int | None:
    """The width of the kernel's vectors, or None for pure JAX."""
    if _is_sharded(equation.space.grid, data):
        return library.lanes_for(backend, data, "cannot take a field that is split among devices")
    return library.lanes_for(backend, data, _obstacle(equation, method))


def lanes_for_ffts(
    backend: Any, grid: tuple[int, ...], dtype: np.dtype, data: PyTree
) -> int | None:
    """The width of the kernel's vectors for the FFTs of steps that are taken in JAX, or None."""
    is_wanted = isinstance(backend, str) and backend == "auto" and dtype == "complex128"
    is_served = not (_grid_obstacle(grid) or _is_sharded(grid, data))
    return library.lanes() if is_wanted and is_served and library.is_at_hand(data) else None


def _obstacle(equation: DiscreteEquation, method: Method) -> str | None:
    """Why the kernel cannot take the steps, as the end of a sentence about it."""
    space, walker = equation.space, walker_for(equation, method)
    if kinds := [axis.kind for axis in space.axes if axis.kind not in BOUNDARIES]:
        return f"takes only axes that are periodic or between walls, got a {kinds[0]} one"
    if foreign := _foreign_part(equation, walker):
        return f"cannot solve an equation with {foreign}"
    if space.components and not _is_flows_alone(method, *space.components):
        return (
            f"takes up to {MOST_COMPONENTS} components, by a symplectic splitting with no pruning"
        )
    if walker == Walker.GRID and not _is_flows_alone(method, 1):
        return "takes several axes only by a symplectic splitting"
    if "formula" in form_of(equation.form.terms) and not isinstance(method, SplittingMethod):
        return "takes a function for the nonlinearity only by a splitting"
    if space.dtype != "complex128":
        return f"works in complex128, got {space.dtype}"
    return _grid_obstacle(space.grid)


def _foreign_part(equation: DiscreteEquation, walker: Walker) -> str | None:
    """What that walker cannot take, as in "an equation with …"."""
    whole, varies, unsplit = equation.form, equation.varies, equation.against_splitting()
    terms = whole.at_points().terms if walker == Walker.GRID else whole.terms
    linear, form = whole.linear, form_of(terms)
    foreign = next((term.description for term in terms if not form_of_term(term)), None)
    # Each is named if it holds.
    causes: dict[str, object] = {}
    if walker == Walker.GRID:
        causes |= {
            f"several axes and {unsplit}": unsplit,
            "several axes and a coupling": linear.mixes,
            "several axes and a gain that saturates": whole.scaling_terms,
            f"several axes and {foreign}": foreign,
        }
    if walker == Walker.COUPLED:
        are_unlike = isinstance(linear, CoupledOperator) and not linear.are_alike
        causes |= {
            "several components and coefficients that change along x": varies,
            "several components and a gain that saturates": whole.scaling_terms,
            "several components and a coupling of unlike dispersions": are_unlike,
            f"several components and {unsplit}": unsplit,
        }
    if not equation.space.is_periodic:
        causes["walls and a delayed response"] = "delay" in form
        causes["walls and a term of the hierarchy"] = "polynomial" in form
    if "formula" in form:
        causes["a function for its nonlinearity, that changes along x or cannot be split"] = (
            varies or unsplit
        )
    causes[foreign or "these terms together"] = not {"gain", "cross"} & form.keys()
    return next((words for words, holds in causes.items() if holds), None)


def _is_flows_alone(method: Method, components: int) -> bool:
    is_symplectic = isinstance(method, SplittingMethod) and method.scheme.symplectic
    prunes = method.pruning is not None and bool(method.pruning.active)
    return is_symplectic and not prunes and components <= MOST_COMPONENTS


def _is_sharded(grid: tuple[int, ...], data: PyTree) -> bool:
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


def size_obstacle(nt: int) -> str | None:
    """Why a line of that size is not served, as the end of a sentence about the kernel."""
    if nt in SIZES:
        return None
    above = bisect.bisect(SIZES, nt)
    nearest = " or ".join(map(str, SIZES[max(0, above - 1) : above + 1]))
    return (
        f"needs nt to be a power of two from {SIZES[0]} to {SIZES[-1]}, or a multiple of 8 "
        f"between them with no prime factor above 5, such as {nearest}; got {nt}"
    )
