"""What every plot shares: its axes, its labels, and thinning data to the screen."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._results.solution import Solution, members_in
from .._stationary.state import State, one_state, unchanging
from .._support.checks import positive_scalar, show
from .._tracing.state import is_traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes

X_LABEL, T_LABEL, MAGNITUDE_LABEL = "$x$", "$t$", r"$|\psi|$"
WAVELENGTH_LABEL = "wavelength (nm)"
COLOURS = "viridis"

Panels: TypeAlias = Sequence["Axes"] | np.ndarray

# Rows are reduced in slabs of about this many points, so that no copy of a large field is made.
_SLAB = 2**21
# A cell's background is that of the darker of its two sides, each of so many cells.
_AROUND = 5
# A cell that varies by less than this share of its height holds no dip.
_FLAT = 0.01


def axes_or_new(ax: "Axes | None", layout: str = "constrained", **subplot: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout=layout, subplot_kw=subplot)[1]


def panels_of(ax: Any, count: int, sharey: bool = False) -> np.ndarray:
    """Two or three axes, side by side."""
    if ax is None:
        import matplotlib.pyplot as plt

        size = 4 + 3 * count, 4
        ax = plt.subplots(1, count, sharey=sharey, figsize=size, layout="constrained")[1]
    if np.size(ax) != count:
        raise ValueError(f"ax must be {'two' if count == 2 else 'three'} axes, got {np.size(ax)}")
    return np.ravel(ax)


def single(solution: Any) -> Solution:
    if isinstance(solution, State):
        return unchanging(one_state(solution, "plot"))
    if not isinstance(solution, Solution):
        raise TypeError(
            f"solution must be a Solution, got {show(solution)}; "
            "wrap a bare field as Solution(psi, box)"
        )
    require_values("solution", solution)
    if members := members_in(solution):
        raise ValueError(
            f"solution is an ensemble of shape {members}; "
            "index it to plot one member, as in solution[0]"
        )
    return solution


def require_values(name: str, *arguments: Any) -> None:
    if is_traced(arguments):
        raise TypeError(f"a traced {name} has no values to plot; plot outside jit, vmap and grad")


def pixels(ax: "Axes") -> tuple[int, int]:
    """The cells that surely fit along x (upward) and t once a colour bar has taken its room."""
    extent = ax.get_window_extent()
    return max(2, int(0.7 * extent.height)), max(2, int(0.7 * extent.width))


def bin_starts(points: int, most: int) -> np.ndarray:
    """Where each of at most `most` near-equal bins begins."""
    bins = min(points, most)
    return np.arange(bins) * points // bins


def bin_centres(coordinates: Any, most: int) -> np.ndarray:
    coordinates = np.asarray(coordinates)
    starts = bin_starts(len(coordinates), most)
    return np.add.reduceat(coordinates, starts) / np.diff(starts, append=len(coordinates))


def decibel_label(by_row: bool) -> str:
    return "below each row's peak (dB)" if by_row else "below the peak (dB)"


def floor_of(range_db: Any) -> float:
    return float(10 ** (-positive_scalar(range_db, "range_db") / 10))


def highest(values: np.ndarray, axis: int | None = None) -> Any:
    """Of those that are finite, along an axis that is kept. It is 1 if none is positive."""
    peaks = values.max(axis, keepdims=axis is not None, where=np.isfinite(values), initial=0)
    return np.where(peaks > 0, peaks, 1)[()]


def sizes(rows: np.ndarray) -> np.ndarray:
    """|rows|, of all their components together."""
    return np.abs(rows) if rows.ndim == 2 else np.linalg.norm(rows, axis=1)


def pooled(field: Any, shape: tuple[int, int], measure: Any = np.abs) -> np.ndarray:
    """`measure(rows)` thinned to at most `shape` by maxima, so that no peak is lost."""
    return _reduced(field, shape, measure, np.maximum)[0]


def thinned(field: Any, shape: tuple[int, int]) -> np.ndarray:
    """|field| in at most `shape`. Each cell shows its peak, or its dip if that stands out more."""
    highs, lows, sums = _reduced(field, shape, sizes, np.maximum, np.minimum, np.add)
    heights, widths = (
        np.diff(bin_starts(points, most), append=points)
        for points, most in zip((len(field), field.shape[-1]), shape, strict=True)
    )
    means = np.pad(sums / np.outer(heights, widths), ((0, 0), (_AROUND, _AROUND)), "edge")
    beside = np.median(sliding_window_view(means, _AROUND, axis=1), axis=-1)
    background = np.minimum(beside[:, : -_AROUND - 1], beside[:, _AROUND + 1 :])
    # Fringes go as far down as up, and should show their crests.
    is_dip = (background - lows > 2 * (highs - background)) & (highs - lows > _FLAT * highs)
    return np.where(is_dip, lows, highs)


def _reduced(field: Any, shape: tuple[int, int], measure: Any, *ways: np.ufunc) -> list[np.ndarray]:
    """`measure(rows)`, reduced over each cell in each of these ways."""
    rows, columns = map(bin_starts, (len(field), field.shape[-1]), shape)

    def narrowed(slab: np.ndarray) -> np.ndarray:
        values = measure(slab)
        return np.stack([way.reduceat(values, columns, axis=1) for way in ways], axis=1)

    narrow = by_slabs(narrowed, field)
    return [way.reduceat(narrow[:, k], rows, axis=0) for k, way in enumerate(ways)]


def by_slabs(reduce: Callable[[np.ndarray], np.ndarray], field: Any) -> np.ndarray:
    field = np.asarray(field)
    height = max(1, _SLAB // field[0].size)
    return np.concatenate(
        [reduce(field[top : top + height]) for top in range(0, len(field), height)]
    )
