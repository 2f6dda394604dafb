"""The bridge between a fibre and the dimensionless equation."""

import equinox as eqx
import jax
import numpy as np
from jax.typing import ArrayLike

from ..._model.samples import sampled_on
from ..._space.box import Box, brief, periodic_line
from ..._support.aliases import Array
from ..._support.checks import positive_scalar, require, requirement
from ..._support.numerics.elementary import absolute
from ..._tracing.promotion import entry_point
from .._light.amplitude import root_of
from .._light.grid import Grid
from .._light.light import mean_offset
from .._light.pulse import Pulse, single_pulse
from .._light.shapes import SECH_FWHM
from .._light.units import wavelength
from .dispersion import checked_beta2, dispersion_about, dispersion_along
from .fiber import Fiber, single_fiber
from .sheet import gamma_at


class Scales(eqx.Module):
    """A = √power_w·ψ, z = length_m·x and T = duration_ps·t, where ψ obeys the cubic equation.

    Attributes:
        length_m: 1/(γP).
        duration_ps: √(|β₂|/γP).
        power_w: P.
        center_nm: The wavelength of the carrier.
        fiber_x: The fibre's length in units of x.

    Example:
        >>> fiber = optics.Fiber(length_m=50, gamma_per_w_m=1e-3, betas_ps_m=[-0.02])
        >>> units = optics.scales(fiber, center_nm=1550, power_w=20)
        >>> box = nl.Box((0, 1), 40, nt=256)
        >>> print(f"{units.to_pulse(1 / np.cosh(box.t), box).energy_pj:.1f} pJ")
        40.0 pJ
    """

    length_m: Array
    duration_ps: Array
    power_w: Array
    center_nm: Array
    fiber_x: Array

    def to_pulse(self, psi: ArrayLike, box: Box) -> Pulse:
        """For a row of shape (..., nt). The box's middle column becomes T = 0."""
        box = periodic_line(box, "a pulse")
        grid = Grid(center_nm=self.center_nm, window_ps=box.width * self.duration_ps, nt=box.nt)
        return Pulse(grid, self.power_w**0.5 * sampled_on(box, psi, "psi"))

    def from_pulse(self, pulse: Pulse) -> tuple[jax.Array, Box]:
        """ψ, and a box that is as long as the fibre."""
        grid = single_pulse(pulse).grid
        if pulse.polarized:
            raise TypeError(
                "pulse has two polarisations, and these scales one; pass pulse.component(j)"
            )
        rule = f"the pulse's center_nm must be that of these scales, {brief(self.center_nm)}"
        same = absolute(grid.center_nm / self.center_nm - 1) < 1e-6
        field = requirement(grid.center_nm, same, rule, "call scales with it")(pulse.field)
        return field / self.power_w**0.5, Box(
            (0, self.fiber_x), grid.window_ps / self.duration_ps, nt=grid.nt
        )

    def __repr__(self) -> str:
        shown = (
            f"{name}={brief(getattr(self, name))}"
            for name in ("length_m", "duration_ps", "power_w")
        )
        return f"Scales({', '.join(shown)})"


@entry_point
def scales(fiber: Fiber, *, center_nm: ArrayLike, power_w: ArrayLike) -> Scales:
    """The units in which a fibre's β₂ and γ, at its start, give the cubic equation.

    Args:
        fiber: It must have anomalous dispersion at that wavelength, and a positive γ.
        center_nm: The wavelength of the carrier.
        power_w: Any power, which |ψ| = 1 stands for.

    Returns:
        The units, which also turn a pulse into ψ and back.

    Example:
        >>> fiber = optics.Fiber(length_m=50, gamma_per_w_m=1e-3, betas_ps_m=[-0.02])
        >>> units = optics.scales(fiber, center_nm=1550, power_w=20)
        >>> print(f"{units.length_m:.0f} m, {units.duration_ps:.1f} ps")
        50 m, 1.0 ps
    """
    center_nm, power_w = wavelength(center_nm, "center_nm"), positive_scalar(power_w, "power_w")
    dispersion = dispersion_about(single_fiber(fiber), center_nm)(0.0)
    beta2 = checked_beta2(fiber, dispersion, center_nm, np.float64(0))
    gamma = gamma_at(fiber, center_nm)
    way_out = "the cubic equation is focusing; for other signs, use Generalized"
    beta2 = require(
        beta2, beta2 < 0, "the dispersion must be anomalous, so β₂ must be negative", way_out
    )
    rate = power_w * require(gamma, gamma > 0, "gamma_per_w_m must be positive", way_out)
    return Scales(1 / rate, (-beta2 / rate) ** 0.5, power_w, center_nm, fiber.length_m * rate)


@entry_point
def soliton_number(pulse: Pulse, fiber: Fiber) -> jax.Array:
    """N = √(γP₀T₀²/|β₂|) at the fibre's start, with a sech's T₀ = FWHM/1.763.

    β₂ and γ are those at the pulse's own mean frequency, which need not be the grid's centre.

    Args:
        pulse: Its peak power is P₀.
        fiber: It gives γ and β₂.

    Returns:
        N, for each member of an ensemble. The fundamental soliton has 1.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> pulse = optics.sech(grid, fwhm_ps=1, peak_power_w=10)
        >>> fiber = optics.Fiber(length_m=50, gamma_per_w_m=1e-3, betas_ps_m=[-0.02])
        >>> print(f"{optics.soliton_number(pulse, fiber):.2f}")
        0.40
    """
    grid, offset = single_pulse(pulse).grid, mean_offset(pulse)
    dispersion = dispersion_along(single_fiber(fiber), grid)(0.0)
    beta2 = checked_beta2(fiber, dispersion, grid.center_nm, offset)
    rule = "a soliton number needs a β₂ that is not 0"
    beta2 = require(beta2, beta2 != 0, rule, "a table must reach the pulse's wavelength")
    rate = abs(gamma_at(fiber, grid.center_nm, offset) / beta2) * pulse.peak_power_w
    return root_of(rate, "γ times the peak power") * pulse.fwhm_ps / SECH_FWHM
