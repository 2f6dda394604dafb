"""A field as a picture: over t and x, or in one row over the first two of several axes."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._results.solution import Solution, components_in
from .._space.box import is_a_line, lines_of
from .._space.box_arguments import name_of_x
from .._support.checks import whole_number
from ._canvas import COLOURS, MAGNITUDE_LABEL, T_LABEL, X_LABEL, bin_centres, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A box that is more oblong than this is stretched to fill its axes.
_MOST_OBLONG = 4


class Picture(NamedTuple):
    """The first axis of its values runs upward."""

    values: np.ndarray
    across: Any
    upward: Any
    labels: tuple[str, str, str]  # across, upward, and of the values
    title: str = ""

    @property
    def aspect(self) -> str:
        ratio = np.ptp(self.across) / np.ptp(self.upward) if self.title else np.inf
        return "equal" if 1 / _MOST_OBLONG <= ratio <= _MOST_OBLONG else "auto"

    def with_coordinates(self) -> tuple[np.ndarray, ...]:
        """The centres of its cells, across and upward, and then its values."""
        upward, across = map(bin_centres, (self.upward, self.across), self.values.shape)
        return across, upward, self.values

    def label(self, ax: "Axes") -> None:
        ax.set(xlabel=self.labels[0], ylabel=self.labels[1])
        if self.title:
            ax.set_title(self.title)

    def draw(self, ax: "Axes", options: dict[str, Any]) -> None:
        """As an image with a colour bar. Cells are centred on their coordinates."""
        defaults: dict[str, Any] = {
            "extent": (*_edges(self.across), *_edges(self.upward)),
            "origin": "lower",
            "aspect": "auto",
            "interpolation": "nearest",
            "cmap": COLOURS,
        }
        values = self.values
        image = ax.imshow(values, **(defaults | options))
        low, high = image.get_clim()
        extend = ("neither", "min", "max", "both")[(values < low).any() + 2 * (values > high).any()]
        ax.figure.colorbar(image, ax=ax, label=self.labels[2], extend=extend)
        self.label(ax)


def _edges(coordinates: Any) -> tuple[float, float]:
    half = (coordinates[:2][-1] - coordinates[0]) / 2 or 0.5
    return coordinates[0] - half, coordinates[-1] + half


def framed(solution: Solution, row: int | None, label: str) -> Picture:
    """The picture's axes and title. Its values are still ψ: all of a line's rows, or else one."""
    box, psi = solution.box, np.asarray(solution.psi)
    if is_a_line(box):
        if row is not None:
            raise ValueError(
                "row is for a box of two or three axes; with one, all the rows are shown"
            )
        return Picture(psi, solution.t, solution.x, (T_LABEL, X_LABEL, label))
    row, (a, b, *_) = chosen_row(solution, row), lines_of(box)
    title = f"{name_of_x(box.names)} = {np.asarray(solution.x)[row]:.4g}"
    return Picture(psi[row], a.t, b.t, (as_text(a.names[0]), as_text(b.names[0]), label), title)


def picture_of(solution: Solution, row: int | None, shape: tuple[int, int]) -> Picture:
    """|ψ| in at most `shape`: over t and x, or in one row of a plane; or a column density."""
    depth = lines_of(solution.box)[2:]
    label = rf"$\int|\psi|^2$ along {as_text(depth[0].names[0])}" if depth else MAGNITUDE_LABEL
    picture = framed(solution, row, label)
    values = picture.values
    if not is_a_line(solution.box):
        intensity = over_two_axes(solution, values)
        values = intensity * depth[0].dt if depth else np.sqrt(intensity)
    return picture._replace(values=thinned(values, shape))


def over_two_axes(solution: Solution, field: np.ndarray) -> np.ndarray:
    """Its square, summed over any components and any third axis, with the second axis first."""
    intensity = np.abs(field) ** 2
    intensity = intensity.sum(axis=0) if components_in(solution) else intensity
    return intensity.reshape(*intensity.shape[:2], -1).sum(axis=-1).T


def chosen_row(solution: Solution, row: int | None) -> int:
    """The default is the last, or the last before a collapse was given up."""
    count = solution.box.nx
    if row is None:
        rows = np.asarray(solution.psi)
        return next((index for index in range(count)[::-1] if np.isfinite(rows[index]).any()), 0)
    if (row := whole_number(row, "row", -count)) >= count:
        raise IndexError(f"row must be below {count}, the box's nx, got {row}")
    return row


def as_text(name: str) -> str:
    """Matplotlib would read what lies between dollars as mathematics."""
    return name.replace("$", r"\$")
