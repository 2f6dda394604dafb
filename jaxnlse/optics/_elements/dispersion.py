"""Dispersion with no length, as of a grating pair or a chirped mirror."""

from collections.abc import Sequence
from typing import Any

import jax
from jax.typing import ArrayLike

from ..._support.checks import Numeric
from ..._support.numerics.elementary import any_phasor
from .._band import filtered
from .._dispersion import TaylorSeries
from .._fiber import taylor_betas
from .._grid import Grid, offsets_of
from .._pulse import Pulse
from .element import Element


class Dispersion(Element):
    """It multiplies each mode by exp(i·Σ β_k·Ωᵏ/k!), about the grid's centre.

    Args:
        betas_ps: β₂, β₃, … in psᵏ. The first is the group-delay dispersion, and 1 ps² is 10⁶ fs².

    Example:
        >>> grid = optics.Grid(center_nm=1030, window_ps=40, nt=1024)
        >>> short = optics.gaussian(grid, fwhm_ps=0.2, peak_power_w=1)
        >>> print(f"{optics.Dispersion(betas_ps=[0.1])(short).fwhm_ps:.2f} ps")
        1.40 ps
    """

    betas_ps: Numeric

    def __init__(self, *, betas_ps: ArrayLike | Sequence[ArrayLike]) -> None:
        way_out = "write -0.02 for -2e-26 s² or -20000 fs²"
        self.betas_ps = taylor_betas(betas_ps, "betas_ps", "", way_out)

    def _applied(self, pulse: Pulse, key: Any) -> jax.Array:
        return filtered(pulse.field, any_phasor(self._phases(pulse.grid)))

    def _undone(self, pulse: Pulse) -> jax.Array:
        return filtered(pulse.field, any_phasor(-self._phases(pulse.grid)))

    def _delays_ps(self, grid: Grid) -> Numeric:
        return TaylorSeries(list(self.betas_ps)).slowness(offsets_of(grid))

    def _phases(self, grid: Grid) -> Numeric:
        return TaylorSeries(list(self.betas_ps)).beta(offsets_of(grid))
