"""Pictures of the Fourier modes and of the invariants."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.equation import Integrable
from .._results.invariants import Invariants, invariants_of, spectrum_of
from .._results.solution import Solution
from .._space.box import Box, box_with_one_axis, is_a_line, is_a_ring, lines_of
from .._space.space import FieldSpace
from .._support.checks import positive_scalar, show
from .._tracing.promotion import entry_point
from ._canvas import X_LABEL, Panels, axes_or_new, by_slabs, pixels, pooled, single, sizes
from ._planes import Picture, framed, over_two_axes
from ._quantities import Labels, Scales, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ERROR_LABELS = {"norm": r"$\delta N$", "momentum": r"$\delta P$", "energy": r"$\delta E$"}


@entry_point
def spectrum(
    solution: Solution,
    *,
    row: int | None = None,
    labels: Labels = (),
    scales: Scales = (),
    normalize_rows: bool = False,
    ax: "Axes | None" = None,
    floor: float = 1e-16,
    **options: Any,
) -> "Axes":
    """log₁₀|c_ω| as an image, where c_ω is the amplitude of a Fourier mode.

    Args:
        solution: One solution.
        row: Which, in a box of two or three axes. The power is summed over any third.
        labels: Of the axes and the values, as for `heatmap`.
        scales: Factors for ω, for x and for |c_ω|.
        normalize_rows: Whether each row is divided by its own strongest mode.
        ax: Where to draw.
        floor: The least |c_ω| that is shown.
        **options: They go to `imshow`.

    Returns:
        The axes.

    Example:
        >>> soliton = nl.darboux([0.5j], nl.Box((0, 1), 20, nt=64, nx=9))
        >>> print(nl.plot.spectrum(soliton, floor=1e-4).images[0].get_array().min())
        -4.0
    """
    solution, floor = single(solution), float(positive_scalar(floor, "floor"))
    view, ax = View("modulus", labels, scales, normalize_rows), axes_or_new(ax)
    picture = view.in_own_units(view.sized(_spectrum(solution, row, pixels(ax))))
    values = np.log10(np.maximum(picture.values, floor))
    picture._replace(values=values).draw(ax, {"cmap": "magma"} | options)
    return ax


def _spectrum(solution: Solution, row: int | None, shape: tuple[int, int]) -> Picture:
    picture, box = framed(solution, row, r"$\log_{10}|c_\omega|$"), solution.box
    *names, label = picture.labels
    if is_a_line(box):
        values = pooled(picture.values, shape, functools.partial(_amplitudes, box))
        return Picture(values, solution.omega, solution.x, (r"$\omega$", X_LABEL, label))
    modes, (a, b, *_) = np.asarray(spectrum_of(picture.values, box)), lines_of(box)
    across, upward = (rf"$\omega$ along {name}" for name in names)
    values = pooled(np.sqrt(over_two_axes(solution, modes)), shape)
    return Picture(values, a.omega, b.omega, (across, upward, label), picture.title)


@entry_point
def modes(
    solution: Solution,
    indices: Sequence[int] | None = None,
    *,
    ax: "Axes | None" = None,
    floor: float = 1e-16,
    **options: Any,
) -> "Axes":
    """The amplitudes of a few Fourier modes along x, on a log scale.

    Args:
        solution: One solution, in a box of one axis.
        indices: The modes, each with ω = index·2π/width, or if the box is not periodic with
            ω = box.omega[index]. The default is the lowest and the period's first five harmonics.
        ax: Where to draw.
        floor: The least amplitude that is shown.
        **options: They go to `plot`.

    Returns:
        The axes.

    Example:
        >>> soliton = nl.darboux([0.5j], nl.Box((0, 1), 20, nt=64, nx=9))
        >>> print([line.get_label() for line in nl.plot.modes(soliton, [0, 3]).lines])
        ['$k = 0$', '$k = 3$']
    """
    solution, floor = single(solution), float(positive_scalar(floor, "floor"))
    box_with_one_axis(solution.box, "plot.modes")
    nt, n_periods = solution.box.nt, solution.box.n_periods
    lowest = -(nt // 2) if is_a_ring(solution.box) else 0
    highest = lowest + nt - 1
    chosen = np.atleast_1d(range(0, highest + 1, n_periods)[:6] if indices is None else indices)
    if chosen.dtype.kind not in "iu" or chosen.min() < lowest or chosen.max() > highest:
        raise ValueError(
            f"indices must be integers from {lowest} to {highest}, got {show(indices)}"
        )
    ax = axes_or_new(ax)
    values = by_slabs(
        lambda rows: _amplitudes(solution.box, rows)[:, chosen - lowest], solution.psi
    )
    for index, column in zip(chosen, np.maximum(values, floor).T, strict=True):
        ax.plot(solution.x, column, **({"label": f"$k = {index}$"} | options))
    ax.set(xlabel=X_LABEL, ylabel="$|c_k|$", yscale="log")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


@entry_point
def invariants(
    solution: Solution, *, ax: "Axes | Panels | None" = None, **options: Any
) -> np.ndarray:
    """The errors in the norm, the momentum and the energy along x.

    Args:
        solution: One solution.
        ax: Three axes, or one for all three.
        **options: They go to `plot`.

    Returns:
        The axes, as an array.

    Example:
        >>> soliton = nl.darboux([0.5j], nl.Box((0, 1), 20, nt=64, nx=9))
        >>> print(len(nl.plot.invariants(soliton)))
        3
    """
    solution = single(solution)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(3, sharex=True, layout="constrained")[1]
    axes = np.array(ax, object).ravel()
    if len(axes) not in (1, 3):
        raise ValueError(f"ax must be one axes or three, got {len(axes)}")

    def shown(found: Invariants) -> np.ndarray:
        return np.column_stack([getattr(found, name) for name in _ERROR_LABELS])

    if isinstance(solution.equation, Integrable):
        values = by_slabs(lambda rows: shown(invariants_of(rows, solution.box)), solution.psi)
    else:
        values = shown(solution.invariants)
    norm, *momenta, energy = (values - values[0]).T
    errors = norm, np.column_stack(momenta), energy
    for panel, label, error in zip(np.resize(axes, 3), _ERROR_LABELS.values(), errors, strict=True):
        panel.plot(solution.x, error, **({"label": label} | options))
        panel.set_ylabel(label if len(axes) == 3 else "error")
    if len(axes) == 1:
        axes[0].legend()
    axes[-1].set_xlabel(X_LABEL)
    return axes


def _amplitudes(box: Box, rows: np.ndarray) -> np.ndarray:
    return sizes(FieldSpace.of(box, rows.dtype).coefficients(rows))
