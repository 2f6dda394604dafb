"""Reading the arguments of a box with two or three axes."""

import math
from typing import Any

import numpy as np

from .._support.checks import Numeric, positive_scalar, show, whole_number

# The distance of a run is x, unless an axis has that name.
_OTHER_NAME_FOR_X = "evolution"
_DEFAULT_NAMES = "a", "b", "c"
# A dataset has dimensions and variables that are so called, or begin so.
_TAKEN = "psi", "potential", "pump", "loss", "dispersion", "nonlinearity", _OTHER_NAME_FOR_X
_TAKEN_PREFIXES = "component", "other_component", "member", "omega_"
# The default rows hold at most so many points, which is 0.5 GB.
_ROWS, _MOST_POINTS = (101, 51, 21, 11, 5, 3), 2**25


def count_of_axes(period: Numeric, nt: Any) -> int:
    """Either may be one number for all the axes."""
    counts = {len(own) for own in (period, nt) if isinstance(own, tuple | list) or np.ndim(own)}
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
    return counts.pop() if counts else 1


def widths_of_axes(period: Numeric, count: int) -> tuple[Numeric, ...]:
    way_out = "it has the width of each axis; for one range of t, use Box.from_grid(x_range, t)"
    each = list(period) if period.ndim else [period] * count
    return tuple(positive_scalar(own, "each width in period", way_out) for own in each)


def sizes_of_axes(nt: Any, count: int) -> tuple[int, ...]:
    nt = (256 if count == 2 else 64) if nt is None else nt
    each = nt if isinstance(nt, tuple | list) or np.ndim(nt) else [nt] * count
    return tuple(whole_number(own, "each of nt", 2) for own in each)


def names_of_axes(names: Any, count: int) -> tuple[str, ...]:
    if names is None:
        return _DEFAULT_NAMES[:count]
    is_text = isinstance(names, tuple | list) and all(isinstance(n, str) and n for n in names)
    if not is_text or len(set(names)) != count or len(names) != count:
        raise ValueError(
            f"names must be {count} different strings, one for each axis, such as "
            f"{_DEFAULT_NAMES[:count]}, got {show(names)}"
        )
    if taken := [own for own in names if own in _TAKEN or own.startswith(_TAKEN_PREFIXES)]:
        raise ValueError(f"names has {taken[0]!r}, which to_xarray uses itself; choose another")
    return tuple(map(str, names))


def name_of_x(names: tuple[str, ...]) -> str:
    """In a picture or a dataset."""
    return _OTHER_NAME_FOR_X if "x" in names else "x"


def default_rows(sizes: tuple[int, ...]) -> int:
    return next((rows for rows in _ROWS if rows * math.prod(sizes) <= _MOST_POINTS), 2)


def across(values: Numeric, axis: int, count: int) -> Numeric:
    """One for each point of that axis, shaped to broadcast over a grid of `count` axes."""
    own = [values.shape[-1] if other == axis else 1 for other in range(count)]
    return values.reshape(*values.shape[:-1], *own)
