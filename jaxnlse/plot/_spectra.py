"""Pictures of the Fourier modes and of the invariants."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.box import box_with_one_axis, is_a_line, lines_of
from .._model.equation import Integrable
from .._results.invariants import Invariants, invariants_of, spectrum_of
from .._results.solution import Solution
from .._support.checks import positive_scalar, show
from ._canvas import X_LABEL, axes_or_new, by_slabs, draw_image, pixels, pooled, single, sizes
from ._planes import Picture, as_text, chosen_row, over_two_axes, require_no_row, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ERROR_LABELS = {"norm": r"$\delta N$", "momentum": r"$\delta P$", "energy": r"$\delta E$"}


def spectrum(
    solution: Solution,
    *,
    row: int | None = None,
    ax: "Axes | None" = None,
    floor: float = 1e-16,
    **options: Any,
) -> "Axes":
    """log₁₀|c_ω| as an image, no lower than `floor`. `options` go to `imshow`.

    In a box of two or three axes it is that of one `row`, with the power summed over any third.
    """
    solution, floor = single(solution), positive_scalar(floor, "floor")
    ax = axes_or_new(ax)
    values, across, upward, labels, _ = picture = _spectrum(solution, row, pixels(ax))
    values = np.log10(np.maximum(values, floor))
    draw_image(ax, values, upward, across, labels[2], {"cmap": "magma"} | options)
    picture.label(ax)
    return ax


def _spectrum(solution: Solution, row: int | None, shape: tuple[int, int]) -> Picture:
    label = r"$\log_{10}|c_\omega|$"
    if is_a_line(solution.box):
        require_no_row(row)
        values = pooled(solution.psi, shape, _amplitudes)
        return Picture(values, solution.omega, solution.x, (r"$\omega$", X_LABEL, label))
    row, (a, b, *_) = chosen_row(solution, row), lines_of(solution.box)
    modes = np.asarray(spectrum_of(solution.psi[row], solution.box))
    across, upward = (rf"$\omega$ along {as_text(line.names[0])}" for line in (a, b))
    values = pooled(np.sqrt(over_two_axes(solution, modes)), shape)
    return Picture(values, a.omega, b.omega, (across, upward, label), title_of(solution, row))


def modes(
    solution: Solution,
    indices: Sequence[int] | None = None,
    *,
    ax: "Axes | None" = None,
    floor: float = 1e-16,
    **options: Any,
) -> "Axes":
    """|c| along x for the modes ω = index·2π/width, no lower than `floor`.

    The default is the mean and the period's first five harmonics. `options` go to `plot`.
    """
    solution, floor = single(solution), positive_scalar(floor, "floor")
    box_with_one_axis(solution.box, "plot.modes")
    nt, n_periods = solution.box.nt, solution.box.n_periods
    lowest, highest = -(nt // 2), (nt - 1) // 2
    chosen = np.atleast_1d(range(0, highest + 1, n_periods)[:6] if indices is None else indices)
    if chosen.dtype.kind not in "iu" or chosen.min() < lowest or chosen.max() > highest:
        raise ValueError(
            f"indices must be integers from {lowest} to {highest}, got {show(indices)}"
        )
    ax = axes_or_new(ax)
    values = by_slabs(lambda rows: _amplitudes(rows)[:, chosen - lowest], solution.psi)
    for index, column in zip(chosen, np.maximum(values, floor).T, strict=True):
        ax.plot(solution.x, column, **({"label": f"$k = {index}$"} | options))
    ax.set(xlabel=X_LABEL, ylabel="$|c_k|$", yscale="log")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def invariants(solution: Solution, *, ax: Any = None, **options: Any) -> np.ndarray:
    """The errors in the norm, the momentum and the energy along x.

    `ax` is three axes, or one for all three. `options` go to `plot`.
    """
    solution = single(solution)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(3, sharex=True, layout="constrained")[1]
    axes = np.ravel(ax)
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


def _amplitudes(rows: np.ndarray) -> np.ndarray:
    return np.fft.fftshift(sizes(np.fft.fft(rows, norm="forward")), axes=-1)
