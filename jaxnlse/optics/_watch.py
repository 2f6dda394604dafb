"""Noticing light that reaches the window's edge, the ends of the spectrum, or beyond a table."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.resolution import noise_allowed
from .._model.space import FieldSpace
from .._simulation.checks.aliasing import cost_alert
from .._support.alerts import About, Alert
from .._support.checks import Numeric, as_constant, unfolded
from .._support.elementary import matmul, power
from .._support.warnings import ResolutionWarning
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import for_members
from .._tracing.promotion import promotes_like_numpy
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
    field: jax.Array, polarized: bool, grid: Grid, route: Route, cost: Cost
) -> list[Alert]:
    """For a field of shape (..., rows, nt), or (..., rows, 2, nt)."""
    alerts = as_constant(_alerts(*lax.stop_gradient((field, grid, route)), polarized))
    return with_cost(alerts, grid, cost)


def with_cost(alerts: list[Alert], grid: Grid, cost: Cost) -> list[Alert]:
    """The first of `alerts` is for light at the ends of the spectrum, which has the same cure."""
    return [*alerts, cost_alert((grid.nt,), *as_constant(cost), excused=alerts[0].raised)]


@compiled(static=["polarized"])
@promotes_like_numpy
def _alerts(field: jax.Array, grid: Grid, route: Route, polarized: bool) -> list[Alert]:
    field, route = unfolded((field if polarized else field[..., None, :], route))
    return for_members(lambda rows: _of_member(rows, grid, route), field.ndim - 3)(field)


def _of_member(field: jax.Array, grid: Grid, route: Route) -> list[Alert]:
    sight = Sight.of(field)
    growth = jnp.maximum(1, sight.powers.sum(axis=1) / sight.powers[0].sum())
    noise, floor = growth * noise_of(field[0]), growth * floor_of(sight.powers[0])
    start = Start.of(sight.powers[0], grid)
    edges = edge_alert(sight, noise, floor, start, grid, route)[0]
    return [*spectrum_alerts(sight, noise, grid, route), edges]


class Sight(NamedTuple):
    """Of one member's rows."""

    each: jax.Array  # the power of each polarisation
    powers: jax.Array
    spectra: jax.Array

    @classmethod
    def of(cls, field: jax.Array, space: FieldSpace | None = None) -> Self:
        """For shape (rows, polarisations, nt)."""
        each, modes = power(field), (space or FieldSpace.of_row(field)).ifft(field)
        return cls(each, each.sum(axis=1), jnp.fft.fftshift(power(modes).sum(axis=1), -1))

    def lit(self, noise: jax.Array) -> jax.Array:
        """Whether each mode counts."""
        return self.spectra > jnp.maximum(_LASTING * self.spectra.max(axis=1), noise)[:, None]


class Start(NamedTuple):
    """Where the light lay before those rows."""

    centre: jax.Array
    reach: jax.Array  # its farthest time from 0
    is_confined: jax.Array  # and not meant to fill the window

    @classmethod
    def of(cls, powers: jax.Array, grid: Grid) -> Self:
        is_lit = powers > jnp.maximum(BRIGHT * powers.max(), floor_of(powers))
        return cls(
            matmul(powers, grid.t_ps) / powers.sum(),
            jnp.where(is_lit, abs(grid.t_ps), 0).max(),
            (at_rim(powers) < PERIODIC * powers.max()) & ~is_a_train(powers),
        )


def noise_of(field: jax.Array) -> jax.Array:
    """The power that a mode may have as noise, in light that began as these polarisations."""
    space = FieldSpace.of_row(field)
    return ((noise_allowed(space, space.fft(field)) / space.size) ** 2).sum()


def floor_of(powers: jax.Array) -> jax.Array:
    """The same for the power at the window's edge."""
    return FLOOR_GROWTH * at_rim(powers)


def at_rim(powers: jax.Array) -> jax.Array:
    rim = -(-powers.shape[-1] // 64)
    return jnp.maximum(powers[..., :rim].max(axis=-1), powers[..., -rim:].max(axis=-1))


def heights_of(grid: Grid) -> np.ndarray:
    """How far each frequency lies from the centre, as a share of the way to the ends."""
    return abs(np.arange(grid.nt) / (grid.nt // 2) - 1)


def ends_of(grid: Grid) -> np.ndarray:
    """Whether each lies in the outer twentieth."""
    return heights_of(grid) >= 0.95


def spectrum_alerts(
    sight: Sight, noise: jax.Array, grid: Grid, route: Route, leniency: Numeric = 1
) -> list[Alert]:
    """`noise` is that allowed in each row. Light may be brighter than usual by the `leniency`."""
    spectra, frequency = sight.spectra, grid.frequency_thz
    peaks = spectra.max(axis=1)

    def light_in(band: Numeric) -> tuple[jax.Array, jax.Array, dict[str, jax.Array]]:
        lit = jnp.where(band, spectra, 0)
        levels = jnp.where(lit.max(axis=1) > noise, lit.max(axis=1) / peaks, 0)
        level, row = levels.max(), (levels > _LASTING * leniency).argmax()
        found = (level > BRIGHT * leniency) | (levels.mean() > _LASTING * leniency)
        return found, frequency[lit[row].argmax()], {"level": level, **route.at(row)}

    at_ends, thz, facts = light_in(ends_of(grid))
    # A spectrum falls at least exponentially, so its level at the ends tells how far it reaches.
    factor = jnp.clip(np.log(_ADVISED) / jnp.minimum(jnp.log(facts["level"]), -1e-3), 2, 32)
    nt = grid.nt * power_of_two(factor)
    alerts = [Alert(ResolutionWarning, _at_ends, at_ends, nt=nt, thz=thz, **facts)]
    at_zero, _, facts = light_in(frequency < 0.02 * LIGHT_NM_PER_PS / grid.center_nm)
    alerts.append(Alert(ResolutionWarning, _at_zero, at_zero, **facts))
    for name, ranges in route.ranges_nm.items():
        outside = (grid.wavelength_nm < ranges[:, :1]) | (grid.wavelength_nm > ranges[:, 1:])
        beyond, thz, facts = light_in(outside)
        alerts.append(Alert(ResolutionWarning, About(name, _beyond), beyond, thz=thz, **facts))
    for name, phases in route.tabulated.items():
        lit = jnp.where(sight.lit(noise), spectra, 0)
        alerts.append(gathered_phase_alert(name, lit, offsets_of(grid), phases))
    return alerts


def edge_alert(
    sight: Sight,
    noise: jax.Array,
    floor: jax.Array,
    start: Start,
    grid: Grid,
    route: Route,
    passes: Numeric = 1,
) -> tuple[Alert, jax.Array]:
    """With the light's centre at the end. The advice is for that many passes along the route."""
    each, powers, spectra = sight
    energies, delays = each.sum(axis=2), jnp.where(sight.lit(noise), route.delays_ps, 0)
    touching = at_rim(powers) > jnp.maximum(BRIGHT * powers.max(axis=1), floor)
    # The centre of the energy moves at the mean group delay, so a crossing between rows shows too.
    middles = start.centre + jnp.cumsum((spectra * delays).sum(axis=1) / spectra.sum(axis=1))
    walks = jnp.cumsum(route.walks_ps)[:, None] * np.array([1, -1])[: each.shape[1]]
    stay_bright = energies.min(axis=0) > BRIGHT * energies.max()
    is_watched = stay_bright | (each.shape[1] == 1)
    found = touching | (is_watched & (abs(middles[:, None] + walks) > grid.window_ps / 2)).any(
        axis=1
    )

    lags = abs(jnp.cumsum(delays, axis=0))
    reach = start.reach + lags.max() + (passes - 1) * lags[-1].max() + passes * abs(walks).max()
    factor = power_of_two(jnp.maximum(2, 2.2 * reach / grid.window_ps))
    facts = {"window": grid.window_ps, "nt": grid.nt, **route.at(found.argmax())}
    raised = found.any() & start.is_confined
    return Alert(ResolutionWarning, _at_edges, raised, factor=factor, **facts), middles[-1]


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
