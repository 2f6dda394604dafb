"""Noticing light that reaches the window's edge, the ends of the spectrum, or beyond a table."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.resolution import noise_allowed
from .._model.space import FieldSpace
from .._support.alerts import About, Alert
from .._support.checks import Numeric, as_constant, unfolded
from .._support.elementary import matmul, power
from .._support.warnings import ResolutionWarning
from .._tracing.loops import for_members
from .._tracing.promotion import promotes_like_numpy
from ._grid import Grid, offsets_of, power_of_two
from ._light import modes_of
from ._route import Route
from ._uncertainty import gathered_phase_alert
from ._units import LIGHT_NM_PER_PS

# Light counts from this share of its row's peak. A spectrum's tail may flare for a moment as a
# pulse compresses, at little cost, so a fainter one counts only by its mean over the rows.
_BRIGHT, _LASTING = 1e-4, 2e-6
_ADVISED = 1e-8
# Light whose edges begin above this share of its peak is meant to fill the window.
_PERIODIC = 1e-2


def alerts_for(field: jax.Array, polarized: bool, grid: Grid, route: Route) -> list[Alert]:
    """For a field of shape (..., rows, nt), or (..., rows, 2, nt)."""
    return as_constant(_alerts(*lax.stop_gradient((field, grid, route)), polarized))


@functools.partial(jax.jit, static_argnums=3)
@promotes_like_numpy
def _alerts(field: jax.Array, grid: Grid, route: Route, polarized: bool) -> list[Alert]:
    field, route = unfolded((field if polarized else field[..., None, :], route))
    return for_members(lambda rows: _of_member(rows, grid, route), field.ndim - 3)(field)


def _of_member(field: jax.Array, grid: Grid, route: Route) -> list[Alert]:
    each = power(field)
    powers, spectra = each.sum(axis=1), power(modes_of(field)).sum(axis=1)
    growth = jnp.maximum(1, powers.sum(axis=1) / powers[0].sum())
    space, peaks = FieldSpace.of_row(field), spectra.max(axis=1)
    noise = growth * ((noise_allowed(space, space.fft(field[0])) / grid.nt) ** 2).sum()
    frequency, height = grid.frequency_thz, abs(np.arange(grid.nt) / (grid.nt // 2) - 1)

    def light_in(band: Numeric) -> tuple[jax.Array, dict[str, jax.Array]]:
        lit = jnp.where(band, spectra, 0)
        levels = jnp.where(lit.max(axis=1) > noise, lit.max(axis=1) / peaks, 0)
        level, row = levels.max(), (levels > _LASTING).argmax()
        return (level > _BRIGHT) | (levels.mean() > _LASTING), {
            "z": route.z_m[row],
            "thz": frequency[lit[row].argmax()],
            "level": level,
        }

    at_ends, facts = light_in(height >= 0.95)
    # A spectrum falls at least exponentially, so its level at the ends tells how far it reaches.
    factor = jnp.clip(np.log(_ADVISED) / jnp.minimum(jnp.log(facts["level"]), -1e-3), 2, 32)
    alerts = [
        Alert(ResolutionWarning, _at_ends, at_ends, nt=grid.nt * power_of_two(factor), **facts)
    ]
    at_zero, facts = light_in(frequency < 0.02 * LIGHT_NM_PER_PS / grid.center_nm)
    alerts.append(Alert(ResolutionWarning, _at_zero, at_zero, z=facts["z"], level=facts["level"]))
    for name, ranges in route.ranges_nm.items():
        outside = (grid.wavelength_nm < ranges[:, :1]) | (grid.wavelength_nm > ranges[:, 1:])
        beyond, facts = light_in(outside)
        alerts.append(Alert(ResolutionWarning, About(name, _beyond), beyond, **facts))
    lit = spectra > jnp.maximum(_LASTING * peaks, noise)[:, None]
    for name, phases in route.tabulated.items():
        alerts.append(
            gathered_phase_alert(name, jnp.where(lit, spectra, 0), offsets_of(grid), phases)
        )
    return [*alerts, _edges(each, spectra, lit, growth, grid, route)]


def _edges(
    each: jax.Array,
    spectra: jax.Array,
    lit: jax.Array,
    growth: jax.Array,
    grid: Grid,
    route: Route,
) -> Alert:
    """`each` is the power of each polarisation."""
    powers, energies = each.sum(axis=1), each.sum(axis=2)
    rim, peaks = -(-grid.nt // 64), powers.max(axis=1)
    at_rim = jnp.maximum(powers[:, :rim].max(axis=1), powers[:, -rim:].max(axis=1))
    touching = at_rim > jnp.maximum(_BRIGHT * peaks, 10 * growth * at_rim[0])
    # The centre of the energy moves at the mean group delay, so a crossing between rows shows too.
    drift = jnp.cumsum((spectra * route.delays_ps).sum(axis=1) / spectra.sum(axis=1))
    walks = jnp.cumsum(route.walks_ps)[:, None] * np.array([1, -1])[: each.shape[1]]
    centres = (matmul(powers[0], grid.t_ps) / powers[0].sum() + drift)[:, None] + walks
    stay_bright = energies.min(axis=0) > _BRIGHT * energies.max()
    is_watched = stay_bright | (each.shape[1] == 1)
    found = touching | (is_watched & (abs(centres) > grid.window_ps / 2)).any(axis=1)

    begun = jnp.where(
        powers[0] > jnp.maximum(_BRIGHT * peaks[0], 10 * at_rim[0]), abs(grid.t_ps), 0
    )
    reach = begun.max() + abs(jnp.cumsum(jnp.where(lit, route.delays_ps, 0), axis=0)).max()
    reach += abs(walks).max()
    factor = power_of_two(jnp.maximum(2, 2.2 * reach / grid.window_ps))
    facts = {"z": route.z_m[found.argmax()], "window": grid.window_ps, "nt": grid.nt}
    raised = found.any() & (at_rim[0] < _PERIODIC * peaks[0])
    return Alert(ResolutionWarning, _at_edges, raised, factor=factor, **facts)


def _colour(thz: float) -> str:
    return f"{LIGHT_NM_PER_PS / thz:.0f} nm" if thz > 0 else "zero frequency"


def _decibels(level: float) -> str:
    return f"{-10 * np.log10(level):.0f} dB below the peak"


def _at_ends(member: str, z: float, thz: float, level: float, nt: float) -> str:
    return (
        f"light reaches the end of the grid's frequencies, at {_colour(thz)}, by z = {z:.4g} m"
        f"{member}, and comes to {_decibels(level)} there; use nt={nt:.0f} with the same window_ps"
    )


def _at_zero(member: str, z: float, level: float) -> str:
    return (
        f"light reaches zero frequency by z = {z:.4g} m{member}, and comes to {_decibels(level)} "
        "there. No nt or window_ps helps, as an envelope cannot describe that; lengthen the pulse, "
        "lower its power, or shorten center_nm"
    )


def _at_edges(member: str, z: float, window: float, nt: int, factor: float) -> str:
    return (
        f"light reaches the edge of the window, at ±{window / 2:.4g} ps, by z = {z:.4g} m{member} "
        f"and wraps around; use window_ps={factor * window:.4g} and nt={factor * nt:.0f}"
    )


def _beyond(name: str, member: str, z: float, thz: float, level: float) -> str:
    held = {"loss_db_per_m": "loss", "area_um2": "area"}.get(name, "group delay")
    return (
        f"light lies outside the table of {name}, at {_colour(thz)}, by z = {z:.4g} m{member}, and "
        f"comes to {_decibels(level)} there. It gets the {held} at the table's end; extend it"
    )
