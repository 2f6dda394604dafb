"""Pictures of stationary states, their rates and their branches."""

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._results.solution import Solution
from .._space.box import is_a_line
from .._stationary.branches.branch import Branch
from .._stationary.stability.rates import Stability
from .._stationary.state import State, one_state
from .._support.checks import one_of, show
from .._tracing.promotion import entry_point
from ._canvas import axes_or_new
from ._discs import is_round
from ._fields import heatmap
from ._planes import as_text
from ._quantities import Labels, Quantity, Scales, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "particles": r"$\int|\psi|^2$",
    "peak": r"largest $|\psi|^2$",
    "mu": r"$\mu$",
    "energy": "energy",
    "growth": "largest growth rate",
}


@entry_point
def state(
    state: State,
    *,
    quantity: Quantity = "modulus",
    labels: Labels = (),
    scales: Scales = (),
    range_db: float = 40,
    ax: "Axes | None" = None,
    **options: Any,
) -> "Axes":
    """A stationary state: a curve for each component, or in a round or larger box a `heatmap`.

    Args:
        state: One state.
        quantity: As for `heatmap`, and so are the next three.
        labels: Of the axes and the values. A curve takes the first and the third.
        scales: Factors for those.
        range_db: The span of decibels.
        ax: Where to draw.
        **options: They go to `plot` or `imshow`.

    Returns:
        The axes.

    Example:
        >>> soliton = nl.ground_state(nl.Generalized(), nl.Box((0, 1), 40, nx=2), particles=2)
        >>> print(nl.plot.state(soliton).get_title())
        μ = -0.5
    """
    state = one_state(state, "plot.state")
    shown: dict[str, Any] = {"labels": labels, "scales": scales, "range_db": range_db}
    if is_a_line(state.box) and not is_round(state.box):
        view, ax, rows = View(quantity, **shown), axes_or_new(ax), np.atleast_2d(state.psi)
        for j, row in enumerate(rows):
            alone = Solution(np.broadcast_to(row, (state.box.nx, len(row))), state.box)
            curve = view.picture(alone, None, (1, len(row)))
            ax.plot(curve.across, curve.values[0], **({"label": f"component {j}"} | options))
        ax.set(xlabel=curve.labels[0], ylabel=curve.labels[2])
        if len(rows) > 1:
            ax.legend()
    else:
        ax = heatmap(state, quantity=quantity, ax=ax, **shown, **options)
    title = "μ = " + ", ".join(f"{mu:.6g}" for mu in np.ravel(state.mu))
    ax.set_title(title + ", not converged" * (not state.converged))
    return ax


@entry_point
def rates(stability: Stability, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """A state's rates in the complex plane, with those that grow in red.

    Args:
        stability: What `jaxnlse.stability` returned.
        ax: Where to draw.
        **options: They go to `scatter`.

    Returns:
        The axes.

    Example:
        >>> box = nl.Box((0, 1), 2 * np.pi, nt=16)
        >>> wave = nl.stationary_state(np.ones(16), box, nl.Generalized(), mu=-1)
        >>> print(nl.plot.rates(nl.stability(wave)).get_title())
        unstable
    """
    if not isinstance(stability, Stability):
        raise TypeError(f"stability must be what nl.stability returns, got {show(stability)}")
    ax, values = axes_or_new(ax), stability.rates
    if not {"c", "color"} & options.keys():
        options["c"] = np.where(values.real > 0, "C3", "C0")
    ax.axvline(0, color="0.7", linewidth=0.8, zorder=0)
    ax.scatter(values.real, values.imag, **options)
    ax.set(xlabel="growth rate", ylabel="angular frequency")
    ax.set_title("stable" if stability.stable else "unstable")
    return ax


@entry_point
def branch(
    branch: Branch,
    measure: str | Callable[[np.ndarray], Any] | None = None,
    *,
    parameter: str = "parameter",
    ax: "Axes | None" = None,
    **options: Any,
) -> "Axes":
    """A branch against its parameter: solid where it is stable, and dashed where it is not.

    Folds are dots, and the other bifurcations are open circles.

    Args:
        branch: What `follow` returned.
        measure: What runs upward: `"particles"`, `"peak"`, `"mu"`, `"energy"`, `"growth"`, or a
            function of one field. The default is whichever of μ and the particles is not held,
            or the peak if neither is.
        parameter: The label of the other axis.
        ax: Where to draw.
        **options: They go to `plot`.

    Returns:
        The axes.

    Example:
        >>> def cavity(detuning):
        ...     return nl.Generalized(loss=2, potential=detuning, pump=2)
        >>> state = nl.stationary_state(np.ones(8), nl.Box((0, 1), 1, nt=8), cavity(0))
        >>> ax = nl.plot.branch(nl.follow(cavity, state, (0, 5)), "peak", parameter="detuning")
        >>> print([text.get_text() for text in ax.get_legend().get_texts()])
        ['stable', 'unstable', 'fold']
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if not isinstance(branch, Branch):
        raise TypeError(f"branch must be what follow returns, got {show(branch)}")
    if measure is None:
        measure = {"particles": "mu", "mu": "particles"}.get(branch.provenance["held"], "peak")
    curves = _measured(branch, measure).reshape(len(branch), -1).T
    ax, p = axes_or_new(ax), branch.parameter
    is_fold = np.isin(p, branch.folds)
    # A bifurcation lies halfway between two points, and is marked at the first.
    is_crossed = np.isin((p + np.roll(p, -1)) / 2, branch.bifurcations)
    for values in curves:
        style = normalize_kwargs(options, Line2D)
        for kind, stretch in _stretches(branch, is_fold):
            dashes = {"linestyle": "--"} if kind == "unstable" else {}
            (line,) = ax.plot(p[stretch], values[stretch], **({"label": kind} | style | dashes))
            style["color"] = line.get_color()
        for name, chosen, face in (
            ("fold", is_fold, style["color"]),
            ("bifurcation", is_crossed, "w"),
        ):
            if chosen.any():
                ax.plot(p[chosen], values[chosen], "o", label=name, c=style["color"], mfc=face)
    ax.set(xlabel=as_text(parameter), ylabel=_LABELS[measure] if isinstance(measure, str) else "")
    lines, labels = ax.get_legend_handles_labels()
    firsts = {label: lines[labels.index(label)] for label in labels}
    if firsts:
        ax.legend(list(firsts.values()), list(firsts))
    return ax


def _measured(branch: Branch, measure: Any) -> np.ndarray:
    if callable(measure):
        return np.array([measure(psi) for psi in branch.psi], float)
    if one_of(measure, "measure", tuple(_LABELS)) == "peak":
        return (np.abs(branch.psi) ** 2).max(axis=tuple(range(-len(branch.box.names), 0)))
    if (values := getattr(branch, measure)) is None:
        raise ValueError("this branch has no growth, as it was followed with stability=False")
    return values


def _stretches(branch: Branch, is_fold: np.ndarray) -> list[tuple[str | None, slice]]:
    """Runs of points that are alike. A fold is on the brink, and goes with either neighbour."""
    if branch.growth is None or len(branch) < 2:
        return [(None, slice(None))]
    is_stable = np.where(is_fold[1:], branch.stable[:-1], branch.stable[1:])
    starts = [0, *(np.flatnonzero(np.diff(is_stable)) + 1), len(is_stable)]
    return [
        ("stable" if is_stable[first] else "unstable", slice(first, last + 1))
        for first, last in itertools.pairwise(starts)
    ]
