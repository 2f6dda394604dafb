"""Constants, and arguments that are checked for numbers that look like another unit."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.aliases import Array, Real
from ..._support.checks import positive_scalar, real_array, real_scalar, require
from ..._tracing.state import is_traced

_Kind = TypeVar("_Kind", float, np.ndarray, jax.Array, Array, Real)

LIGHT_NM_PER_PS = 299_792.458
PLANCK_PJ_PER_THZ = 6.62607015e-10
NEPERS_PER_DB = math.log(10) / 10

_SHORTEST_NM, _NARROWEST_NM, _SHORTEST_PS, _LEAST_PJ = 50, 1e-6, 1e-4, 1e-6


def angular(wavelength_nm: _Kind) -> _Kind:
    """The frequency in radians a picosecond. Of such a frequency, it is the wavelength."""
    return 2 * math.pi * LIGHT_NM_PER_PS / wavelength_nm


def beta2_per_d(wavelength_nm: _Kind) -> _Kind:
    """β₂ in ps²/m for a D of 1 ps/(nm·km)."""
    return -1e-3 * wavelength_nm / angular(wavelength_nm)


def wavelengths(value: Any, name: str) -> Array:
    array = real_array(value, name)
    rule = f"{name} must be in nanometres, and so above {_SHORTEST_NM}"
    return require(array, array > _SHORTEST_NM, rule, "write 1550 for 1.55 µm or 1.55e-6 m")


def wavelength(value: Any, name: str) -> Array:
    return wavelengths(real_scalar(value, name), name)[()]


def duration(value: Any, name: str) -> Array:
    number = positive_scalar(value, name)
    rule = f"{name} must be in picoseconds, and so above {_SHORTEST_PS:g}"
    return require(number, number > _SHORTEST_PS, rule, "write 0.05 for 50 fs or 50e-15 s")


def not_negative(value: Any, name: str) -> Array:
    number = real_scalar(value, name)
    return require(number, number >= 0, f"{name} must not be negative")


def fraction(value: Any, name: str) -> Array:
    number = real_scalar(value, name)
    rule = f"{name} must be a share from 0 to 1"
    return require(number, (number >= 0) & (number <= 1), rule, "write 0.7 for 70 %")


def bandwidth(value: Any, name: str) -> Array:
    number = positive_scalar(value, name)
    rule = f"{name} must be in nanometres, and so above {_NARROWEST_NM:g}"
    return require(number, number > _NARROWEST_NM, rule, "write 10 for 10e-9 m")


def unless_infinite(read: Callable[[Any, str], Array], value: Any, name: str) -> Array | None:
    """None for a default that is infinite. A sweep under `vmap` may include that."""
    if not is_traced(value):
        return None if np.array_equal(value, math.inf) else read(value, name)
    value = jnp.asarray(value)
    is_infinite = value == math.inf
    return jnp.where(is_infinite, math.inf, read(jnp.where(is_infinite, 1, value), name))


def energy(value: Any, name: str) -> Array:
    number = not_negative(value, name)
    rule = f"{name} must be in picojoules, and so 0 or above {_LEAST_PJ:g}, a few photons"
    return require(number, (number == 0) | (number > _LEAST_PJ), rule, "write 1000 for 1e-9 J")


def optional(read: Callable[[Any, str], Any], value: Any, name: str) -> Any:
    return None if value is None else read(value, name)
