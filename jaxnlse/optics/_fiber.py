"""A fibre, as its data sheet gives it."""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np

from .._model.box import brief
from .._model.functions import as_pytree, called, label_of
from .._model.generalized import Absent
from .._support.checks import (
    Numeric,
    is_traced,
    positive_scalar,
    real_array,
    real_scalar,
    require,
    show,
)
from ._raman import Raman, known_raman
from ._tables import Table, table
from ._units import wavelength

_DISPERSIONS = "betas_ps_m", "dispersion_ps_nm_km", "effective_index"
_MOST_BETAS = 30


class Fiber(eqx.Module):
    """One mode of a fibre or a waveguide. It is a pytree.

    Give one of `betas_ps_m`, `dispersion_ps_nm_km` and `effective_index`. A table is a pair
    (wavelengths in nm, values). γ, the betas, D, its slope and the loss may each be a function of
    z, in metres from this fibre's start, written with `jax.numpy`.

    Args:
        length_m: Its length.
        gamma_per_w_m: γ, at the grid's centre.
        betas_ps_m: β₂, β₃, … in psᵏ/m. β₂ is negative where the dispersion is anomalous.
        dispersion_ps_nm_km: D.
        slope_ps_nm2_km: dD/dλ. With D, it gives β₂ and β₃.
        effective_index: A table, through which a cubic spline is laid.
        reference_nm: Where the betas or D were measured. The default is the grid's centre.
        loss_db_per_m: A number or a table. A negative one is gain.
        area_um2: A table of the mode's area, of which only the change with wavelength counts.
        raman: `"blow_wood"`, `"lin_agrawal"`, `"hollenbeck_cantrell"`, or a `Raman`.
        self_steepening: Whether the nonlinearity grows with frequency.
    """

    length_m: Numeric
    gamma_per_w_m: Any
    betas_ps_m: Any
    dispersion_ps_nm_km: Any
    slope_ps_nm2_km: Any
    effective_index: Table | None
    reference_nm: Numeric | None
    loss_db_per_m: Any
    area_um2: Table | None
    raman: Raman | None
    self_steepening: bool = eqx.field(static=True)

    def __init__(
        self,
        *,
        length_m: Any,
        gamma_per_w_m: Any,
        betas_ps_m: Any = None,
        dispersion_ps_nm_km: Any = None,
        slope_ps_nm2_km: Any = 0,
        effective_index: Any = None,
        reference_nm: Any = None,
        loss_db_per_m: Any = 0,
        area_um2: Any = None,
        raman: str | Raman | None = None,
        self_steepening: bool = False,
    ) -> None:
        forms = betas_ps_m, dispersion_ps_nm_km, effective_index
        if sum(form is not None for form in forms) != 1:
            raise TypeError(
                f"give exactly one of {', '.join(_DISPERSIONS)}; for none, pass betas_ps_m=[0]"
            )
        if dispersion_ps_nm_km is None and not _is_left_out(slope_ps_nm2_km):
            raise TypeError("slope_ps_nm2_km goes only with dispersion_ps_nm_km; leave it out")
        if effective_index is not None and reference_nm is not None:
            raise TypeError("effective_index has its own wavelengths; leave reference_nm out")
        if not isinstance(self_steepening, bool | np.bool_):
            raise TypeError(f"self_steepening must be True or False, got {show(self_steepening)}")
        self.length_m = positive_scalar(length_m, "length_m")
        self.gamma_per_w_m = _tapered(gamma_per_w_m, "gamma_per_w_m")
        self.betas_ps_m = _optional(_tapered, betas_ps_m, "betas_ps_m")
        self.dispersion_ps_nm_km = _optional(_tapered, dispersion_ps_nm_km, "dispersion_ps_nm_km")
        self.slope_ps_nm2_km = _tapered(slope_ps_nm2_km, "slope_ps_nm2_km")
        self.effective_index = _optional(_index, effective_index, "effective_index")
        self.reference_nm = _optional(wavelength, reference_nm, "reference_nm")
        self.loss_db_per_m = _tapered(loss_db_per_m, "loss_db_per_m")
        self.area_um2 = _optional(_area, area_um2, "area_um2")
        self.raman, self.self_steepening = known_raman(raman), bool(self_steepening)

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        given = {
            name: value
            for name, value in values.items()
            if value is not None and not _is_left_out(value)
        }
        return f"Fiber({', '.join(f'{name}={_shown(value)}' for name, value in given.items())})"


def single_fiber(fiber: Any) -> Fiber:
    if not isinstance(fiber, Fiber):
        raise TypeError(f"fiber must be a Fiber, got {show(fiber)}")
    if np.ndim(fiber.length_m):
        raise ValueError("fiber came out of vmap and holds a batch; map over it with jax.vmap")
    return fiber


def is_tapered(fiber: Fiber) -> bool:
    betas = fiber.betas_ps_m if isinstance(fiber.betas_ps_m, tuple) else ()
    return any(map(callable, [*betas, *(getattr(fiber, name) for name in _READERS)]))


def value_at(fiber: Fiber, name: str, z: Numeric) -> Any:
    """One of the arguments that may be a function of z."""
    return _read(getattr(fiber, name), name, z)


def _read(value: Any, name: str, z: Numeric) -> Any:
    if callable(value):
        return _READERS[name](called(value, z, name, "z in metres"), name)
    if name == "betas_ps_m" and isinstance(value, list | tuple) and any(map(callable, value)):
        return _betas(
            [called(beta, z, name, "z in metres") if callable(beta) else beta for beta in value],
            name,
        )
    return value


def _tapered(value: Any, name: str) -> Any:
    if name in ("slope_ps_nm2_km", "loss_db_per_m") and isinstance(value, int) and value == 0:
        return Absent()
    if _read(value, name, np.float64(0)) is value:
        return _READERS[name](value, name)
    if callable(value):
        return as_pytree(value)
    return tuple(as_pytree(beta) if callable(beta) else real_scalar(beta, name) for beta in value)


def _betas(value: Any, name: str) -> tuple[Numeric, ...]:
    array = real_array(value, name)
    if array.ndim > 1 or not 0 < array.size <= _MOST_BETAS:
        raise ValueError(
            f"{name} must be 1 to {_MOST_BETAS} numbers (β₂, β₃, …), got {show(value)}"
        )
    # In seconds, even the strongest dispersion is below this at 100 rad/ps from the centre.
    # Rounding in a scan through zero leaves more.
    strongest = abs(array.ravel() * 100.0 ** np.arange(array.size)).max()
    rule = f"{name} must be in psᵏ/m, and so not all as small as in sᵏ/m"
    return tuple(
        require(
            array,
            (strongest == 0) | (strongest > 1e-20),
            rule,
            "write -0.02 for -2e-26 s²/m or -20 ps²/km",
        ).ravel()
    )


def _d(value: Any, name: str) -> Numeric:
    number = real_scalar(value, name)
    if is_traced(number):  # an optimiser may well pass through such values
        return number
    rule = f"{name} must be in ps/(nm·km), and so not as small as in s/m²"
    return require(
        number, not 1e-7 < abs(number) < 3e-4, rule, "write 17 for 17e-6 s/m², or else 0"
    )


def _loss(value: Any, name: str) -> Any:
    is_number = not isinstance(value, list | tuple) and np.ndim(value) == 0
    return real_scalar(value, name) if is_number else table(value, name)


def _index(value: Any, name: str) -> Table:
    return table(value, name, fewest=4)


def _area(value: Any, name: str) -> Table:
    known, areas = table(value, name)
    return Table(known, require(areas, areas > 0, f"{name} must be positive"))


_READERS: dict[str, Callable[[Any, str], Any]] = {
    "gamma_per_w_m": real_scalar,
    "betas_ps_m": _betas,
    "dispersion_ps_nm_km": _d,
    "slope_ps_nm2_km": real_scalar,
    "loss_db_per_m": _loss,
}


def _optional(read: Callable[[Any, str], Any], value: Any, name: str) -> Any:
    return None if value is None else read(value, name)


def _is_left_out(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, np.floating) and value == 0


def _shown(value: Any) -> str:
    if callable(value):
        return f"<{label_of(value)}>"
    if isinstance(value, Table | Raman | bool):
        return repr(value)
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value[:2]))}{', …' * (len(value) > 2)}]"
    return brief(value)
