"""Noticing a comb that outgrows its modes or its measured resonances, or that cannot begin."""

import numpy as np

from ..._simulation.checks.sight import noise_of, reach_into
from ..._space.signals import spectrum_of
from ..._support.alerts import Alert
from ..._support.aliases import Array, Flag
from ..._support.host import as_check, library_of
from ..._support.warnings import InputWarning, ResolutionWarning
from .._system.limits import BRIGHT, ends_of
from .resonator import RATE_PER_MHZ, Resonator

# A mode with fewer photons than this holds only the vacuum's noise, somewhat amplified.
_VACUUM = 1e3
# A field with less than this share of its photons beside the pump's has no seed but rounding.
_UNSEEDED = 1e-20


@as_check
def alerts_for(
    field: Array,
    resonator: Resonator,
    dispersion_mhz: Array,
    times: Array,
    detunings_mhz: Array,
    has_noise: Flag,
) -> list[Alert]:
    xp, count = library_of(field), field.shape[-1]
    numbers, photons = np.arange(count) - count // 2, spectrum_of(field)
    lines, highest = xp.where(numbers == 0, 0, photons), photons.max(axis=-1)
    # Where there is no comb, the other lines hold the pump's rounding.
    rounding = (1e3 * np.finfo(field.dtype).eps) ** 2 * highest
    at_first = xp.maximum(_VACUUM * has_noise, noise_of(field[..., :1, :]))
    least = xp.maximum(xp.maximum(rounding, BRIGHT**2 * highest), at_first[..., None])

    def light_in(band: Array) -> tuple[Array, dict[str, Array]]:
        reach = reach_into(band, lines, lines.max(axis=-1), least, BRIGHT, BRIGHT)
        return reach.is_found, {"time": times[reach.row], "level": reach.level}

    found, facts = light_in(ends_of(lines))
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
    resonator: Resonator, photons: Array, dispersion_mhz: Array, detunings_mhz: Array
) -> Array:
    """In each row, the growth rate of the most unstable pair of sidebands on a uniform field."""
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
