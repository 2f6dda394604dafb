"""Pictures of nonlinear spectra."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._scattering.nonlinear_spectrum import NonlinearSpectrum
from .._scattering.periodic.periodic_spectrum import PeriodicSpectrum
from .._support.checks import flag, show
from .._tracing.promotion import entry_point
from ._canvas import Panels, axes_or_new, panels_of, require_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REAL_LABEL, _IMAGINARY_LABEL = r"Re $\lambda$", r"Im $\lambda$"
# What is below this share of the largest may lie outside the first view.
_FAINT = 1e-3


@entry_point
def bands(
    spectrum: PeriodicSpectrum, *, auxiliary: bool = False, ax: "Axes | None" = None, **options: Any
) -> "Axes":
    """A periodic field's bands in the plane of λ, with the points of its main spectrum.

    Simple points are dots, and double ones are open circles. The view is of the open gaps.

    Args:
        spectrum: What `periodic_spectrum` returned.
        auxiliary: Whether to mark the auxiliary spectrum too, by crosses.
        ax: Where to draw.
        **options: They go to `plot`, for the bands.

    Returns:
        The axes.

    Example:
        >>> ax = nl.plot.bands(nl.periodic_spectrum(np.ones(8), nl.Box((0, 1), 5, nt=8)))
        >>> print([text.get_text() for text in ax.get_legend().get_texts()])
        ['bands', 'simple points', 'double points']
    """
    if not isinstance(spectrum, PeriodicSpectrum):
        raise TypeError(f"spectrum must be what periodic_spectrum returns, got {show(spectrum)}")
    ax, (points, counts) = axes_or_new(ax), np.unique(spectrum.main, return_counts=True)
    curves = np.concatenate([np.append(band, complex(np.nan, np.nan)) for band in spectrum.bands])
    (line,) = ax.plot(curves.real, curves.imag, **({"label": "bands"} | options))
    marks = [
        ("simple points", points[counts == 1], {"marker": "o"}),
        ("double points", points[counts > 1], {"marker": "o", "mfc": "w"}),
    ]
    if flag(auxiliary, "auxiliary"):
        marks.append(("auxiliary points", spectrum.auxiliary, {"marker": "x", "c": "C3"}))
    for label, marked, style in marks:
        if len(marked):
            ax.plot(
                marked.real,
                marked.imag,
                **({"ls": "", "c": line.get_color(), "ms": 5} | style),
                label=label,
            )
    ax.set(xlabel=_REAL_LABEL, ylabel=_IMAGINARY_LABEL, xlim=_view_of(spectrum))
    ax.legend()
    return ax


def _view_of(spectrum: PeriodicSpectrum) -> tuple[float, float]:
    places, sizes = spectrum.main.real, spectrum.main.imag
    if spectrum.defocusing:
        sizes = np.diff(places.reshape(-1, 2)).repeat(2)
    shown = places[sizes >= _FAINT * sizes.max()]
    margin = max(1.5 * sizes.max(), 4 * np.ptp(places) / len(places))
    return shown.min() - margin, shown.max() + margin


@entry_point
def scattering(
    spectrum: NonlinearSpectrum, *, ax: Panels | None = None, **options: Any
) -> np.ndarray:
    """A pulse's nonlinear spectrum: |b| on the real axis, beside the eigenvalues in the plane.

    Args:
        spectrum: One `NonlinearSpectrum`.
        ax: Two axes to draw on.
        **options: They go to `plot`, for |b|.

    Returns:
        The two axes.

    Example:
        >>> lam = np.linspace(-4, 4, 64)
        >>> axes = nl.plot.scattering(nl.NonlinearSpectrum(lam, np.exp(-(lam**2)) / 2, [1j], [1j]))
        >>> print([ax.get_title() for ax in axes])
        ['radiation', 'solitons']
    """
    if not isinstance(spectrum, NonlinearSpectrum):
        raise TypeError(f"spectrum must be a NonlinearSpectrum, got {show(spectrum)}")
    require_values("spectrum", spectrum)
    lam, b, eigenvalues, _ = map(np.asarray, spectrum)
    if b.ndim > 1:
        raise ValueError(
            f"spectrum is a batch of shape {b.shape[:-1]}; build one of a single member"
        )
    radiation, solitons = axes = panels_of(ax, 2)
    radiation.plot(lam, abs(b), **options)
    solitons.plot(eigenvalues.real, eigenvalues.imag, "o")
    shown = np.append(
        lam[abs(b) >= _FAINT * max(abs(b).max(), 1e-6 * len(eigenvalues))], eigenvalues.real
    )
    height = eigenvalues.imag.max(initial=0)
    margin = max(height, np.ptp(shown) / 4, lam[1] - lam[0])
    view = shown.min() - margin, shown.max() + margin
    radiation.set(xlabel=r"$\lambda$", ylabel="$|b|$", title="radiation", xlim=view, ylim=(0, None))
    solitons.set(xlabel=_REAL_LABEL, ylabel=_IMAGINARY_LABEL, title="solitons", xlim=view)
    solitons.set_ylim(0, 1.2 * height or 1)
    return axes
