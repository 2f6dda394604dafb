"""Pictures of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._fitting.result import Fit
from .._support.checks import show
from .._tracing.promotion import entry_point
from ._canvas import Panels, axes_or_new, panels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Up to so many parameters, the correlations are written out, and the names are.
_MOST_WITH_FIGURES, _MOST_NAMED = 6, 24


@entry_point
def history(fit: Fit, *, ax: "Axes | None" = None, **options: Any) -> "Axes":
    """A fit's loss at each step, on a log scale unless it goes negative.

    Args:
        fit: What `fit` or one of its relatives returned.
        ax: Where to draw.
        **options: They go to `plot`.

    Returns:
        The axes.

    Example:
        >>> print(nl.plot.history(nl.fit(lambda a: (a - 2) ** 2, 0.0)).get_yscale())
        log
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be the result of a fit, got {show(fit)}")
    ax = axes_or_new(ax)
    ax.plot(fit.history, **options)
    logarithmic = np.any(fit.history > 0) and not np.any(fit.history < 0)
    ax.set(xlabel="step", ylabel="loss", yscale="log" if logarithmic else "linear")
    return ax


@entry_point
def residuals(fit: Fit, *, ax: "Panels | None" = None, **options: Any) -> np.ndarray:
    """A fit's residuals, beside the correlations of its parameters.

    Residuals that show a pattern mean that the model misses something. Two parameters whose
    correlation is near ±1 are fixed far better together than alone.

    Args:
        fit: What `least_squares`, `fit_eigenvalues` or `fit_coefficients` returned.
        ax: Two axes to draw in.
        **options: They go to `plot`, for the residuals.

    Returns:
        The two axes.

    Example:
        >>> found = nl.least_squares(lambda a: a - np.array([1.0, 2, 3]), 0.0)
        >>> print(nl.plot.residuals(found)[1].get_title())
        correlation
    """
    if not isinstance(fit, Fit) or fit.residuals is None:
        raise TypeError(
            f"fit must be the result of least_squares, which has residuals, got {show(fit)}; for "
            "that of fit, use plot.history"
        )
    left, right = axes = panels_of(ax, 2)
    values, style = np.ravel(fit.residuals), {"marker": ".", "markersize": 3, "linestyle": ""}
    parts = (
        {"real": values.real, "imaginary": values.imag}
        if np.iscomplexobj(values)
        else {None: values}
    )
    for label, part in parts.items():
        left.plot(part, **(style | {"label": label} | options))
    if len(parts) > 1:
        left.legend()
    left.axhline(0, color="0.6", linewidth=0.8)
    left.set(xlabel="point", ylabel="residual")

    names, correlations = fit.names, fit.correlations
    image = right.imshow(correlations, cmap="RdBu_r", vmin=-1, vmax=1)
    right.figure.colorbar(image, ax=right)
    right.set_title("correlation")
    if len(names) <= _MOST_NAMED:
        as_text = {"parse_math": False, "usetex": False}
        right.set_xticks(range(len(names)), names, rotation=45, ha="right", **as_text)
        right.set_yticks(range(len(names)), names, **as_text)
    for (row, column), value in (
        np.ndenumerate(correlations) if len(names) <= _MOST_WITH_FIGURES else ()
    ):
        colour = "white" if abs(value) > 0.6 else "black"
        right.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour)
    return axes
