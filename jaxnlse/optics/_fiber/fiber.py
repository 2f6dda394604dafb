"""A fibre, as its data sheet gives it."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import jax
import numpy as np
from jax.typing import ArrayLike

from ..._simulation.checks.noise import Effect, outer_modes
from ..._support.alerts import announce
from ..._support.aliases import Array, Coefficient, Numbers, Real
from ..._support.checks import flag, positive_scalar, real_list, real_scalar, require, show
from ..._tracing.state import is_traced
from .._light.grid import Grid, offsets_of
from .._light.pulse import Pulse
from .._light.units import not_negative, optional, unless_infinite, wavelength
from .._measured.tables import Table, table
from .._system.parts import Found, Guide, Leg, require_no_batch
from .._system.propagate import propagate
from .._system.route import Route
from .._system.shown import with_arguments
from .gain import Gain, band_of, known_gain
from .hints import unit_alerts
from .raman import Raman, known_raman
from .route import route_through
from .sheet import DISPERSIONS, Sheet, dispersion_table, tapered, telling_numbers, value_at
from .through import through


class Fiber(Sheet, Guide):
    """One mode of a fibre or a waveguide. It is a pytree.

    Give one of `betas_ps_m`, `dispersion_ps_nm_km` and `effective_index`. A table is a pair
    (wavelengths in nm, values) or an array with those two columns, and its rows with a NaN are left
    out. γ, the betas, D, its slope, the index and the loss may each be a function of z, in metres
    from this fibre's start, written with `jax.numpy`. One that returns a table of D or of the index
    must keep its wavelengths.

    Args:
        length_m: Its length.
        gamma_per_w_m: γ, at `reference_nm`.
        betas_ps_m: β₂, β₃, … in psᵏ/m. β₂ is negative where the dispersion is anomalous.
        dispersion_ps_nm_km: D, or a table of it, which is smoothed as far as its digits demand.
        slope_ps_nm2_km: dD/dλ. With D, it gives β₂ and β₃.
        effective_index: A table, which is smoothed in the same way.
        reference_nm: Where γ, the betas or D, and the birefringence are given, and where a `Gain`
            with no centre peaks. The fibre is then the same on every grid. The default is the
            grid's centre.
        loss_db_per_m: A number or a table. A negative one is gain.
        gain: A `Gain`, if it is doped.
        area_um2: A table of the mode's area, of which only the change with wavelength counts.
        raman: `"blow_wood"`, `"lin_agrawal"`, `"hollenbeck_cantrell"`, or a `Raman`.
        self_steepening: Whether the nonlinearity grows with frequency.
        beat_length_m: Of a fixed birefringence: the length over which the first axis, which is the
            slow one, gains 2π on the second. A pulse of one polarisation travels on the first.
        dgd_ps_m: By how much the first axis falls behind the second.
        pmd_ps_sqrt_km: Instead of those two, random birefringence, with this mean delay between
            the principal states over 1 km. Even 0 makes the equation Manakov's.
        breakpoints_m: The z at which a function of z jumps, as `breakpoints` of `solve`. Those of
            its comparisons, remainders and roundings are found anyway.

    Warns:
        InputWarning: A number looks like one for a kilometre, or a function like one of the
            wavelength.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> pulse = optics.sech(grid, fwhm_ps=1, peak_power_w=10)
        >>> smf = {"gamma_per_w_m": 1.3e-3, "dispersion_ps_nm_km": 17, "loss_db_per_m": 2e-4}
        >>> run = optics.propagate(pulse, optics.Fiber(length_m=20, **smf))
        >>> print(f"{10 * np.log10(run.output.energy_pj / pulse.energy_pj):.4f} dB")
        -0.0040 dB
    """

    def __init__(
        self,
        *,
        length_m: ArrayLike,
        gamma_per_w_m: Coefficient,
        betas_ps_m: Coefficient | None = None,
        dispersion_ps_nm_km: Coefficient | None = None,
        slope_ps_nm2_km: Coefficient = 0,
        effective_index: Coefficient | None = None,
        reference_nm: ArrayLike | None = None,
        loss_db_per_m: Coefficient = 0,
        gain: Gain | None = None,
        area_um2: Numbers | None = None,
        raman: Literal["blow_wood", "lin_agrawal", "hollenbeck_cantrell"] | Raman | None = None,
        self_steepening: bool = False,
        beat_length_m: ArrayLike = math.inf,
        dgd_ps_m: ArrayLike = 0,
        pmd_ps_sqrt_km: ArrayLike | None = None,
        breakpoints_m: ArrayLike | Sequence[ArrayLike] | None = None,
    ) -> None:
        forms = betas_ps_m, dispersion_ps_nm_km, effective_index
        if sum(form is not None for form in forms) != 1:
            raise TypeError(
                f"give exactly one of {', '.join(DISPERSIONS)}; for none, pass betas_ps_m=[0]"
            )
        if dispersion_ps_nm_km is None and not _is_left_out(slope_ps_nm2_km):
            raise TypeError("slope_ps_nm2_km goes only with dispersion_ps_nm_km; leave it out")
        self.length_m = positive_scalar(length_m, "length_m")
        self.gamma_per_w_m = tapered(gamma_per_w_m, "gamma_per_w_m")
        self.betas_ps_m = optional(tapered, betas_ps_m, "betas_ps_m")
        self.dispersion_ps_nm_km = optional(tapered, dispersion_ps_nm_km, "dispersion_ps_nm_km")
        self.slope_ps_nm2_km = tapered(slope_ps_nm2_km, "slope_ps_nm2_km")
        self.effective_index = optional(tapered, effective_index, "effective_index")
        self.reference_nm = optional(wavelength, reference_nm, "reference_nm")
        self.loss_db_per_m = tapered(loss_db_per_m, "loss_db_per_m")
        self.gain = known_gain(gain, self.reference_nm)
        self.area_um2 = optional(_area, area_um2, "area_um2")
        self.raman = known_raman(raman)
        self.self_steepening = flag(self_steepening, "self_steepening")
        self.beat_length_m = unless_infinite(_beat_length, beat_length_m, "beat_length_m")
        self.dgd_ps_m = None if _is_left_out(dgd_ps_m) else real_scalar(dgd_ps_m, "dgd_ps_m")
        is_fixed = self.beat_length_m is not None or self.dgd_ps_m is not None
        if is_fixed and pmd_ps_sqrt_km is not None:
            raise TypeError(
                "birefringence is either random or fixed; give pmd_ps_sqrt_km, or beat_length_m "
                "and dgd_ps_m"
            )
        self.pmd_ps_sqrt_km = optional(not_negative, pmd_ps_sqrt_km, "pmd_ps_sqrt_km")
        self.breakpoints_m = optional(real_list, breakpoints_m, "breakpoints_m")
        if dispersion_table(self) and not _is_left_out(slope_ps_nm2_km):
            raise TypeError("a table of D has its own slope; leave slope_ps_nm2_km out")
        if not is_traced(numbers := telling_numbers(self)):
            announce(None, unit_alerts(*numbers))

    def __call__(self, pulse: Pulse, *, key: jax.Array | None = None) -> Pulse:
        """The light that leaves it: the `output` of `propagate`."""
        return propagate(pulse, self, nz=2, key=key).output

    def __repr__(self) -> str:
        return with_arguments(self, _is_left_out)

    def _through(self, pulse: Pulse, leg: Leg) -> Found:
        return through(self, pulse, leg)

    def _route(self, grid: Grid, z: Array, start_m: Real) -> Route:
        return route_through(self, grid, z, start_m)

    def _first_gamma(self) -> Array:
        return value_at(self, "gamma_per_w_m", 0.0)

    def _effect(self, grid: Grid) -> Effect:
        if self.gain is None:
            return Effect()
        outer = offsets_of(grid)[outer_modes(grid.nt)]
        return Effect(exponent=band_of(self.gain, grid, outer).max())

    @property
    def _saturates(self) -> bool | None:
        return None if self.gain is None else self.gain.saturation_energy_pj is not None


def single_fiber(fiber: Any) -> Fiber:
    if not isinstance(fiber, Fiber):
        raise TypeError(f"fiber must be a Fiber, got {show(fiber)}")
    require_no_batch(fiber.length_m, "fiber")
    return fiber


def _area(value: Any, name: str) -> Table:
    known, areas = table(value, name)
    return Table(known, require(areas, areas > 0, f"{name} must be positive"))


def _beat_length(value: Any, name: str) -> Array:
    return positive_scalar(value, name, "the first axis is the slow one; for none, leave it out")


def _is_left_out(value: Any) -> bool:
    is_plain = isinstance(value, int | float) and not isinstance(value, np.floating)
    return value is None or (is_plain and value == 0)
