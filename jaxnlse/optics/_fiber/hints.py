"""Noticing a fibre that is possible, but more likely a slip in a unit or a variable."""

import inspect
import re
from typing import Any

from ..._support.alerts import Alert
from ..._support.aliases import Real
from ..._support.checks import as_constant
from ..._support.numerics.elementary import absolute
from ..._support.warnings import InputWarning, warn

# A chip or a grating may have any β₂, γ or loss, but it is short.
_LONGEST_DEVICE_M, _LONG_M = 2, 50
# In ps²/m. No fibre comes near the first, and none has the second in ps²/km.
_STRONG_BETA2 = 1, 500
# Below this γ a guide is an ordinary fibre, and so suspect from this length on.
_FIBRE_GAMMA, _SHORT_M = 0.05, 0.5
_DARK_DB = 60
_COLOURS = re.compile(r"wave_?len.*|wls?|lam.*|lmb.*|λ|nm|um|freq.*|omega|ω|thz")


def unit_alerts(length: Real, gamma: Real, beta2: Real, loss: Real) -> list[Alert]:
    """For these numbers at the fibre's start, in the units of its arguments."""
    length, gamma, beta2, loss = as_constant((length, gamma, beta2, loss))
    is_fibre = (gamma > 0) & (gamma < _FIBRE_GAMMA) & (length >= _SHORT_M)
    strong = (absolute(beta2) > _STRONG_BETA2[0]) & (absolute(beta2) < _STRONG_BETA2[1])
    suspects = {
        _beta2: (beta2, strong & (is_fibre | (length > _LONGEST_DEVICE_M))),
        _gamma: (gamma, (absolute(gamma) > 1) & (length >= _LONG_M)),
        _loss: (loss, (absolute(loss) * length > _DARK_DB) & (length >= _LONG_M)),
    }
    return [
        Alert(InputWarning, write, raised, value=value, length=length)
        for write, (value, raised) in suspects.items()
    ]


def warn_if_of_wavelength(function: Any, name: str) -> None:
    """For a function that will be given z, where its parameter's name says otherwise."""
    try:
        parameter = next(iter(inspect.signature(function).parameters), "")
    except (TypeError, ValueError):  # built-in functions have none
        return
    words = [parameter.lower(), *parameter.lower().split("_")]
    if not any(map(_COLOURS.fullmatch, words)) or "z" in words:
        return
    tabulated = {"loss_db_per_m": name, "gamma_per_w_m": "area_um2"}.get(
        name, "dispersion_ps_nm_km"
    )
    warn(
        f"{name} is a function of `{parameter}`, but it is given z, in metres along the fibre. For "
        f"a change with wavelength pass a table, as in {tabulated}=(nm, function(nm)) with "
        "nm = np.linspace(1000, 2000, 201). If z is meant, name the parameter z",
        InputWarning,
    )


def _beta2(member: str, value: float, length: float) -> str:
    return (
        f"betas_ps_m{member} has β₂ = {value:.4g} ps²/m, which no fibre {length:.4g} m long has; "
        f"if it is in ps²/km, pass {value / 1e3:.4g}, and divide the other betas by 1000 too"
    )


def _gamma(member: str, value: float, length: float) -> str:
    return (
        f"gamma_per_w_m{member} is {value:.4g}, which no fibre {length:.4g} m long has; if it is "
        f"in 1/(W·km), pass {value / 1e3:.4g}"
    )


def _loss(member: str, value: float, length: float) -> str:
    return (
        f"loss_db_per_m{member} is {value:.4g}, which comes to {value * length:.5g} dB over "
        f"{length:.5g} m; if it is in dB/km, pass {value / 1e3:.4g}"
    )
