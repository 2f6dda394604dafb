"""One row of a run with two or three axes, as a picture over the first two."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._results.solution import Solution, components_in
from .._space.box import is_a_line, lines_of
from .._space.box_arguments import name_of_x
from .._support.checks import whole_number
from ._canvas import MAGNITUDE_LABEL, T_LABEL, X_LABEL, thinned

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

    def label(self, ax: "Axes") -> None:
        ax.set(xlabel=self.labels[0], ylabel=self.labels[1])
        if self.title:
            ax.set_title(self.title)


def picture_of(solution: Solution, row: int | None, shape: tuple[int, int]) -> Picture:
    """|ψ| in at most `shape`: over t and x, or in one row of a plane; or a column density."""
    if is_a_line(solution.box):
        require_no_row(row)
        labels = T_LABEL, X_LABEL, MAGNITUDE_LABEL
        return Picture(thinned(solution.psi, shape), solution.t, solution.x, labels)
    row, depth = chosen_row(solution, row), lines_of(solution.box)[2:]
    intensity, label = over_two_axes(solution, np.asarray(solution.psi[row])), MAGNITUDE_LABEL
    values = intensity * depth[0].dt if depth else np.sqrt(intensity)
    if depth:
        label = rf"$\int|\psi|^2$ along {as_text(depth[0].names[0])}"
    return on_a_plane(solution, row, thinned(values, shape), label)


def on_a_plane(solution: Solution, row: int, values: np.ndarray, label: str) -> Picture:
    a, b = lines_of(solution.box)[:2]
    labels = as_text(a.names[0]), as_text(b.names[0]), label
    return Picture(values, a.t, b.t, labels, title_of(solution, row))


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


def require_no_row(row: int | None) -> None:
    if row is not None:
        raise ValueError("row is for a box of two or three axes; with one, all the rows are shown")


def title_of(solution: Solution, row: int) -> str:
    return f"{name_of_x(solution.box.names)} = {np.asarray(solution.x)[row]:.4g}"


def as_text(name: str) -> str:
    """Matplotlib would read what lies between dollars as mathematics."""
    return name.replace("$", r"\$")
