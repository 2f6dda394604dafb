"""Noticing a comb that outgrows its modes or its measured resonances, or that cannot begin."""

import numpy as np

from ..._support.alerts import Alert
from ..._support.checks import Numeric, as_constant
from ..._support.host import as_fixed, library_of, on_host
from ..._support.numerics.elementary import power
from ..._support.warnings import InputWarning, ResolutionWarning
from .._light import modes_of
from .._watch import BRIGHT, noise_of
from .resonator import RATE_PER_MHZ, Resonator

# A mode with fewer photons than this holds only the vacuum's noise, somewhat amplified.
_VACUUM = 1e3
# A field with less than this share of its photons beside the pump's has no seed but rounding.
_UNSEEDED = 1e-20


def alerts_for(
    field: Numeric,
    resonator: Resonator,
    dispersion_mhz: Numeric,
    times: Numeric,
    detunings_mhz: Numeric,
    has_noise: bool,
) -> list[Alert]:
    known = as_fixed((field, resonator, dispersion_mhz, times, detunings_mhz))
    return as_constant(_alerts(*known, has_noise))


@on_host
def _alerts(
    field: Numeric,
    resonator: Resonator,
    dispersion_mhz: Numeric,
    times: Numeric,
    detunings_mhz: Numeric,
    has_noise: Numeric,
) -> list[Alert]:
    xp, count = library_of(field), field.shape[-1]
    numbers, photons = np.arange(count) - count // 2, power(modes_of(field))
    lines, highest = xp.where(numbers == 0, 0, photons), photons.max(axis=-1)
    # Where there is no comb, the other lines hold the pump's rounding.
    rounding = (1e3 * np.finfo(field.dtype).eps) ** 2 * highest
    at_first = xp.maximum(_VACUUM * has_noise, noise_of(field[..., :1, :]))
    noise, strongest_line = xp.maximum(rounding, at_first[..., None]), lines.max(axis=-1)

    def light_in(band: Numeric) -> tuple[Numeric, dict[str, Numeric]]:
        strongest = xp.where(band, lines, 0).max(axis=-1)
        levels = xp.where(strongest > noise, strongest / strongest_line, 0)
        is_bright = (levels > BRIGHT) & (strongest > BRIGHT**2 * highest)
        facts = {"time": times[is_bright.argmax(axis=-1)], "level": levels.max(axis=-1)}
        return is_bright.any(axis=-1), facts

    found, facts = light_in(abs(numbers) >= 0.95 * (count // 2))
    alerts = [Alert(ResolutionWarning, _at_ends, found, modes=count, **facts)]
    if resonator._resonances is not None:
        first, last = resonator._resonances.numbers[np.array([0, -1])]
        found, facts = light_in((numbers < first) | (numbers > last))
        alerts.append(Alert(ResolutionWarning, _beyond, found, first=first, last=last, **facts))
    rates = _growth_rates(resonator, photons[..., count // 2], dispersion_mhz, detunings_mhz)
    is_bare = lines.sum(axis=-1) <= xp.maximum(_UNSEEDED * photons.sum(axis=-1), rounding)
    # A seed would have grown tenfold.
    gathered = xp.where(is_bare, xp.maximum(rates, 0), 0).cumsum(axis=-1) * (times[1] - times[0])
    is_late = (gathered > np.log(10)) & (rates > 0) & ~has_noise
    time = times[is_late.argmax(axis=-1)]
    return [*alerts, Alert(InputWarning, _unseeded, is_late.any(axis=-1), time=time)]


def _growth_rates(
    resonator: Resonator, photons: Numeric, dispersion_mhz: Numeric, detunings_mhz: Numeric
) -> Numeric:
    """In each row, that of the most unstable pair of sidebands on a uniform field."""
    xp, middle = library_of(photons), len(dispersion_mhz) // 2
    above = dispersion_mhz[middle + 1 :]
    pairs = (above + dispersion_mhz[:middle][::-1][: len(above)]) / 2
    shift = resonator._kerr * photons[..., None]
    mismatch = RATE_PER_MHZ * (detunings_mhz[:, None] + pairs) - 2 * shift
    return xp.sqrt(xp.maximum(shift**2 - mismatch**2, 0).max(axis=-1)) - resonator._kappa / 2


def _below(level: float) -> str:
    return f"{-10 * np.log10(level):.0f} dB below the strongest line beside the pump's"


def _at_ends(member: str, time: float, level: float, modes: int) -> str:
    return (
        f"the comb{member} reaches its outermost modes by {time:.4g} ns, and comes to "
        f"{_below(level)} there; use modes={2 * modes}"
    )


def _beyond(member: str, time: float, level: float, first: float, last: float) -> str:
    return (
        f"the comb{member} reaches beyond resonances_thz, which has the modes from {first:.0f} to "
        f"{last:.0f}, by {time:.4g} ns, and comes to {_below(level)} there. Those modes get a "
        "smooth fit's frequencies; extend the list"
    )


def _unseeded(member: str, time: float) -> str:
    return (
        f"the resonator{member} is above its threshold by {time:.4g} ns, but has no noise for a "
        "comb to grow from, so it stays uniform for longer than a real one would; pass "
        "key=jax.random.key(0)"
    )
