"""A fibre's dispersion about a wavelength, from any of its forms.

It is a `TaylorSeries` or a `Curve`. Both give β₂ in ps²/m, its standard error, and β in 1/m less
its value and slope at the centre, each as a function of Ω from the centre.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.functions import called
from ..._support.alerts import announce
from ..._support.aliases import Array, Real
from ..._support.checks import as_constant, failing_as_nan, namespace, requirement
from ..._support.numerics.elementary import absolute, horner
from .._light.grid import Grid
from .._light.units import angular, beta2_per_d
from .._measured.curve import Curve
from .._measured.fitted import fitted, fitted_alike
from .._measured.tables import Table, columns, complete_rows
from .._measured.uncertainty import beta2_alert
from .sheet import OF_Z, Sheet, dispersion_table, reference_of, value_at

_PLACES = np.linspace(0, 1, 9)  # along a taper, at which its tables choose their smoothing


class TaylorSeries(NamedTuple):
    betas: list[Array]  # β₂, β₃, …

    def beta2(self, offsets: Real) -> Array:
        return _taylor(self.betas, 0, offsets) + 0 * offsets

    def beta2_error(self, offsets: Real) -> Real:
        return 0 * offsets

    def slowness(self, offsets: Real) -> Array:
        return offsets * _taylor(self.betas, 1, offsets)

    def beta(self, offsets: Real) -> Array:
        return offsets**2 * _taylor(self.betas, 2, offsets)


Dispersion: TypeAlias = TaylorSeries | Curve


def dispersion_along(fiber: Sheet, grid: Grid) -> Callable[[Real], Dispersion]:
    return dispersion_about(fiber, grid.center_nm, np.pi * grid.nt / grid.window_ps)


def dispersion_about(
    fiber: Sheet, center_nm: Array, reach: Real = 0.0
) -> Callable[[Real], Dispersion]:
    """As a function of z. It holds for an octave each way, and for at least `reach` in Ω."""
    if not (tabulated := dispersion_table(fiber)):
        return functools.partial(_series, fiber, center_nm)
    if callable(getattr(fiber, tabulated[0])):
        return _curves_along(fiber, tabulated[0], center_nm, reach)
    curve = fitted(*tabulated, center_nm, reach)
    return lambda z: curve


def checked_beta2(fiber: Sheet, dispersion: Dispersion, center_nm: Array, offset: Real) -> Array:
    """β₂ at that Ω, for a result that depends on it alone."""
    beta2 = dispersion.beta2(offset)
    return warned_if_poor(beta2, fiber, dispersion, center_nm, offset, absolute(beta2))


def warned_if_poor(result: Any, fiber: Sheet, *where: Any) -> Any:
    """`result`, after any warning about a table. The other arguments are `beta2_alert`'s."""
    tabulated = dispersion_table(fiber)
    return announce(result, [beta2_alert(tabulated[0], *where)]) if tabulated else result


def _curves_along(
    fiber: Sheet, name: str, center_nm: Array, reach: Real
) -> Callable[[Real], Curve]:
    """For a table that changes along z, whose smoothing is chosen once.

    To choose it anew at each z would be slow, and the dispersion would jump with the choice.
    """

    def columns_at(z: Real) -> tuple[Array, Array]:
        return columns(called(getattr(fiber, name), z, name, OF_Z), name)

    with failing_as_nan(True):  # a value that is not finite is named below
        known, values = as_constant(jax.vmap(columns_at)(jnp.asarray(fiber.length_m * _PLACES)))
    xp, (rows, count) = namespace(known, values), complete_rows(known[0], values[0])
    rows = rows if xp is jnp else rows[:count]
    known, values = xp.asarray(known)[:, rows], xp.asarray(values)[:, rows]
    rule = f"{name} must give a table with the same wavelengths at every z, and a value for each"
    way_out = "bring the tables to one list of wavelengths first, with np.interp"
    is_alike = (known == known[0]).all() & xp.isfinite(values).all()
    values = requirement(values[-1], is_alike, rule, way_out)(values)
    curve = fitted_alike(name, known[0], values, center_nm, reach)
    return lambda z: curve(
        Table(*(namespace(column, rows).asarray(column)[rows] for column in columns_at(z)))
    )


def _series(fiber: Sheet, center_nm: Array, z: Real) -> TaylorSeries:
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


def _taylor(derivatives: list[Array], first: int, x: Real) -> Array:
    return horner([d / float(math.factorial(n)) for n, d in enumerate(derivatives, first)], x)
