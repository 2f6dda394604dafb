"""A fibre's dispersion about a wavelength, from any of its three forms."""

import math

import jax
import jax.numpy as jnp

from .._support.checks import Numeric, require
from .._support.elementary import horner
from .._support.precision import promotes_like_numpy
from ._fiber import Fiber, value_at
from ._tables import Spline, Table
from ._units import LIGHT_NM_PER_PS, angular


def betas_at(fiber: Fiber, z: Numeric, center_nm: Numeric) -> list[Numeric]:
    """β₂, β₃, … at that wavelength. From an index, β₂ alone."""
    if fiber.effective_index is not None:
        return [_from_index(_around(fiber.effective_index, center_nm), center_nm, 0.0)[1]]
    reference = center_nm if fiber.reference_nm is None else fiber.reference_nm
    if fiber.betas_ps_m is not None:
        betas = list(value_at(fiber, "betas_ps_m", z))
    else:
        d, slope = (
            value_at(fiber, name, z) / 1e3 for name in ("dispersion_ps_nm_km", "slope_ps_nm2_km")
        )
        scale = reference / angular(reference)
        betas = [-scale * d, scale**2 * (slope + 2 * d / reference)]
    if fiber.reference_nm is None:
        return betas
    shift = angular(center_nm) - angular(reference)
    return [_taylor(betas[k:], 0, shift) for k in range(len(betas))]


def beta_of(fiber: Fiber, z: Numeric, center_nm: Numeric, offsets: Numeric) -> Numeric:
    """β in 1/m at these Ω from the centre, less its value and its slope there."""
    if fiber.effective_index is not None:
        return _from_index(_around(fiber.effective_index, center_nm), center_nm, offsets)[0]
    return offsets**2 * _taylor(betas_at(fiber, z, center_nm), 2, offsets)


def _taylor(derivatives: list[Numeric], first: int, x: Numeric) -> Numeric:
    return horner([d / float(math.factorial(n)) for n, d in enumerate(derivatives, first)], x)


def _around(index: Table, center_nm: Numeric) -> Table:
    known, values = index
    covers = (known[0] <= center_nm) & (center_nm <= known[-1])
    rule = "effective_index must have wavelengths on both sides of center_nm"
    return Table(require(known, covers, rule, "extend the table, or move the centre"), values)


@jax.jit
@promotes_like_numpy
def _from_index(index: Table, center_nm: Numeric, offsets: Numeric) -> tuple[jax.Array, jax.Array]:
    """That β, and β₂ at the centre. A constant index only adds a slope, and would cost digits."""
    omega = angular(index.wavelength_nm[::-1])
    beta = (index.values[::-1] - index.values.mean()) * omega * (1e9 / LIGHT_NM_PER_PS)
    spline = Spline.through(omega - angular(center_nm), beta)
    value, slope, curvature = spline.at(jnp.zeros(()))
    return spline.at(offsets)[0] - value - slope * offsets, curvature
