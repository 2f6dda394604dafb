"""An equation's functions and arrays at a grid's points, with their faults named."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._space.axis import Axis
from .._space.box import Box, for_each_axis, grid_of, is_a_line
from .._support.aliases import Array
from .._support.checks import as_constant, namespace, require_that
from .._support.numerics.elementary import absolute
from .functions import called
from .generalized import REAL, VARIABLES, WHERE_COMPLEX_GOES, numbers, way_out_of_shape
from .samples import transposed


def called_at(function: Callable[..., Any], points: Any, name: str, variable: str) -> Any:
    """With one argument for each axis. It gets copies, which it may change."""
    first, *others = (row.copy() for row in for_each_axis(points))
    if others and (count := _arguments_of(function)) not in (None, 1 + len(others)):
        example = ", ".join("abc" if variable == "t" else "pqr")[: 1 + 3 * len(others)]
        raise TypeError(
            f"{name} must take one argument for each of the box's {1 + len(others)} axes, as in "
            f"lambda {example}: ..., but it takes {count} with no default"
        )
    return called(function, first, name, variable, *others)


def values_of(function: Callable[..., Any], points: Any, name: str) -> Array:
    """What the argument `name` gives for these points: a value for each, or one for all."""
    variable = VARIABLES[name]
    values = numbers(called_at(function, points, name, variable), f"what {name} returns")
    shape = np.broadcast_shapes(*(row.shape for row in for_each_axis(points)))
    if values.ndim and not _broadcasts(values.shape, shape):
        is_transposed = sorted(values.shape) == sorted(shape)
        raise ValueError(
            f"{name} must return one value for each {variable} that it gets, so shape "
            f"{shape}, got shape {values.shape}{', which is transposed' * is_transposed}; compute "
            f"it from its argument{'s' * isinstance(points, tuple)}, entry by entry"
        )
    if name in REAL and values.dtype.kind == "c":
        raise TypeError(f"{name} must return real numbers, got complex ones; {WHERE_COMPLEX_GOES}")
    return values


def even_in_omega(
    values: Array, function: Callable[..., Any], axes: Sequence[Axis], omega: Any, name: str
) -> Array:
    """Its `values` at `omega`, unless it tells apart two waves that are one mode of these axes."""
    for index in (index for index, axis in enumerate(axes) if not axis.is_periodic):
        mirrored = tuple(-row if k == index else row for k, row in enumerate(for_each_axis(omega)))
        image = numbers(called_at(function, mirrored, name, "omega"), name)
        usual, image = as_constant((values, image))
        is_odd = absolute(usual - image) > 1e3 * np.finfo(usual.dtype).eps * absolute(usual).max()
        values = require_that(values, ~is_odd, *must_be_even(name, axes[index]))
    return values


def must_be_even(name: str, axis: Axis) -> tuple[str, str]:
    """The rule, and the way out."""
    return (
        f"{name} must be even in omega along a {axis.kind} axis, where each mode is a wave and its "
        "reflection",
        "leave out its odd part, or write abs(omega) if you mean the wavenumber's size; for a "
        "drift or a third order, use a periodic axis",
    )


def on_the_points(values: Array, name: str, box: Box) -> Array:
    """An array with a value for each, from one that may be the same along some of several axes."""
    grid = grid_of(box)
    if _broadcasts(values.shape, grid):
        return values if values.shape == grid else namespace(values).broadcast_to(values, grid)
    way_out = "sample it at box.t, or pass a function of t"
    if values.ndim > len(grid):
        way_out = (
            f"the box has {'one axis' if is_a_line(box) else 'two axes'}, so "
            f"{way_out_of_shape(name, values.shape)}; if the equation came out of vmap and holds a "
            "batch, take one member's with solution[i].equation"
        )
    elif values.ndim == len(grid):
        way_out = transposed(values.shape, box) or way_out
    raise ValueError(
        f"{name} must have shape {grid} to match the box's nt, got {values.shape}; {way_out}"
    )


def _broadcasts(shape: tuple[int, ...], grid: tuple[int, ...]) -> bool:
    """With fewer axes it could be meant along any, and on a line one entry is a slip."""
    if len(shape) != len(grid) or len(grid) == 1:
        return shape == grid
    return all(length in (1, size) for length, size in zip(shape, grid, strict=True))


def _arguments_of(function: Callable[..., Any]) -> int | None:
    """Those that must be given, if that is known. One with a default would be taken for an axis."""
    try:
        each = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    if any(parameter.kind == parameter.VAR_POSITIONAL for parameter in each):
        return None
    return sum(
        parameter.kind < parameter.VAR_POSITIONAL and parameter.default is parameter.empty
        for parameter in each
    )
