"""Pictures of |ψ| over the box."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._results.solution import Solution
from .._support.checks import whole_number
from ._canvas import (
    COLOURS,
    MAGNITUDE_LABEL,
    T_LABEL,
    X_LABEL,
    axes_or_new,
    bin_centres,
    bin_starts,
    draw_image,
    pixels,
    single,
    thinned,
)

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

_FACETS = 160
_TIMING = ("interval", "repeat", "repeat_delay", "blit", "cache_frame_data")


def heatmap(solution: Solution, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """|ψ| as an image, with t across and x upward. `options` go to `imshow`."""
    solution = single(solution)
    ax = axes_or_new(ax)
    values = thinned(solution.psi, pixels(ax))
    draw_image(ax, values, solution.x, solution.t, MAGNITUDE_LABEL, options)
    ax.set_xlabel(T_LABEL)
    return ax


def contour(solution: Solution, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """Filled contours of |ψ|. `options` go to `contourf`."""
    solution = single(solution)
    ax = axes_or_new(ax)
    filled = ax.contourf(
        *_with_coordinates(solution, pixels(ax)), **({"levels": 12, "cmap": COLOURS} | options)
    )
    ax.figure.colorbar(filled, ax=ax, label=MAGNITUDE_LABEL)
    ax.set(xlabel=T_LABEL, ylabel=X_LABEL)
    return ax


def surface(solution: Solution, *, ax: "Axes3D | None" = None, **options: Any) -> "Axes3D":
    """|ψ| as a surface, on axes with `projection="3d"`. `options` go to `plot_surface`."""
    solution = single(solution)
    ax = axes_or_new(ax, projection="3d")
    if ax.name != "3d":
        raise TypeError("ax must be three-dimensional; make it with add_subplot(projection='3d')")
    t, x, values = _with_coordinates(solution, (_FACETS, _FACETS))
    defaults: dict[str, Any] = {"linewidth": 0, "antialiased": False}
    if not {"rstride", "cstride"} & options.keys():
        defaults |= {"rcount": _FACETS, "ccount": _FACETS}
    if "color" not in options:
        defaults["cmap"] = COLOURS
    drawn = ax.plot_surface(*np.meshgrid(t, x), values, **(defaults | options))
    if "color" not in options:
        ax.figure.colorbar(drawn, ax=ax, label=MAGNITUDE_LABEL, shrink=0.6, pad=0.1)
    ax.set(xlabel=T_LABEL, ylabel=X_LABEL, zlabel=MAGNITUDE_LABEL)
    return ax


def animate(
    solution: Solution, *, ax: "Axes | None" = None, frames: int = 200, **options: Any
) -> "FuncAnimation":
    """|ψ(t)| as x advances. Keep the result in a variable, or it stops.

    Of the rows that share one of the `frames`, the highest is shown. `options` go to `plot`,
    except for `FuncAnimation`'s own, such as `interval` and `repeat`.
    """
    from matplotlib.animation import FuncAnimation

    solution, frames = single(solution), whole_number(frames, "frames", 1)
    ax = axes_or_new(ax)
    columns = pixels(ax)[1]
    values = thinned(solution.psi, (solution.box.nx, columns))
    groups = np.split(np.arange(len(values)), bin_starts(len(values), frames)[1:])
    rows = [group[values[group].max(axis=1).argmax()] for group in groups]
    timing: dict[str, Any] = {"interval": 40}
    timing |= {key: options.pop(key) for key in _TIMING if key in options}
    (line,) = ax.plot(bin_centres(solution.t, columns), values[0], **options)
    ax.set(xlabel=T_LABEL, ylabel=MAGNITUDE_LABEL, ylim=(0, 1.05 * values.max() or 1))
    x = np.asarray(solution.x)

    def draw(row: int) -> tuple[Any, ...]:
        line.set_ydata(values[row])
        return line, ax.set_title(f"$x = {x[row]:.4g}$")

    return FuncAnimation(ax.figure, draw, rows, **timing)


def _with_coordinates(solution: Solution, shape: tuple[int, int]) -> tuple[np.ndarray, ...]:
    x, t = map(bin_centres, (solution.x, solution.t), shape)
    return t, x, thinned(solution.psi, shape)
