"""When light at the window's edge, at the spectrum's ends or beyond a table is a fault.

The measurements are those of `_simulation/checks/`. Here are their thresholds and their words.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._simulation.checks.noise import FLOOR_GROWTH
from ..._simulation.checks.sight import Drift, Sight, centre_of, has_left, reach_into
from ..._space.resolution import TOP
from ..._space.signals import heights
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Real
from ..._support.host import library_of
from ..._support.warnings import ResolutionWarning
from .._light.filling import at_rim, is_confined
from .._light.grid import Grid, offsets_of, power_of_two
from .._light.units import LIGHT_NM_PER_PS
from .._measured.uncertainty import gathered_phase_alert
from .route import Route

# Light counts from this share of its row's peak. A spectrum's tail may flare for a moment as a
# pulse compresses, at little cost, so a fainter one counts only by its mean over the rows.
BRIGHT, _LASTING = 1e-4, 2e-6
_ADVISED = 1e-8


class Start(NamedTuple):
    """Where the light lay before the rows that are checked."""

    centre: Array
    reach: Array  # its farthest time from 0
    floor: Array  # the power that the window's edge may have as noise
    is_confined: Array

    @classmethod
    def of(cls, powers: Array, grid: Grid) -> Self:
        xp, floor = library_of(powers), FLOOR_GROWTH * at_rim(powers)
        is_lit = powers > xp.maximum(BRIGHT * powers.max(axis=-1), floor)[..., None]
        reach = xp.where(is_lit, abs(grid.t_ps), 0).max(axis=-1)
        return cls(centre_of(powers, grid.t_ps), reach, floor, is_confined(powers))


def ends_of(spectra: Array) -> np.ndarray:
    """Whether each mode is among the highest."""
    return heights(spectra.shape[-1]) >= TOP


def drift_of(sight: Sight, noise: Array, route: Route) -> Drift:
    return Drift.of(sight, sight.is_lit(noise, _LASTING), route.delays_ps)


def spectrum_alerts(
    sight: Sight, noise: Array, grid: Grid, route: Route, leniency: Real = 1
) -> list[Alert]:
    """`noise` is that allowed in each row. Light may be brighter than usual by the `leniency`."""
    xp, spectra, frequency = library_of(sight), sight.spectra, grid.frequency_thz

    def light_in(band: Array) -> tuple[Array, Array, dict[str, Array]]:
        limits = BRIGHT * leniency, _LASTING * leniency
        is_found, level, row, mode = reach_into(band, spectra, sight.heights, noise, *limits)
        return is_found, frequency[mode], {"level": level, **route.at(row)}

    at_ends, thz, facts = light_in(ends_of(spectra))
    # A spectrum falls at least exponentially, so its level at the ends tells how far it reaches.
    factor = xp.clip(np.log(_ADVISED) / xp.minimum(xp.log(facts["level"]), -1e-3), 2, 32)
    nt = grid.nt * power_of_two(factor)
    alerts = [Alert(ResolutionWarning, _at_ends, at_ends, nt=nt, thz=thz, **facts)]
    at_zero, _, facts = light_in(frequency < 0.02 * LIGHT_NM_PER_PS / grid.center_nm)
    alerts.append(Alert(ResolutionWarning, _at_zero, at_zero, **facts))
    for name, ranges in route.ranges_nm.items():
        outside = (grid.wavelength_nm < ranges[:, :1]) | (grid.wavelength_nm > ranges[:, 1:])
        beyond, thz, facts = light_in(outside)
        alerts.append(Alert(ResolutionWarning, About(name, _beyond), beyond, thz=thz, **facts))
    for name, phases in route.tabulated.items():
        lit = xp.where(sight.is_lit(noise, _LASTING), spectra, 0)
        alerts.append(gathered_phase_alert(name, lit, offsets_of(grid), phases))
    return alerts


def edge_alert(
    sight: Sight, drift: Drift, floor: Array, start: Start, grid: Grid, route: Route, passes: Real
) -> Alert:
    """`floor` is the noise allowed at the edge of each row. The advice is for that many passes."""
    xp, lags = library_of(sight), drift.of_modes
    walks = route.walks_ps.cumsum()[:, None] * np.array([1, -1])[: sight.energies.shape[-1]]
    centres = (start.centre[..., None] + drift.of_centre)[..., None] + walks
    touching = at_rim(sight.powers) > xp.maximum(BRIGHT * sight.peaks, floor)
    found = touching | has_left(sight, centres, grid.window_ps, BRIGHT)

    reach = start.reach + lags.max(axis=-1) + (passes - 1) * lags[..., -1]
    reach = reach + passes * abs(walks).max()
    factor = power_of_two(xp.maximum(2, 2.2 * reach / grid.window_ps))
    facts = {"window": grid.window_ps, "nt": grid.nt, **route.at(found.argmax(axis=-1))}
    raised = found.any(axis=-1) & start.is_confined
    return Alert(ResolutionWarning, _at_edges, raised, factor=factor, **facts)


def _colour(thz: float) -> str:
    return f"{LIGHT_NM_PER_PS / thz:.0f} nm" if thz > 0 else "zero frequency"


def _by(z: float) -> str:
    """A lumped element has no z."""
    return "" if np.isnan(z) else f", by z = {z:.4g} m"


def _decibels(level: float) -> str:
    return f"{abs(10 * np.log10(level)):.0f} dB below the peak"


def _at_ends(member: str, z: float, thz: float, level: float, nt: float) -> str:
    return (
        f"light reaches the end of the grid's frequencies, at {_colour(thz)}{_by(z)}"
        f"{member}, and comes to {_decibels(level)} there; use nt={nt:.0f} with the same window_ps"
    )


def _at_zero(member: str, z: float, level: float) -> str:
    return (
        f"light reaches zero frequency{_by(z).lstrip(',')}{member}, and comes to "
        f"{_decibels(level)} there. No nt or window_ps helps, as an envelope cannot describe that; "
        "lengthen the pulse, lower its power, or shorten center_nm"
    )


def _at_edges(member: str, z: float, window: float, nt: int, factor: float) -> str:
    return (
        f"light reaches the edge of the window, at ±{window / 2:.4g} ps{_by(z)}{member}, "
        f"and wraps around; use window_ps={factor * window:.4g} and nt={factor * nt:.0f}"
    )


def _beyond(name: str, member: str, z: float, thz: float, level: float) -> str:
    held = {"loss_db_per_m": "loss", "area_um2": "area"}.get(name, "group delay")
    return (
        f"light lies outside the table of {name}, at {_colour(thz)}{_by(z)}{member}, and "
        f"comes to {_decibels(level)} there. It gets the {held} at the table's end; extend it"
    )
