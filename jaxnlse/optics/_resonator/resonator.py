"""A microresonator, as it is measured."""

import math
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from ..._support.aliases import Array
from ..._support.checks import namespace, positive_scalar, real_list, real_scalar, require
from ..._support.numerics.elementary import absolute, horner
from .._light.units import LIGHT_NM_PER_PS, PLANCK_PJ_PER_THZ, fraction, wavelength
from .._system.shown import with_arguments
from .resonances import Resonances, resonances

# From a frequency in MHz to radians a nanosecond.
RATE_PER_MHZ = 2e-3 * math.pi

_MOST_ORDERS, _MOST_GHZ = 30, 1e5


class Resonator(eqx.Module):
    """One family of modes of a ring or a disc. It is a pytree.

    Give one of `d_mhz` and `resonances_thz`.

    Args:
        center_nm: The wavelength of the resonance that is pumped.
        fsr_ghz: The free spectral range there, D₁/2π.
        linewidth_mhz: The loaded linewidth κ/2π.
        coupling: κ_ex/κ, the share of that which is due to the bus. 0.5 is critical.
        gamma_per_w_m: γ of its waveguide.
        length_m: Of one round trip.
        d_mhz: D₂/2π, D₃/2π, …. D₂ is positive where the dispersion is anomalous.
        resonances_thz: The frequencies of its resonances, in any order. The one nearest to
            `center_nm` is pumped. Each is used as it is, so a mode crossing is kept, and one that
            is missing or NaN is filled in from a smooth fit.

    Example:
        >>> guide = {"gamma_per_w_m": 1, "length_m": 7e-4, "d_mhz": 2}
        >>> ring = optics.Resonator(center_nm=1550, fsr_ghz=200, linewidth_mhz=100, **guide)
        >>> print(f"{1e3 * ring.threshold_w:.2f} mW")
        3.52 mW
    """

    center_nm: Array
    fsr_ghz: Array
    linewidth_mhz: Array
    coupling: Array
    gamma_per_w_m: Array
    length_m: Array
    d_mhz: Array | None
    _resonances: Resonances | None

    def __init__(
        self,
        *,
        center_nm: ArrayLike,
        fsr_ghz: ArrayLike,
        linewidth_mhz: ArrayLike,
        coupling: ArrayLike = 0.5,
        gamma_per_w_m: ArrayLike,
        length_m: ArrayLike,
        d_mhz: ArrayLike | Sequence[ArrayLike] | None = None,
        resonances_thz: ArrayLike | Sequence[float] | None = None,
    ) -> None:
        if (d_mhz is None) == (resonances_thz is None):
            raise TypeError("give exactly one of d_mhz and resonances_thz; for none, pass d_mhz=0")
        self.center_nm = wavelength(center_nm, "center_nm")
        fsr = positive_scalar(fsr_ghz, "fsr_ghz")
        rule = f"fsr_ghz must be in gigahertz, and so below {_MOST_GHZ:g}"
        self.fsr_ghz = require(fsr, fsr < _MOST_GHZ, rule, "write 200 for 200e9 Hz")
        width = positive_scalar(linewidth_mhz, "linewidth_mhz")
        rule = "linewidth_mhz must be in megahertz, and less than the free spectral range"
        self.linewidth_mhz = require(width, width < 1e3 * fsr, rule, "write 100 for 100e6 Hz")
        self.coupling = fraction(coupling, "coupling")
        self.gamma_per_w_m = real_scalar(gamma_per_w_m, "gamma_per_w_m")
        length = positive_scalar(length_m, "length_m")
        rule = (
            "length_m must be in metres, and short enough for light to go round once in 1/fsr_ghz"
        )
        is_possible = length * fsr < 1.5e-6 * LIGHT_NM_PER_PS
        self.length_m = require(length, is_possible, rule, "write 7e-4 for 700 µm")
        self.d_mhz = None if d_mhz is None else _dispersion(d_mhz, fsr)
        self._resonances = None
        if resonances_thz is not None:
            self._resonances = resonances(resonances_thz, self._nominal_thz, fsr / 1e3)

    @property
    def threshold_w(self) -> Array:
        """The least pump power at which it can oscillate: κ³ħω₀/(8·g₀·κ_ex)."""
        with np.errstate(divide="ignore"):
            return (
                1e-3 * self._photon_pj * self._kappa**2 / (8 * absolute(self._kerr) * self.coupling)
            )

    @property
    def _nominal_thz(self) -> Array:
        return LIGHT_NM_PER_PS / self.center_nm

    @property
    def _photon_pj(self) -> Array:
        return PLANCK_PJ_PER_THZ * self._nominal_thz

    @property
    def _kappa(self) -> Array:
        """The loaded linewidth κ, in 1/ns."""
        return RATE_PER_MHZ * self.linewidth_mhz

    @property
    def _kerr(self) -> Array:
        """g₀, the shift by one photon, in 1/ns."""
        return 1e-3 * self._photon_pj * self.gamma_per_w_m * self.length_m * self.fsr_ghz**2

    def _modes(self, numbers: np.ndarray) -> tuple[Array, Array]:
        """The pumped resonance in THz, and D_int/2π in MHz of the modes with these numbers."""
        if self.d_mhz is not None:
            terms = [d / math.factorial(n) for n, d in enumerate(self.d_mhz, 2)]
            return self._nominal_thz, numbers**2 * horner(terms, numbers)
        assert self._resonances is not None
        offsets = self._resonances.offsets_at(np.append(numbers, 0))
        return self._nominal_thz + offsets[-1], 1e6 * (offsets[:-1] - offsets[-1])

    def __repr__(self) -> str:
        return with_arguments(self).replace(" _resonances=", " resonances_thz=")


def _dispersion(value: Any, fsr_ghz: Array) -> Array:
    orders = real_list(value, "d_mhz")
    if not 0 < len(orders) <= _MOST_ORDERS:
        raise ValueError(
            f"d_mhz must be 1 to {_MOST_ORDERS} numbers (D₂/2π, D₃/2π, …), got {len(orders)}; for "
            "a measured list, pass resonances_thz"
        )
    rule = "d_mhz must be in megahertz, and far less than the free spectral range"
    is_small = namespace(orders, fsr_ghz).abs(orders) < 100 * fsr_ghz
    return require(orders, is_small, rule, "write 2 for 2e6 Hz, and begin with D₂/2π")
