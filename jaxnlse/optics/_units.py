"""Constants, and arguments that are checked for numbers that look like another unit."""

import math
from typing import Any

from .._support.checks import Numeric, positive_scalar, real_array, real_scalar, require

LIGHT_NM_PER_PS = 299_792.458
PLANCK_PJ_PER_THZ = 6.62607015e-10
NEPERS_PER_DB = math.log(10) / 10

_SHORTEST_NM, _SHORTEST_PS, _LEAST_PJ = 50, 1e-4, 1e-6


def angular(wavelength_nm: Numeric) -> Numeric:
    """The frequency in radians a picosecond. Of such a frequency, it is the wavelength."""
    return 2 * math.pi * LIGHT_NM_PER_PS / wavelength_nm


def beta2_per_d(wavelength_nm: Numeric) -> Numeric:
    """β₂ in ps²/m for a D of 1 ps/(nm·km)."""
    return -1e-3 * wavelength_nm / angular(wavelength_nm)


def wavelengths(value: Any, name: str) -> Numeric:
    array = real_array(value, name)
    rule = f"{name} must be in nanometres, and so above {_SHORTEST_NM}"
    return require(array, array > _SHORTEST_NM, rule, "write 1550 for 1.55 µm or 1.55e-6 m")


def wavelength(value: Any, name: str) -> Numeric:
    return wavelengths(real_scalar(value, name), name)[()]


def duration(value: Any, name: str) -> Numeric:
    number = positive_scalar(value, name)
    rule = f"{name} must be in picoseconds, and so above {_SHORTEST_PS:g}"
    return require(number, number > _SHORTEST_PS, rule, "write 0.05 for 50 fs or 50e-15 s")


def not_negative(value: Any, name: str) -> Numeric:
    number = real_scalar(value, name)
    return require(number, number >= 0, f"{name} must not be negative")


def energy(value: Any, name: str) -> Numeric:
    number = not_negative(value, name)
    rule = f"{name} must be in picojoules, and so 0 or above {_LEAST_PJ:g}, a few photons"
    return require(number, (number == 0) | (number > _LEAST_PJ), rule, "write 1000 for 1e-9 J")
