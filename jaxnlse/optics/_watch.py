"""Noticing light that reaches the window's edge, the ends of the spectrum, or beyond a table.

Any leading axes count runs that are judged apart, such as members and passes.
"""

from typing import NamedTuple, Self

import numpy as np

from .._simulation.checks.aliasing import cost_alerts
from .._space.resolution import Outset
from .._space.space import FieldSpace
from .._support.alerts import About, Alert
from .._support.checks import Numeric, as_constant
from .._support.host import as_fixed, library_of, on_host
from .._support.numerics.elementary import power
from .._support.warnings import ResolutionWarning
from ._filling import PERIODIC, is_a_train
from ._grid import Grid, offsets_of, power_of_two
from ._route import Route
from ._uncertainty import gathered_phase_alert
from ._units import LIGHT_NM_PER_PS

# Light counts from this share of its row's peak. A spectrum's tail may flare for a moment as a
# pulse compresses, at little cost, so a fainter one counts only by its mean over the rows.
BRIGHT, _LASTING = 1e-4, 2e-6
_ADVISED = 1e-8
# What lies at the window's edge from the start may grow so many times.
FLOOR_GROWTH = 10


class Cost(NamedTuple):
    """Of too few points, as a share of each member's field."""

    error: Numeric
    rtol: Numeric | None  # that was asked for


def alerts_for(
    field: Numeric, polarized: bool, grid: Grid, route: Route, cost: Cost
) -> list[Alert]:
    """For a field of shape (..., rows, nt), or (..., rows, 2, nt)."""
    alerts = as_constant(_alerts(*as_fixed((field, grid, route)), polarized=polarized))
    return with_cost(alerts, grid, cost)


def with_cost(alerts: list[Alert], grid: Grid, cost: Cost) -> list[Alert]:
    """The first of `alerts` is for light at the ends of the spectrum, which has the same cure."""
    return [*alerts, *cost_alerts((grid.nt,), *as_constant(cost), excused=alerts[0].raised)]


@on_host
def _alerts(field: Numeric, grid: Grid, route: Route, *, polarized: bool) -> list[Alert]:
    xp, field = library_of(field), field if polarized else field[..., None, :]
    sight = Sight.of(field)
    energies, first = sight.energies.sum(axis=-1), sight.powers[..., 0, :]
    growth = xp.maximum(1, energies / energies[..., :1])
    noise = growth * noise_of(field[..., 0, :, :])[..., None]
    start, delays = Start.of(first, grid), sight.delays(noise, route)
    edges = edge_alert(sight, delays, growth * floor_of(first)[..., None], start, grid, route)
    return [*spectrum_alerts(sight, noise, grid, route), edges]


class Delays(NamedTuple):
    """In each row, by how much the light has fallen behind since before the first."""

    of_modes: Numeric  # the most, of any that counts
    # The centre of the energy moves at the mean group delay, so a crossing between rows shows too.
    of_centre: Numeric


class Sight(NamedTuple):
    """Of each row."""

    energies: Numeric  # the sum of each polarisation's power
    powers: Numeric
    peaks: Numeric
    spectra: Numeric
    heights: Numeric  # of the strongest mode

    @classmethod
    def of(cls, field: Numeric, lanes: int | None = None) -> Self:
        """For shape (..., rows, polarisations, nt)."""
        each, modes = power(field), FieldSpace.of_row(field, lanes=lanes).ifft(field)
        powers, spectra = _total(each), library_of(field).fft.fftshift(_total(power(modes)), -1)
        return cls(each.sum(axis=-1), powers, powers.max(axis=-1), spectra, spectra.max(axis=-1))

    def where_lit(self, noise: Numeric, values: Numeric) -> Numeric:
        """0 for each mode that does not count."""
        xp = library_of(self)
        least = xp.maximum(_LASTING * self.heights, noise)
        return xp.where(self.spectra > least[..., None], values, 0)

    def delays(self, noise: Numeric, route: Route) -> Delays:
        own, spectra = self.where_lit(noise, route.delays_ps), self.spectra
        means = (spectra * own).sum(axis=-1) / spectra.sum(axis=-1)
        return Delays(abs(own.cumsum(axis=-2)).max(axis=-1), means.cumsum(axis=-1))

    def strongest_in(self, band: Numeric) -> Numeric:
        """`band` is true for some modes, which may differ from row to row."""
        if isinstance(band, np.ndarray) and band.ndim == 1:
            return self.spectra[..., np.flatnonzero(band)].max(axis=-1, initial=0)
        return library_of(self).where(band, self.spectra, 0).max(axis=-1)


def _total(values: Numeric) -> Numeric:
    """Over the polarisations."""
    first = values[..., 0, :]
    return first if values.shape[-2] == 1 else first + values[..., 1, :]


class Start(NamedTuple):
    """Where the light lay before those rows."""

    centre: Numeric
    reach: Numeric  # its farthest time from 0
    is_confined: Numeric  # and not meant to fill the window

    @classmethod
    def of(cls, powers: Numeric, grid: Grid) -> Self:
        xp, peak = library_of(powers), powers.max(axis=-1)
        is_lit = powers > xp.maximum(BRIGHT * peak, floor_of(powers))[..., None]
        return cls(
            centre_of(powers, grid),
            xp.where(is_lit, abs(grid.t_ps), 0).max(axis=-1),
            (at_rim(powers) < PERIODIC * peak) & ~is_a_train(powers),
        )


def centre_of(powers: Numeric, grid: Grid) -> Numeric:
    return (powers * grid.t_ps).sum(axis=-1) / powers.sum(axis=-1)


def noise_of(field: Numeric) -> Numeric:
    """The power that a mode may have as noise, in light that began as these polarisations."""
    space = FieldSpace.of_row(field)
    return ((Outset.of(space, space.fft(field)).noise_allowed() / space.size) ** 2).sum(axis=-1)


def floor_of(powers: Numeric) -> Numeric:
    """The same for the power at the window's edge."""
    return FLOOR_GROWTH * at_rim(powers)


def at_rim(powers: Numeric) -> Numeric:
    xp, rim = library_of(powers), -(-powers.shape[-1] // 64)
    return xp.maximum(powers[..., :rim].max(axis=-1), powers[..., -rim:].max(axis=-1))


def heights_of(grid: Grid) -> np.ndarray:
    """How far each frequency lies from the centre, as a share of the way to the ends."""
    return abs(np.arange(grid.nt) / (grid.nt // 2) - 1)


def ends_of(grid: Grid) -> np.ndarray:
    """Whether each lies in the outer twentieth."""
    return heights_of(grid) >= 0.95


def spectrum_alerts(
    sight: Sight, noise: Numeric, grid: Grid, route: Route, leniency: Numeric = 1
) -> list[Alert]:
    """`noise` is that allowed in each row. Light may be brighter than usual by the `leniency`."""
    xp, spectra, frequency = library_of(sight), sight.spectra, grid.frequency_thz

    def light_in(band: Numeric) -> tuple[Numeric, Numeric, dict[str, Numeric]]:
        strongest = sight.strongest_in(band)
        levels = xp.where(strongest > noise, strongest / sight.heights, 0)
        level = levels.max(axis=-1)
        row = (levels > _LASTING * xp.asarray(leniency)[..., None]).argmax(axis=-1)
        found = (level > BRIGHT * leniency) | (levels.mean(axis=-1) > _LASTING * leniency)
        there = xp.take_along_axis(spectra, row[..., None, None], axis=-2)[..., 0, :]
        mode = xp.where(band if band.ndim == 1 else band[row], there, 0).argmax(axis=-1)
        return found, frequency[mode], {"level": level, **route.at(row)}

    at_ends, thz, facts = light_in(ends_of(grid))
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
        lit = sight.where_lit(noise, spectra)
        alerts.append(gathered_phase_alert(name, lit, offsets_of(grid), phases))
    return alerts


def edge_alert(
    sight: Sight,
    delays: Delays,
    floor: Numeric,
    start: Start,
    grid: Grid,
    route: Route,
    passes: Numeric = 1,
) -> Alert:
    """The advice is for that many passes along the route."""
    xp, energies, lags = library_of(sight), sight.energies, delays.of_modes
    touching = at_rim(sight.powers) > xp.maximum(BRIGHT * sight.peaks, floor)
    walks = route.walks_ps.cumsum()[:, None] * np.array([1, -1])[: energies.shape[-1]]
    middles = (start.centre[..., None] + delays.of_centre)[..., None] + walks
    least, most = energies.min(axis=-2, keepdims=True), energies.max(axis=(-2, -1), keepdims=True)
    is_watched = (least > BRIGHT * most) | (energies.shape[-1] == 1)
    found = touching | (is_watched & (abs(middles) > grid.window_ps / 2)).any(axis=-1)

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
