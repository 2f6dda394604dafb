"""Dispersion with no length, as of a grating pair or a chirped mirror."""

from collections.abc import Sequence
from typing import Any

from jax.typing import ArrayLike

from ..._space.signals import filtered
from ..._support.aliases import Array
from ..._support.numerics.elementary import any_phasor
from .._fiber.dispersion import TaylorSeries
from .._fiber.sheet import taylor_betas
from .._light.grid import Grid, offsets_of
from .._light.pulse import Pulse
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

    betas_ps: Array

    def __init__(self, *, betas_ps: ArrayLike | Sequence[ArrayLike]) -> None:
        way_out = "write -0.02 for -2e-26 s² or -20000 fs²"
        self.betas_ps = taylor_betas(betas_ps, "betas_ps", "", way_out)

    def _applied(self, pulse: Pulse, key: Any) -> Array:
        return filtered(pulse.field, any_phasor(self._phases(pulse.grid)))

    def _undone(self, pulse: Pulse) -> Array:
        return filtered(pulse.field, any_phasor(-self._phases(pulse.grid)))

    def _delays_ps(self, grid: Grid) -> Array:
        return TaylorSeries(list(self.betas_ps)).slowness(offsets_of(grid))

    def _phases(self, grid: Grid) -> Array:
        return TaylorSeries(list(self.betas_ps)).beta(offsets_of(grid))
