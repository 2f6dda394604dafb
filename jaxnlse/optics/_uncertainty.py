"""Noticing that a table's digits fix the dispersion too poorly for what is asked of it."""

from .._support.alerts import About, Alert, announce
from .._support.checks import Numeric, as_constant, namespace
from .._support.host import library_of
from .._support.warnings import PrecisionWarning
from ._dispersion import TaylorSeries
from ._fiber import Fiber, dispersion_table
from ._measured.curve import Curve
from ._units import angular

# Of the standard error, as a share of β₂. That error is cautious: over tables of several materials,
# ranges and digits, about one in a hundred that pass this is wrong by more than 3 %.
TOLERATED = 0.028
# An error in the phase below this many radians changes no result.
_HARMLESS = 0.01

_WAY_OUT = "give the table more digits, more rows or a wider range, or pass betas_ps_m"


def gathered_phase_alert(
    name: str, spectra: Numeric, offsets: Numeric, tabulated: Numeric
) -> Alert:
    """For the rows of each run, and an entry of `Route.tabulated`."""
    xp, totals = library_of(spectra), spectra.sum(axis=-1, keepdims=True)
    shares = spectra / xp.where(totals > 0, totals, 1)
    apart = offsets - (shares * offsets).sum(axis=-1, keepdims=True)
    weights = shares * apart**2 / 2
    phase, error = ((tabulated[:, i] * weights).sum(axis=(-2, -1)) for i in (0, 1))
    raised = error > xp.maximum(TOLERATED * phase, _HARMLESS)
    return Alert(PrecisionWarning, About(name, _poor_phase), raised, phase=phase, error=error)


def checked_beta2(
    fiber: Fiber, dispersion: TaylorSeries | Curve, center_nm: Numeric, offset: Numeric
) -> Numeric:
    """β₂ at that Ω, for a result that depends on it alone."""
    beta2 = dispersion.beta2(offset)
    return warned_if_poor(beta2, fiber, dispersion, center_nm, offset, abs(beta2))


def warned_if_poor(
    result: Numeric,
    fiber: Fiber,
    dispersion: TaylorSeries | Curve,
    center_nm: Numeric,
    offset: Numeric,
    scale: Numeric,
) -> Numeric:
    """`result`, after a warning if the error of β₂ at that Ω is too large beside `scale`."""
    if not (tabulated := dispersion_table(fiber)):
        return result
    dispersion, center_nm, offset, scale = as_constant((dispersion, center_nm, offset, scale))
    error = dispersion.beta2_error(offset)
    facts = {"beta2": dispersion.beta2(offset), "nm": angular(angular(center_nm) + offset)}
    raised = namespace(error, scale).greater(error, TOLERATED * scale)
    alert = Alert(PrecisionWarning, About(tabulated[0], _poor_beta2), raised, error=error, **facts)
    return announce(result, [alert])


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
