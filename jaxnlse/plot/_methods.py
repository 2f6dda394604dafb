"""Pictures of how the methods work."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._simulation.schemes.catalogue import find_scheme
from .._simulation.schemes.scheme import Scheme
from .._support.checks import whole_number
from .._tracing.promotion import entry_point
from ._canvas import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_RECURSION_ORDER = 20


@entry_point
def stages(scheme: str | Scheme, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """How far along one step each flow has come after each of its stages.

    Args:
        scheme: A name from `SCHEMES`, or your own. Its branches follow one another downward.
        ax: Where to draw.
        **options: They go to `plot`.

    Returns:
        The axes.

    Example:
        >>> print(nl.plot.stages("T4A_TJ").get_title())
        T4A_TJ
    """
    scheme = find_scheme(scheme)
    ax = axes_or_new(ax)
    flows = sorted(("nonlinear", "dispersion"), key=lambda flow: flow != scheme.first)
    top = 0
    for weight, *fractions in scheme.branches:
        for lag, (flow, parts) in enumerate(zip(flows, fractions, strict=True)):
            colour, label = "C1" if flow == "nonlinear" else "C0", None if top else flow
            style = {"color": colour, "label": label, "marker": "o", "markersize": 4}
            stage = top + np.arange(len(parts) + 1) + lag / 2
            ax.plot(np.cumsum([0, *parts]), stage, **(style | options))
        if not scheme.symplectic:
            ax.text(1, top, rf"$\times\,{weight:.4g}$", ha="right", va="top")
        top += len(fractions[0]) + 1
    for end in (0, 1):
        ax.axvline(end, color="0.8", zorder=0)
    ax.set(xlabel=r"$\Delta x / dx$", ylabel="stage", ylim=(top - 0.5, -0.5))
    ax.set_title(scheme.name, parse_math=False, usetex=False)
    ax.legend(loc="lower left")
    return ax


@entry_point
def recursion(order: int, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """The vectors (n, p) behind a Darboux solution of this order.

    Each comes from (n − 1, 1), which is that level's own, and (n − 1, p + 1).

    Args:
        order: The number of eigenvalues, at most 20.
        ax: Where to draw.
        **options: They go to `scatter`.

    Returns:
        The axes.

    Example:
        >>> print(len(nl.plot.recursion(3).collections[0].get_offsets()))
        6
    """
    if whole_number(order, "order", 1) > MAX_RECURSION_ORDER:
        raise ValueError(f"order must be at most {MAX_RECURSION_ORDER} to be legible, got {order}")
    ax = axes_or_new(ax)
    nodes = [(n, p) for n in range(1, order + 1) for p in range(1, order - n + 2)]
    radius = min(17, 90 / order)
    arrow = {"arrowstyle": "->", "color": "0.5", "shrinkA": radius, "shrinkB": radius}
    for n, p in nodes:
        for source in (1, p + 1) if n > 1 else ():
            ax.annotate("", (p, n), (source, n - 1), arrowprops=arrow, zorder=1)
        ax.text(p, n, f"${n},{p}$", ha="center", va="center", fontsize=0.65 * radius)
    levels, places = np.transpose(nodes)
    style: dict[str, Any] = {"s": (2 * radius) ** 2, "edgecolors": "0.3", "zorder": 2}
    if not {"c", "color"} & options.keys():
        style["c"] = np.where(places == 1, "moccasin", "lightblue")
    ax.scatter(places, levels, **(style | options))
    ticks = range(1, order + 1)
    ax.set(xlabel="$p$", ylabel="level $n$", xticks=ticks, yticks=ticks)
    ax.set(xlim=(0.5, order + 0.5), ylim=(0.5, order + 0.5))
    return ax
