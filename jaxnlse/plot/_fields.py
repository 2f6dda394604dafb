"""Pictures of a field over the box."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._results.solution import Solution
from .._space.box import is_a_line
from .._stationary.state import State
from .._support.checks import whole_number
from .._tracing.promotion import entry_point
from ._canvas import axes_or_new, bin_starts, pixels, single
from ._discs import as_discs, cut_through, is_round
from ._planes import Picture, chosen_row
from ._quantities import Labels, Quantity, Scales, View

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

_FACETS = 160
_CELLS_OF_A_PLANE = 512  # along each axis, so that a vortex or a focus can be zoomed in on
_TIMING = ("interval", "repeat", "repeat_delay", "blit", "cache_frame_data")

# What draws one, and what it is given for each.
_Frames = tuple[Callable[[Any], tuple[Any, ...]], list[Any]]


@entry_point
def heatmap(
    solution: Solution | State,
    *,
    row: int | None = None,
    quantity: Quantity = "modulus",
    labels: Labels = (),
    scales: Scales = (),
    normalize_rows: bool = False,
    range_db: float = 40,
    ax: "Axes | None" = None,
    **options: Any,
) -> "Axes":
    """A field as an image, with t across and x upward.

    In a box of two axes it shows one row. With three, it shows that row's column density, which is
    the integral of |ψ|² along the third. A radius is shown as a whole diameter; but if it is the
    only axis, a state or a chosen row is shown as a disc.

    Args:
        solution: One solution, or a stationary state.
        row: Which, in a round box or one of several axes. The default is the last with values.
        quantity: |ψ|; |ψ|²; that in decibels below its peak; arg ψ; or the chirp, which is
            −∂(arg ψ)/∂t, by central differences in t as it is shown.
        labels: Up to three texts: across, upward, and for the values. `None` keeps the usual one.
        scales: Up to three factors for the same, which turn them into your units.
        normalize_rows: Whether each row is divided by its own peak, for a field that grows or
            decays.
        range_db: The span of decibels. Where the power is further below its row's peak, the phase
            and the chirp are left blank.
        ax: Where to draw.
        **options: They go to `imshow`.

    Returns:
        The axes.

    Example:
        >>> soliton = nl.darboux([0.5j], nl.Box((0, 1), 20, nt=64, nx=9))
        >>> ax = nl.plot.heatmap(soliton, quantity="dB", labels=["time (ps)"], scales=[0.1])
        >>> print(ax.get_xlabel(), ax.images[0].get_clim())
        time (ps) (-40.0, 0.0)
    """
    solution, row = _laid_out(solution, row, quantity)
    view = View(quantity, labels, scales, normalize_rows, range_db)
    ax = _axes_for(solution, ax)
    picture = view.picture(solution, row, _cells(solution, ax))
    _draw(ax, [picture], view, options)
    return ax


@entry_point
def contour(
    solution: Solution | State,
    *,
    row: int | None = None,
    quantity: Quantity = "modulus",
    labels: Labels = (),
    scales: Scales = (),
    normalize_rows: bool = False,
    range_db: float = 40,
    ax: "Axes | None" = None,
    **options: Any,
) -> "Axes":
    """Filled contours of what `heatmap` shows.

    Args:
        solution: One solution, or a stationary state.
        row: Which, in a box of two or three axes.
        quantity: As for `heatmap`, and so are the next four.
        labels: Of the axes and the values.
        scales: Factors for those.
        normalize_rows: Whether each row is divided by its own peak.
        range_db: The span of decibels.
        ax: Where to draw.
        **options: They go to `contourf`.

    Returns:
        The axes.

    Example:
        >>> soliton = nl.darboux([0.5j], nl.Box((0, 1), 20, nt=64, nx=9))
        >>> print(nl.plot.contour(soliton, quantity="power").get_xlabel())
        $t$
    """
    solution, row = _laid_out(solution, row, quantity)
    view = View(quantity, labels, scales, normalize_rows, range_db)
    ax = _axes_for(solution, ax)
    picture = view.picture(solution, row, pixels(ax))
    options = {"levels": 12} | view.colours([picture], options)
    if solution.box.nx == 1 and not picture.title:
        raise ValueError("contour needs two rows, but this run stopped at its first; use heatmap")
    filled = ax.contourf(*picture.with_coordinates(), **options)
    ax.figure.colorbar(filled, ax=ax, label=picture.labels[2])
    picture.label(ax)
    if picture.title:
        ax.set_aspect(picture.aspect)
    return ax


@entry_point
def surface(
    solution: Solution | State,
    *,
    row: int | None = None,
    quantity: Quantity = "modulus",
    labels: Labels = (),
    scales: Scales = (),
    normalize_rows: bool = False,
    range_db: float = 40,
    ax: "Axes3D | None" = None,
    **options: Any,
) -> "Axes3D":
    """What `heatmap` shows, as a surface.

    Args:
        solution: One solution, or a stationary state.
        row: Which, in a box of two or three axes.
        quantity: As for `heatmap`, and so are the next four.
        labels: Of the axes and the values.
        scales: Factors for those.
        normalize_rows: Whether each row is divided by its own peak.
        range_db: The span of decibels.
        ax: Where to draw. It must have `projection="3d"`.
        **options: They go to `plot_surface`.

    Returns:
        The axes.

    Example:
        >>> soliton = nl.darboux([0.5j], nl.Box((0, 1), 20, nt=64, nx=9))
        >>> print(nl.plot.surface(soliton, labels=[None, None, "height"]).get_zlabel())
        height
    """
    solution, row = _laid_out(solution, row, quantity)
    view = View(quantity, labels, scales, normalize_rows, range_db)
    ax = axes_or_new(ax, projection="3d")
    if ax.name != "3d":
        raise TypeError("ax must be three-dimensional; make it with add_subplot(projection='3d')")
    picture = view.picture(solution, row, (_FACETS, _FACETS))
    t, x, values = picture.with_coordinates()
    defaults: dict[str, Any] = {"linewidth": 0, "antialiased": False}
    if not {"rstride", "cstride"} & options.keys():
        defaults |= {"rcount": _FACETS, "ccount": _FACETS}
    if "color" not in options:
        options = view.colours([picture], options)
    drawn = ax.plot_surface(*np.meshgrid(t, x), values, **(defaults | options))
    if "color" not in options:
        ax.figure.colorbar(drawn, ax=ax, label=picture.labels[2], shrink=0.6, pad=0.1)
    picture.label(ax)
    ax.set_zlabel(picture.labels[2])
    return ax


@entry_point
def animate(
    solution: Solution,
    *,
    frames: int = 200,
    quantity: Quantity = "modulus",
    labels: Labels = (),
    scales: Scales = (),
    normalize_rows: bool = False,
    range_db: float = 40,
    ax: "Axes | None" = None,
    **options: Any,
) -> "FuncAnimation":
    """The field as x advances: a curve, or in a round box or one of several axes a `heatmap`.

    Args:
        solution: One solution.
        frames: The most to make. Of the curves that share one, the highest is shown. Images are
            evenly spaced, and have one scale of colours.
        quantity: As for `heatmap`, and so are the next four.
        labels: Of the axes and the values.
        scales: Factors for those.
        normalize_rows: Whether each row is divided by its own peak.
        range_db: The span of decibels.
        ax: Where to draw.
        **options: They go to `plot` or `imshow`, except for `FuncAnimation`'s own, such as
            `interval` and `repeat`.

    Returns:
        The animation. Keep it in a variable, or it stops.

    Example:
        >>> soliton = nl.darboux([0.5j], nl.Box((0, 1), 20, nt=64, nx=9))
        >>> film = nl.plot.animate(soliton, frames=2)
        >>> print(film.to_jshtml().count("data:image/png"))
        2
    """
    from matplotlib.animation import FuncAnimation

    solution, frames = single(solution), whole_number(frames, "frames", 1)
    if is_round(solution.box):
        count = chosen_row(solution, None) + 1
        has_discs = is_a_line(solution.box) and quantity != "chirp"
        rows = slice(0, count, -(-count // frames))
        solution = (as_discs if has_discs else cut_through)(solution, rows)
    view, ax = View(quantity, labels, scales, normalize_rows, range_db), _axes_for(solution, ax)
    timing: dict[str, Any] = {"interval": 40}
    timing |= {key: options.pop(key) for key in _TIMING if key in options}
    kind = _curves if is_a_line(solution.box) else _images
    return FuncAnimation(ax.figure, *kind(solution, view, ax, frames, options), **timing)


def _laid_out(
    given: Solution | State, row: int | None, quantity: str
) -> tuple[Solution, int | None]:
    """The solution to draw and its row, on evenly spaced points."""
    if not is_round((solution := single(given)).box):
        return solution, row
    is_one_row = isinstance(given, State) or row is not None
    if is_a_line(solution.box) and quantity == "chirp" and row is not None:
        raise ValueError("the chirp is shown along a diameter, for all the rows; leave row out")
    if is_a_line(solution.box) and not (is_one_row and quantity != "chirp"):
        return cut_through(solution, slice(None)), None
    row = chosen_row(solution, row) % solution.box.nx
    return (as_discs if is_a_line(solution.box) else cut_through)(solution, slice(row, row + 1)), 0


def _curves(solution: Solution, view: View, ax: "Axes", frames: int, options: Any) -> _Frames:
    picture = view.picture(solution, None, (solution.box.nx, pixels(ax)[1]))
    t, x, values = picture.with_coordinates()
    groups = np.split(np.arange(len(values)), bin_starts(len(values), frames)[1:])
    heights = np.nan_to_num(values, nan=-np.inf).max(axis=1)
    rows = [group[heights[group].argmax()] for group in groups]
    (line,) = ax.plot(t, values[0], **options)
    low, high = view.limits([picture])
    ax.set(xlabel=picture.labels[0], ylabel=picture.labels[2], xlim=t[[0, -1]])
    ax.set_ylim(low, high + 0.05 * (high - low))

    def draw(row: int) -> tuple[Any, ...]:
        line.set_ydata(values[row])
        title = f"{picture.labels[1]} = {x[row]:.4g}" if view.labels[1] else f"$x = {x[row]:.4g}$"
        return line, ax.set_title(title)

    return draw, rows


def _images(solution: Solution, view: View, ax: "Axes", frames: int, options: Any) -> _Frames:
    last = chosen_row(solution, None)
    rows = np.linspace(0, last, min(frames, last + 1)).round().astype(int)
    pictures = view.pictures(solution, rows, _cells(solution, ax))
    _draw(ax, pictures, view, options)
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


def _draw(ax: "Axes", pictures: list[Picture], view: View, options: dict[str, Any]) -> None:
    """The first of them, in colours that serve for all."""
    picture = pictures[0]
    defaults = {"aspect": picture.aspect}
    if picture.title and view.quantity != "phase":  # whose jumps must not be smoothed
        defaults["interpolation"] = "antialiased"
    picture.draw(ax, defaults | view.colours(pictures, options))
