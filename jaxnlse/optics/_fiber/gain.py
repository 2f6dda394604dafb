"""The gain of a doped fibre."""

import math
from typing import Any, ClassVar

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from ..._model.terms.saturable_gain import SaturableGain
from ..._support.aliases import Array, Real
from ..._support.checks import (
    as_constant,
    namespace,
    one_operation,
    positive_scalar,
    real_scalar,
    requirement,
    show,
)
from ..._support.members import replaced
from ..._support.numerics.elementary import absolute, power
from .._light.band import band_exponent
from .._light.grid import Grid
from .._light.units import NEPERS_PER_DB, bandwidth, energy, unless_infinite, wavelength
from .._system.shown import with_arguments

# A gain runs away if it multiplies the power by the first, and so turns the peak by the second.
_STRONG, _MOST_RADIANS = 100, 1e4


class Gain(eqx.Module):
    """The power grows at the rate g₀·L(ν)/(1 + E/E_sat), where E is the energy in the window.

    L is a Gaussian in frequency with a peak of 1. Two polarisations share the gain and its
    saturation. It adds no noise.

    Args:
        small_signal_db_per_m: g₀.
        saturation_energy_pj: E_sat. For a saturation power, multiply it by the round trip's time,
            or for light that fills the window by the window's.
        bandwidth_nm: The full width at half maximum of L, and so of the gain in decibels. The band
            of the power that comes out is narrower.
        center_nm: Where L peaks. The default is the fibre's `reference_nm`, or the grid's centre.

    Example:
        >>> grid = optics.Grid(center_nm=1030, window_ps=20, nt=256)
        >>> gain = optics.Gain(small_signal_db_per_m=30, saturation_energy_pj=500)
        >>> doped = optics.Fiber(length_m=1, gamma_per_w_m=0, betas_ps_m=[0.02], gain=gain)
        >>> print(f"{doped(optics.gaussian(grid, fwhm_ps=1, energy_pj=10)).energy_pj:.0f} pJ")
        1109 pJ
    """

    small_signal_db_per_m: Array
    saturation_energy_pj: Array | None
    bandwidth_nm: Array | None
    center_nm: Array | None
    _belongs: ClassVar[str] = "a Gain goes into a fibre, as in Fiber(..., gain=gain)"

    def __init__(
        self,
        *,
        small_signal_db_per_m: ArrayLike,
        saturation_energy_pj: ArrayLike = math.inf,
        bandwidth_nm: ArrayLike = math.inf,
        center_nm: ArrayLike | None = None,
    ) -> None:
        self.small_signal_db_per_m = real_scalar(small_signal_db_per_m, "small_signal_db_per_m")
        self.saturation_energy_pj = unless_infinite(
            _saturation, saturation_energy_pj, "saturation_energy_pj"
        )
        self.bandwidth_nm = unless_infinite(bandwidth, bandwidth_nm, "bandwidth_nm")
        self.center_nm = None if center_nm is None else wavelength(center_nm, "center_nm")

    def __repr__(self) -> str:
        return with_arguments(self)


def known_gain(gain: Any, reference_nm: Array | None) -> Gain | None:
    """The argument of a fibre, centred on its `reference_nm` unless it has a centre."""
    if gain is not None and not isinstance(gain, Gain):
        raise TypeError(
            f"gain must be a Gain, such as Gain(small_signal_db_per_m=20), got {show(gain)}"
        )
    has_no_centre = gain is not None and gain.bandwidth_nm is not None and gain.center_nm is None
    return replaced(gain, center_nm=reference_nm) if has_no_centre else gain


def small_signal_per_m(gain: Gain, grid: Grid, offsets: Real) -> Array:
    """The power's rate of growth at each Ω, or one for all."""
    return NEPERS_PER_DB * gain.small_signal_db_per_m * band_of(gain, grid, offsets)


def band_of(gain: Gain, grid: Grid, offsets: Real) -> Array:
    """The gain at each Ω as a share of its peak."""
    if gain.bandwidth_nm is None:
        return np.ones(())
    exponent = band_exponent(grid, offsets, gain.bandwidth_nm, gain.center_nm, 1)
    return namespace(exponent).exp(-exponent)


def saturable_term(
    gain: Gain | None, grid: Grid, offsets: Real, scale: Array | None
) -> SaturableGain | None:
    """For a solver whose modes are those of the light times `scale`."""
    if gain is None or gain.saturation_energy_pj is None:
        return None
    weights = grid.window_ps / grid.nt**2 / gain.saturation_energy_pj
    rates = small_signal_per_m(gain, grid, offsets) / 2
    return SaturableGain(rates, weights if scale is None else weights / scale**2)


def unless_running_away(
    field: Array, gain: Gain | float, grid: Grid, length_m: Array, gamma: Array
) -> Array:
    """The field that enters the fibre, unless the solver would crawl through what it grows to.

    In place of a `Gain`, it takes a loss that is negative.
    """
    given: Real
    db_per_m: Real
    if isinstance(gain, Gain):
        given = db_per_m = gain.small_signal_db_per_m
        name, saturation = "small_signal_db_per_m", gain.saturation_energy_pj
        way_out = "lower it, or give the Gain a saturation_energy_pj"
    else:
        given, db_per_m, name, saturation = gain, -gain, "a negative loss_db_per_m", None
        way_out = "check its sign and its unit, or use a Gain with a saturation_energy_pj"
    is_safe = _is_safe(field, db_per_m, saturation, grid.window_ps, length_m, gamma)
    rule = (
        f"the gain runs away: {name} must not raise the power so far that the nonlinear phase "
        f"passes {_MOST_RADIANS:.0e} rad"
    )
    return requirement(as_constant(given), is_safe, rule, way_out)(field)


@one_operation
def _is_safe(
    field: Array,
    db_per_m: Array,
    saturation: Array | None,
    window: Array,
    length: Array,
    gamma: Array,
) -> Array:
    xp, powers = namespace(field, db_per_m, saturation, window, length, gamma), power(field)
    exponent = xp.clip(NEPERS_PER_DB * db_per_m * length, 1, 80)
    growth, energies = xp.exp(exponent), powers.mean(axis=-1) * window
    if saturation is not None:
        most = exponent * saturation / xp.maximum(energies, 1e-20)
        growth = xp.minimum(growth, 1 + most)
    phase = absolute(gamma) * powers.max(axis=-1) * growth * length / exponent
    return ~((growth > _STRONG) & (phase > _MOST_RADIANS)).any()


def _saturation(value: Any, name: str) -> Array:
    return energy(
        positive_scalar(value, name, "for a gain that does not saturate, leave it out"), name
    )
