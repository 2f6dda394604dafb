"""A fibre's dispersion about a wavelength, from any of its forms.

It is a `TaylorSeries` or a `Curve`. Both give β₂ in ps²/m, its standard error, and β in 1/m less
its value and slope at the centre, each as a function of Ω from the centre.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.checks import Numeric
from .._support.numerics.elementary import horner
from ._fiber import Fiber, dispersion_table, reference_of, value_at
from ._grid import Grid
from ._measured.curve import Curve
from ._measured.fitted import fitted
from ._tapered_table import curves_along
from ._units import angular, beta2_per_d


class TaylorSeries(NamedTuple):
    betas: list[Numeric]  # β₂, β₃, …

    def beta2(self, offsets: Numeric) -> Numeric:
        return _taylor(self.betas, 0, offsets) + 0 * offsets

    def beta2_error(self, offsets: Numeric) -> Numeric:
        return 0 * offsets

    def slowness(self, offsets: Numeric) -> Numeric:
        return offsets * _taylor(self.betas, 1, offsets)

    def beta(self, offsets: Numeric) -> Numeric:
        return offsets**2 * _taylor(self.betas, 2, offsets)


def dispersion_on(fiber: Fiber, grid: Grid, z: Numeric) -> TaylorSeries | Curve:
    return dispersion_along(fiber, grid)(z)


def dispersion_along(fiber: Fiber, grid: Grid) -> Callable[[Numeric], TaylorSeries | Curve]:
    return dispersion_about(fiber, grid.center_nm, np.pi * grid.nt / grid.window_ps)


def dispersion_about(
    fiber: Fiber, center_nm: Numeric, reach: Numeric = 0.0
) -> Callable[[Numeric], TaylorSeries | Curve]:
    """As a function of z. It holds for an octave each way, and for at least `reach` in Ω."""
    if not (tabulated := dispersion_table(fiber)):
        return functools.partial(_series, fiber, center_nm)
    if callable(getattr(fiber, tabulated[0])):
        return curves_along(fiber, tabulated[0], center_nm, reach)
    curve = fitted(*tabulated, center_nm, reach)
    return lambda z: curve


def _series(fiber: Fiber, center_nm: Numeric, z: Numeric) -> TaylorSeries:
    reference = reference_of(fiber, center_nm)
    if fiber.betas_ps_m is not None:
        betas = list(value_at(fiber, "betas_ps_m", z))
    else:
        d, slope = (value_at(fiber, name, z) for name in ("dispersion_ps_nm_km", "slope_ps_nm2_km"))
        scale, nm_per_omega = beta2_per_d(reference), -reference / angular(reference)
        betas = [scale * d, scale * nm_per_omega * (slope + 2 * d / reference)]
    if fiber.reference_nm is None:
        return TaylorSeries(betas)
    shift = angular(center_nm) - angular(reference)
    return TaylorSeries([_taylor(betas[k:], 0, shift) for k in range(len(betas))])


def _taylor(derivatives: list[Numeric], first: int, x: Numeric) -> Numeric:
    return horner([d / float(math.factorial(n)) for n, d in enumerate(derivatives, first)], x)
