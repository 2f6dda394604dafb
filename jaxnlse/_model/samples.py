"""A user's samples of a field, which may carry coordinates of their own."""

from typing import Any

import numpy as np

from .._space.box import Box, grid_of, is_a_line, lines_of, spacing_tolerance
from .._support.aliases import Array
from .._support.checks import complex_array
from .._tracing.state import is_traced


def sampled_on(box: Box, psi: Any, name: str) -> Array:
    """`psi` as a complex array, unless its labels say that it lies on another grid."""
    require_labels_fit(box, psi, name)
    return complex_array(psi, name)


def require_grid_shape(field: Array, box: Box, name: str) -> None:
    grid = grid_of(box)
    if field.shape[-len(grid) :] != grid:
        way_out = transposed(field.shape, box) or f"sample it at box.t, with {last_axes(box)}"
        raise ValueError(
            f"{name} must have shape {after_any(grid)} to match the box's nt, got {field.shape}; "
            + way_out
        )


def after_any(shape: tuple[int, ...]) -> str:
    return f"(..., {', '.join(map(str, shape))})"


def last_axes(box: Box) -> str:
    return f"{', '.join(box.names)} along the last ax{'is' if is_a_line(box) else 'es'}"


def transposed(shape: tuple[int, ...], box: Box) -> str | None:
    """What to say of an array that has the grid's sizes in another order."""
    if sorted(shape[-len(box.names) :]) != sorted(grid_of(box)):
        return None
    return (
        f"it is transposed: its axes must be in the box's order, {', '.join(box.names)}, which "
        "np.meshgrid gives only with indexing='ij'"
    )


def require_labels_fit(box: Box, psi: Any, name: str) -> None:
    """For an array of xarray's kind, with named `dims` and their `coords`."""
    dims: tuple[str, ...] = getattr(psi, "dims", ())
    if not set(box.names) & set(dims):
        return
    axes, listed = ", ".join(box.names), ", ".join(map(repr, box.names))
    if dims[-len(box.names) :] != box.names:
        raise ValueError(
            f"{name} must have {axes} as its last dimension{'s' * (not is_a_line(box))}, got "
            f"{dims}; pass {name}.transpose(..., {listed})"
        )
    if "component" in dims[: -1 - len(box.names)]:
        raise ValueError(
            f"{name} must have component just before {axes}, got {dims}; pass "
            f"{name}.transpose(..., 'component', {listed})"
        )
    for line in lines_of(box):
        if line.names[0] in psi.coords:
            require_same_t(line, np.asarray(psi.coords[line.names[0]]), name)


def require_same_t(box: Box, t: Any, name: str) -> None:
    """For a box with one axis."""
    if is_traced(box.t, t) or np.shape(t)[-1:] != (box.nt,):
        return
    if t.dtype.kind not in "iuf" or np.any(abs(t - box.t) > spacing_tolerance(t, box.dt.max())):
        (axis,) = box.names
        raise ValueError(
            f"{name} is sampled at {axis} = {t.flat[0]} to {t.flat[-1]}, but the box's {axis} runs "
            f"from {box.t.min()} to {box.t.max()}; build the box with "
            "Box.from_grid(x_range, t)"
        )
