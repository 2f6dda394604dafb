"""A fibre's numbers, each of which may be a table or a function of z, and reading them."""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np

from ..._model.functions import as_pytree, called
from ..._model.generalized import Absent
from ..._support.aliases import Array, Real
from ..._support.checks import failing_as_nan, real_array, real_scalar, require, show
from ..._support.numerics.elementary import absolute
from ..._tracing.state import is_traced
from .._light.units import angular
from .._measured.tables import Table, is_table, table
from .gain import Gain
from .hints import warn_if_of_wavelength
from .raman import Raman

DISPERSIONS = "betas_ps_m", "dispersion_ps_nm_km", "effective_index"
_MOST_BETAS = 30
_START = np.float64(0)
OF_Z = "z in metres"


class Sheet(eqx.Module):
    """What the solver's side knows of a `Fiber`: its arguments, once they are checked."""

    length_m: Array
    gamma_per_w_m: Any
    betas_ps_m: Any
    dispersion_ps_nm_km: Any
    slope_ps_nm2_km: Any
    effective_index: Any
    reference_nm: Array | None
    loss_db_per_m: Any
    gain: Gain | None
    area_um2: Table | None
    raman: Raman | None
    beat_length_m: Array | None
    dgd_ps_m: Array | None
    pmd_ps_sqrt_km: Array | None
    breakpoints_m: Array | None
    self_steepening: bool = eqx.field(static=True)


def is_tapered(fiber: Sheet) -> bool:
    return any(_functions_in(getattr(fiber, name), name) for name in _READERS)


def reference_of(fiber: Sheet, center_nm: Array) -> Array:
    """The wavelength at which its numbers are given, on a grid with that centre."""
    return center_nm if fiber.reference_nm is None else fiber.reference_nm


def gamma_at(fiber: Sheet, center_nm: Array, offset: Real = 0.0, z: Real = _START) -> Any:
    """The γ that narrow light feels at that Ω from a grid's centre."""
    gamma, reference = value_at(fiber, "gamma_per_w_m", z), reference_of(fiber, center_nm)
    omega = angular(center_nm) + offset
    if fiber.self_steepening:
        gamma = gamma * omega / angular(reference)
    if fiber.area_um2 is not None:
        gamma = gamma * fiber.area_um2.at(reference) / fiber.area_um2.at(angular(omega))
    return gamma


def dispersion_table(fiber: Sheet, z: Real = _START) -> tuple[str, Table] | None:
    """Its table of D or of the index, if it has one, after the name of that argument."""
    given = ((name, value_at(fiber, name, z)) for name in DISPERSIONS[1:])
    return next(((name, value) for name, value in given if isinstance(value, Table)), None)


def telling_numbers(fiber: Sheet) -> tuple[Real, ...]:
    """The arguments of `unit_alerts`."""
    gamma, betas, loss = (
        value_at(fiber, name, _START) for name in ("gamma_per_w_m", "betas_ps_m", "loss_db_per_m")
    )
    if isinstance(loss, Table):
        loss = loss.values[absolute(loss.values).argmin()]
    return fiber.length_m, gamma, 0.0 if betas is None else betas[0], 1.0 * loss


def value_at(fiber: Sheet, name: str, z: Real) -> Any:
    """One of the arguments that may be a function of z."""
    return _read(getattr(fiber, name), name, z)


def _read(value: Any, name: str, z: Real) -> Any:
    def at_z(part: Any) -> Any:
        return called(part, z, name, OF_Z) if callable(part) else part

    if not _functions_in(value, name):
        return value
    return _READERS[name](at_z(value) if callable(value) else list(map(at_z, value)), name)


def _functions_in(value: Any, name: str) -> list[Any]:
    """Each beta may be a function of its own."""
    parts = value if name == "betas_ps_m" and isinstance(value, list | tuple) else [value]
    return list(filter(callable, parts))


def tapered(value: Any, name: str) -> Any:
    if name in ("slope_ps_nm2_km", "loss_db_per_m") and isinstance(value, int) and value == 0:
        return Absent()
    if not (functions := _functions_in(value, name)):
        return _READERS[name](value, name)
    for function in functions:
        warn_if_of_wavelength(function, name)
    _read(value, name, _START)  # so that a bad function is refused now
    if callable(value):
        return as_pytree(value)
    return tuple(as_pytree(beta) if callable(beta) else real_scalar(beta, name) for beta in value)


def _number(value: Any, name: str) -> Array:
    by_wavelength = "area_um2" if name == "gamma_per_w_m" else "dispersion_ps_nm_km"
    way_out = (
        "for a change along the fibre pass a function of z, and for one with wavelength a table "
        f"as {by_wavelength}"
    )
    return real_scalar(value, name, way_out)


def _betas(value: Any, name: str) -> tuple[Array, ...]:
    return tuple(taylor_betas(value, name, "/m", "write -0.02 for -2e-26 s²/m or -20 ps²/km"))


def taylor_betas(value: Any, name: str, per: str, way_out: str) -> Array:
    """β₂, β₃, …, whose unit is psᵏ and then `per`."""
    array = real_array(value, name)
    if array.ndim > 1 or not 0 < array.size <= _MOST_BETAS:
        raise ValueError(
            f"{name} must be 1 to {_MOST_BETAS} numbers (β₂, β₃, …), got {show(value)}"
        )
    if is_traced(array) and failing_as_nan.value:  # along z, the check would pass for a breakpoint
        return array.ravel()
    # In seconds, even the strongest dispersion is below this at 100 rad/ps from the centre.
    # Rounding in a scan through zero leaves more.
    strongest = abs(array.ravel() * 100.0 ** np.arange(array.size)).max()
    rule = f"{name} must be in psᵏ{per}, and so not all as small as in sᵏ{per}"
    return require(array, (strongest == 0) | (strongest > 1e-20), rule, way_out).ravel()


def _d(value: Any, name: str) -> Any:
    d = _number_or_table(value, name)
    if is_traced(d):  # an optimiser may well pass through such values
        return d
    largest = absolute(d.values).max() if isinstance(d, Table) else absolute(d)
    rule = f"{name} must be in ps/(nm·km), and so not as small as in s/m²"
    require(largest, not 1e-7 < largest < 3e-4, rule, "write 17 for 17e-6 s/m², or else 0")
    return d


def _number_or_table(value: Any, name: str) -> Any:
    return table(value, name) if is_table(value) else real_scalar(value, name)


_READERS: dict[str, Callable[[Any, str], Any]] = {
    "gamma_per_w_m": _number,
    "betas_ps_m": _betas,
    "dispersion_ps_nm_km": _d,
    "slope_ps_nm2_km": _number,
    "effective_index": functools.partial(table, fewest=4),
    "loss_db_per_m": _number_or_table,
}
