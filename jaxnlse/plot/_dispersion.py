"""A fibre's dispersion, as a data sheet draws it."""

from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jax.typing import ArrayLike

from .._tracing.promotion import entry_point
from ..optics import Fiber, Grid
from ..optics._fiber.phase_matching import dispersion_at, searched_offsets
from ..optics._fiber.sheet import dispersion_table
from ..optics._light.units import LIGHT_NM_PER_PS, angular, beta2_per_d
from ..optics._measured.tables import Table
from ._canvas import WAVELENGTH_LABEL, axes_or_new, require_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 2000
# Wavelengths grow without bound toward zero frequency, so the picture ends at this many centres.
_REDDEST = 3
_FEWEST_SHOWN, _NEAR = 4, 0.02


@entry_point
def dispersion(
    fiber: Fiber, grid: Grid, *, ax: "Axes | None" = None, z_m: ArrayLike = 0, **options: Any
) -> "Axes":
    """D against wavelength, as the solver uses it.

    A table's own points are drawn too, with a band of two standard errors about the fit. Those of
    an index are its second differences, between rows as far apart as its digits demand.

    Args:
        fiber: With its dispersion in any form.
        grid: Its band is shown, as far as a table reaches.
        ax: Where to draw. The default is a new figure.
        z_m: The place along a taper.
        **options: For `plot`, for the curve.

    Returns:
        The axes.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=10, nt=256)
        >>> sheet = [1500, 1525, 1550, 1575, 1600], [14.1, 15.6, 17.0, 18.4, 19.7]
        >>> fiber = optics.Fiber(length_m=1, gamma_per_w_m=0, dispersion_ps_nm_km=sheet)
        >>> nl.plot.dispersion(fiber, grid).get_ylabel()
        'D (ps/(nm·km))'
    """
    require_values("fiber", fiber, grid, z_m)
    curve = jax.tree.map(np.asarray, dispersion_at(fiber, grid, z_m))
    centre, offsets = angular(float(grid.center_nm)), searched_offsets(grid, curve, _POINTS)
    offsets = offsets[centre + offsets >= centre / _REDDEST]
    nm, ax = angular(centre + offsets), axes_or_new(ax)
    d, error = (part(offsets) / beta2_per_d(nm) for part in (curve.beta2, curve.beta2_error))
    (line,) = ax.plot(nm, d, **options)
    if tabulated := dispersion_table(fiber, np.asarray(z_m, float)):
        colour, table = line.get_color(), jax.tree.map(np.asarray, tabulated[1])
        ax.fill_between(nm, d - 2 * error, d + 2 * error, color=colour, alpha=0.25, linewidth=0)
        known, values = _differenced(table, nm, d) if tabulated[0] == "effective_index" else table
        shown = (known >= nm[-1] * (1 - 1e-9)) & (known <= nm[0] * (1 + 1e-9))
        limits = ax.get_ylim()
        ax.plot(known[shown], values[shown], ".", color=colour, markersize=4, alpha=0.6)
        if tabulated[0] == "effective_index":
            ax.set_ylim(limits)
    if d.min() < 0 < d.max():
        ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set(xlabel=WAVELENGTH_LABEL, ylabel="D (ps/(nm·km))")
    return ax


def _differenced(index: Table, nm: np.ndarray, d: np.ndarray) -> Table:
    """D = −(λ/c)·d²n/dλ², from rows just far enough apart to lie near the curve `d` at `nm`."""
    known, rows = np.unique(index.wavelength_nm, return_index=True)
    values = index.values[rows]
    while True:
        middles, slopes = known[1:-1], np.diff(values) / np.diff(known)
        found = -2e12 * middles * np.diff(slopes) / (known[2:] - known[:-2]) / LIGHT_NM_PER_PS
        misses = abs(found - np.interp(middles, nm[::-1], d[::-1], np.nan, np.nan))
        typical = np.sort(misses)[np.isfinite(misses).sum() * 3 // 4]
        if np.isfinite(misses).sum() < 2 * _FEWEST_SHOWN or typical < _NEAR * np.ptp(d):
            return Table(middles, found)
        known, values = known[::2], values[::2]
