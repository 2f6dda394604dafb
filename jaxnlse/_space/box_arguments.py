"""Reading the arguments that say what axes a box has."""

import math
from typing import Any

import numpy as np

from .._support.aliases import Array
from .._support.checks import one_of, positive_scalar, show, whole_number
from . import periodic, spherical, walls  # noqa: F401 (each adds its kinds)
from .axis import KINDS
from .radial import MOST_POINTS, Radial

# The distance of a run is x, unless an axis has that name.
_OTHER_NAME_FOR_X = "evolution"
_DEFAULT_NAMES = "a", "b", "c"
# A dataset has dimensions and variables that are so called, or begin so.
_TAKEN = (
    "psi",
    "potential",
    "pump",
    "loss",
    "dispersion",
    "nonlinearity",
    "weights",
    _OTHER_NAME_FOR_X,
)
_TAKEN_PREFIXES = "component", "other_component", "member", "omega_"
# The default rows hold at most so many points, which is 0.5 GB.
_ROWS, _MOST_POINTS = (101, 51, 21, 11, 5, 3), 2**25
_MOST_WINDING = 200


def count_of_axes(period: Array, nt: Any, boundary: Any) -> int:
    """Any of these may be one value for all the axes."""
    counts = {len(given) for given in (period, nt) if _is_a_list(given)}
    if period.ndim > 1 or (period.ndim and len(period) not in (2, 3)):
        raise ValueError(
            "period must be one number, the width in t of one period, or the widths of two or "
            f"three axes, got {show(period)}; for a grid of your own use "
            "Box.from_grid(x_range, t), and to repeat it n_periods"
        )
    if len(counts) > 1 or counts - {2, 3}:
        raise ValueError(
            "nt must be an integer, or for two or three axes one for each width in period, got "
            f"{show(nt)} for period {show(period)}"
        )
    listed = len(boundary) if _is_a_list(boundary) else None
    if listed == 2 and not counts and set(boundary) == {"dirichlet", "neumann"}:
        raise ValueError(
            f"boundary={show(boundary)} has a word for each of two axes, and not for each end of "
            "one; for a plane, give both widths"
        )
    count = counts.pop() if counts else min(listed or 1, 3)
    if listed not in (None, count):
        raise ValueError(
            f"boundary must be one word, or one for each of the box's axes, of which there are "
            f"{count}, got {show(boundary)}"
        )
    return count


def kinds_of_axes(boundary: Any, sizes: tuple[int, ...], winding: int) -> tuple[str, ...]:
    words = boundary if _is_a_list(boundary) else [boundary] * len(sizes)
    kinds = tuple(str(one_of(word, "boundary", tuple(KINDS))) for word in words)
    if sum(KINDS[kind].dimensions > 1 for kind in kinds) > 1:
        raise ValueError(
            f"only one axis can be a radius, got boundary={show(boundary)}; a disc has one axis, "
            "and a cylinder has boundary=('radial', 'periodic')"
        )
    if winding and Radial.kind not in kinds:
        raise ValueError(
            f"winding is that of a radial axis, but the box has boundary={show(boundary)}; pass "
            "boundary='radial', or on a plane multiply the field by exp(1j * winding * angle)"
        )
    if Radial.kind in kinds and (size := sizes[kinds.index(Radial.kind)]) > MOST_POINTS:
        raise ValueError(
            f"a radial axis takes at most {MOST_POINTS} points, as its transform is a full "
            f"matrix, got {size}; lower nt, and the radius with it"
        )
    return kinds


def winding_argument(winding: Any) -> int:
    found = whole_number(winding, "winding", -_MOST_WINDING)
    if found > _MOST_WINDING:
        raise ValueError(f"winding must be at most {_MOST_WINDING}, got {found}")
    return found


def _is_a_list(given: Any) -> bool:
    return isinstance(given, tuple | list) or bool(np.ndim(given))


def widths_of_axes(period: Array, count: int) -> tuple[Array, ...]:
    way_out = "it has the width of each axis; for one range of t, use Box.from_grid(x_range, t)"
    each = list(period) if period.ndim else [period] * count
    return tuple(positive_scalar(width, "each width in period", way_out) for width in each)


def sizes_of_axes(nt: Any, count: int) -> tuple[int, ...]:
    nt = (256 if count == 2 else 64) if nt is None else nt
    each = nt if _is_a_list(nt) else [nt] * count
    return tuple(whole_number(size, "each of nt", 2) for size in each)


def names_of_axes(names: Any, count: int) -> tuple[str, ...]:
    if names is None:
        return _DEFAULT_NAMES[:count]
    is_text = isinstance(names, tuple | list) and all(isinstance(n, str) and n for n in names)
    if not is_text or len(set(names)) != count or len(names) != count:
        raise ValueError(
            f"names must be {count} different strings, one for each axis, such as "
            f"{_DEFAULT_NAMES[:count]}, got {show(names)}"
        )
    if taken := [name for name in names if name in _TAKEN or name.startswith(_TAKEN_PREFIXES)]:
        raise ValueError(f"names has {taken[0]!r}, which to_xarray uses itself; choose another")
    return tuple(map(str, names))


def name_of_x(names: tuple[str, ...]) -> str:
    """What a picture or a dataset calls the direction of the run."""
    return _OTHER_NAME_FOR_X if "x" in names else "x"


def default_rows(sizes: tuple[int, ...]) -> int:
    return next((rows for rows in _ROWS if rows * math.prod(sizes) <= _MOST_POINTS), 2)


def across(values: Array, axis: int, count: int) -> Array:
    """One for each point of that axis, shaped to broadcast over a grid of `count` axes."""
    sizes = [values.shape[-1] if other == axis else 1 for other in range(count)]
    return values.reshape(*values.shape[:-1], *sizes)
