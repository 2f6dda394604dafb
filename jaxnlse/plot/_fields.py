"""Pictures of |ψ| over the box."""

from typing import TYPE_CHECKING, Any

from .._solution import Solution
from ._canvas import MAGNITUDE_LABEL, T_LABEL, axes_or_new, draw_image, pixels, pooled, single

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def heatmap(solution: Solution, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """|ψ| as an image, with t across and x upward. `options` go to `imshow`."""
    solution = single(solution)
    ax = axes_or_new(ax)
    values = pooled(solution.psi, pixels(ax))
    draw_image(ax, values, solution.x, solution.t, MAGNITUDE_LABEL, options)
    ax.set_xlabel(T_LABEL)
    return ax
