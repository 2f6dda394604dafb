"""Noticing that a table's digits fix the dispersion too poorly for what is asked of it."""

from typing import Any

from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Real
from ..._support.checks import as_constant, namespace
from ..._support.host import library_of
from ..._support.warnings import PrecisionWarning
from ..._tracing.quotient import ratio
from .._light.units import angular

# Of the standard error, as a share of β₂. That error is cautious: over tables of several materials,
# ranges and digits, about one in a hundred that pass this is wrong by more than 3 %.
_TOLERATED = 0.028
# An error in the phase below this many radians changes no result.
_HARMLESS = 0.01

_WAY_OUT = "give the table more digits, more rows or a wider range, or pass betas_ps_m"


def gathered_phase_alert(name: str, spectra: Array, offsets: Array, tabulated: Array) -> Alert:
    """For the rows of each run, and an entry of `Route.tabulated`."""
    xp, shares = library_of(spectra), ratio(spectra, spectra.sum(axis=-1, keepdims=True))
    apart = offsets - (shares * offsets).sum(axis=-1, keepdims=True)
    weights = shares * apart**2 / 2
    phase, error = ((tabulated[:, i] * weights).sum(axis=(-2, -1)) for i in (0, 1))
    raised = error > xp.maximum(_TOLERATED * phase, _HARMLESS)
    return Alert(PrecisionWarning, About(name, _poor_phase), raised, phase=phase, error=error)


def beta2_alert(name: str, curve: Any, center_nm: Array, offset: Real, scale: Real) -> Alert:
    """For a `Curve` whose error of β₂ at that Ω is too large beside `scale`."""
    curve, center_nm, offset, scale = as_constant((curve, center_nm, offset, scale))
    error = curve.beta2_error(offset)
    facts = {"beta2": curve.beta2(offset), "nm": angular(angular(center_nm) + offset)}
    raised = namespace(error, scale).greater(error, _TOLERATED * scale)
    return Alert(PrecisionWarning, About(name, _poor_beta2), raised, error=error, **facts)


def _percent(error: float, size: float) -> str:
    return f"±{error / abs(size):.0%}" if error < abs(size) else "not even its sign"


def _poor_phase(name: str, member: str, phase: float, error: float) -> str:
    return (
        f"the table of {name} fixes the dispersion poorly where the light is{member}: the phase "
        f"that it gathers is {phase:.2g} ± {error:.2g} rad ({_percent(error, phase)}); {_WAY_OUT}. "
        "plot.dispersion shows the fit"
    )


def _poor_beta2(name: str, member: str, nm: float, beta2: float, error: float) -> str:
    return (
        f"the table of {name} fixes the dispersion poorly at {nm:.0f} nm{member}: β₂ is "
        f"{beta2:.3g} ± {error:.2g} ps²/m ({_percent(error, beta2)}); {_WAY_OUT}"
    )
