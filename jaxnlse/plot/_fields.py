"""Pictures of |ψ| over the box."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.box import is_a_line
from .._results.solution import Solution
from .._stationary.state import State
from .._support.checks import whole_number
from ._canvas import (
    COLOURS,
    MAGNITUDE_LABEL,
    T_LABEL,
    axes_or_new,
    bin_centres,
    bin_starts,
    draw_image,
    pixels,
    single,
    thinned,
)
from ._planes import Picture, chosen_row, picture_of

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

_FACETS = 160
_CELLS_OF_A_PLANE = 512  # along each axis, so that a vortex or a focus can be zoomed in on
_TIMING = ("interval", "repeat", "repeat_delay", "blit", "cache_frame_data")

# What draws one, and what it is given for each.
_Frames = tuple[Callable[[Any], tuple[Any, ...]], list[Any]]


def heatmap(
    solution: Solution | State, *, row: int | None = None, ax: "Axes | None" = None, **options: Any
) -> "Axes":
    """|ψ| as an image, with t across and x upward. `options` go to `imshow`.

    In a box of two axes it shows one `row`, by default the last that has values. With three, it
    shows that row's column density, which is the integral of |ψ|² along the third.
    """
    solution = single(solution)
    ax = _axes_for(solution, ax)
    _draw(ax, picture_of(solution, row, _cells(solution, ax)), options)
    return ax


def contour(
    solution: Solution, *, row: int | None = None, ax: "Axes | None" = None, **options: Any
) -> "Axes":
    """Filled contours of what `heatmap` shows. `options` go to `contourf`."""
    solution = single(solution)
    ax = _axes_for(solution, ax)
    picture = picture_of(solution, row, pixels(ax))
    filled = ax.contourf(*_with_coordinates(picture), **({"levels": 12, "cmap": COLOURS} | options))
    ax.figure.colorbar(filled, ax=ax, label=picture.labels[2])
    picture.label(ax)
    if picture.title:
        ax.set_aspect(picture.aspect)
    return ax


def surface(
    solution: Solution, *, row: int | None = None, ax: "Axes3D | None" = None, **options: Any
) -> "Axes3D":
    """The same as a surface, on axes with `projection="3d"`. `options` go to `plot_surface`."""
    solution = single(solution)
    ax = axes_or_new(ax, projection="3d")
    if ax.name != "3d":
        raise TypeError("ax must be three-dimensional; make it with add_subplot(projection='3d')")
    picture = picture_of(solution, row, (_FACETS, _FACETS))
    t, x, values = _with_coordinates(picture)
    defaults: dict[str, Any] = {"linewidth": 0, "antialiased": False}
    if not {"rstride", "cstride"} & options.keys():
        defaults |= {"rcount": _FACETS, "ccount": _FACETS}
    if "color" not in options:
        defaults["cmap"] = COLOURS
    drawn = ax.plot_surface(*np.meshgrid(t, x), values, **(defaults | options))
    if "color" not in options:
        ax.figure.colorbar(drawn, ax=ax, label=picture.labels[2], shrink=0.6, pad=0.1)
    picture.label(ax)
    ax.set_zlabel(picture.labels[2])
    return ax


def animate(
    solution: Solution, *, ax: "Axes | None" = None, frames: int = 200, **options: Any
) -> "FuncAnimation":
    """|ψ(t)| as x advances. Keep the result in a variable, or it stops.

    Of the rows that share one of the `frames`, the highest is shown. `options` go to `plot`,
    except for `FuncAnimation`'s own, such as `interval` and `repeat`. In a box of two or three axes
    the frames are evenly spaced `heatmap`s with one scale of colours, and `options` go to `imshow`.
    """
    from matplotlib.animation import FuncAnimation

    solution, frames = single(solution), whole_number(frames, "frames", 1)
    ax = _axes_for(solution, ax)
    timing: dict[str, Any] = {"interval": 40}
    timing |= {key: options.pop(key) for key in _TIMING if key in options}
    kind = _curves if is_a_line(solution.box) else _images
    return FuncAnimation(ax.figure, *kind(solution, ax, frames, options), **timing)


def _curves(solution: Solution, ax: "Axes", frames: int, options: dict[str, Any]) -> _Frames:
    columns = pixels(ax)[1]
    values = thinned(solution.psi, (solution.box.nx, columns))
    groups = np.split(np.arange(len(values)), bin_starts(len(values), frames)[1:])
    rows = [group[values[group].max(axis=1).argmax()] for group in groups]
    (line,) = ax.plot(bin_centres(solution.t, columns), values[0], **options)
    ax.set(xlabel=T_LABEL, ylabel=MAGNITUDE_LABEL, ylim=(0, 1.05 * values.max() or 1))
    x = np.asarray(solution.x)

    def draw(row: int) -> tuple[Any, ...]:
        line.set_ydata(values[row])
        return line, ax.set_title(f"$x = {x[row]:.4g}$")

    return draw, rows


def _images(solution: Solution, ax: "Axes", frames: int, options: dict[str, Any]) -> _Frames:
    last = chosen_row(solution, None)
    rows = np.linspace(0, last, min(frames, last + 1)).round().astype(int)
    pictures = [picture_of(solution, row, _cells(solution, ax)) for row in rows]
    highest = max(picture.values.max() for picture in pictures) or 1
    _draw(ax, pictures[0], options if "norm" in options else {"vmin": 0, "vmax": highest} | options)
    image = ax.images[-1]

    def draw(picture: Picture) -> tuple[Any, ...]:
        image.set_data(picture.values)
        return image, ax.set_title(picture.title)

    return draw, pictures


def _axes_for(solution: Solution, ax: "Axes | None") -> Any:
    """The second layout keeps a colour bar as tall as a plane."""
    return axes_or_new(ax, "constrained" if is_a_line(solution.box) else "compressed")


def _cells(solution: Solution, ax: "Axes") -> tuple[int, int]:
    fewest = 0 if is_a_line(solution.box) else _CELLS_OF_A_PLANE
    return max(pixels(ax)[0], fewest), max(pixels(ax)[1], fewest)


def _draw(ax: "Axes", picture: Picture, options: dict[str, Any]) -> None:
    values, across, upward, labels, _ = picture
    defaults = {"aspect": picture.aspect, "interpolation": "antialiased"} if picture.title else {}
    draw_image(ax, values, upward, across, labels[2], defaults | options)
    picture.label(ax)


def _with_coordinates(picture: Picture) -> tuple[np.ndarray, ...]:
    upward, across = map(bin_centres, (picture.upward, picture.across), picture.values.shape)
    return across, upward, picture.values
