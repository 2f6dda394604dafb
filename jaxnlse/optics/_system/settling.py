"""Whether a laser has settled, and whether its window holds what it has settled on."""

import numpy as np

from ..._space.outline import darkest
from ..._space.signals import distances_to_last
from ..._support.alerts import Alert
from ..._support.aliases import Array, Real
from ..._support.host import as_check, library_of
from ..._support.members import along
from ..._support.numerics.elementary import absolute, power
from ..._support.warnings import ConvergenceWarning, ResolutionWarning
from .._light.filling import is_a_train
from .._light.grid import Grid
from .._light.light import members_of
from .._light.peak import doubled_powers
from .._light.pulse import Pulse
from .limits import BRIGHT

_COMPARED = 5
# Noise of a share s of the peak power may change the power by this times √s, up to the second.
_BY_NOISE, _MOST_BY_NOISE = 10, 0.03
# Light whose darkest part has this share of its peak is a continuous wave, and no pulse.
_CONTINUOUS = 0.5


def judged(
    seed: Pulse, trips: Array, last_trip: Array, noise_w: Real, tolerance: Array
) -> tuple[Array, Array, list[Alert]]:
    """Each member's change, whether that is small enough, and what is to be said."""
    axis = len(members_of(seed))
    count = trips.shape[axis] - 1
    latest = along(trips, axis, slice(max(0, count - _COMPARED), None))
    fields = (rows if seed.polarized else rows[..., None, :] for rows in (latest, last_trip))
    return _judged(*fields, seed.grid, noise_w, tolerance, count)


@as_check
def _judged(
    latest: Array, trip: Array, grid: Grid, noise_w: Real, tolerance: Array, count: int
) -> tuple[Array, Array, list[Alert]]:
    xp = library_of(latest)
    energies, powers = power(latest).mean(axis=-1).sum(axis=-1), power(trip).sum(axis=-2)
    noise = xp.where(noise_w > 0, noise_w / powers.max(axis=(-2, -1)), 0)
    size = absolute(latest[..., -1:, :, :]).max(axis=(-2, -1), keepdims=True)
    change = distances_to_last(doubled_powers(latest / size)).max(axis=-1)
    change = xp.where(xp.isfinite(change) & (energies[..., -1] > 0), change, np.inf)
    converged = change <= tolerance + xp.minimum(_BY_NOISE * xp.sqrt(noise), _MOST_BY_NOISE)
    steps = xp.diff(xp.log10(energies)) * 10
    is_steady = (steps > 0).all(axis=-1) | (steps < 0).all(axis=-1)
    facts = {"change": change, "count": count, "energy": energies[..., -1] * grid.window_ps}
    facts["trend"] = xp.where(is_steady, steps[..., -1], 0)
    unsettled = Alert(ConvergenceWarning, _unsettled, ~converged, **facts)
    return change, converged, [unsettled, _window_alert(powers, noise, converged, grid)]


def _window_alert(powers: Array, noise: Array, converged: Array, grid: Grid) -> Alert:
    """A pulse may lie anywhere, so the darkest stretch of each row stands for the edge."""
    levels = darkest(powers, 1 / 32) / powers.max(axis=-1)
    is_pulse = (levels.min(axis=-1) < _CONTINUOUS) & ~is_a_train(powers[..., -1, :])
    level = levels.max(axis=-1)
    raised = converged & is_pulse & (level > library_of(noise).maximum(BRIGHT, 100 * noise))
    facts = {"level": level, "window": grid.window_ps, "nt": grid.nt}
    return Alert(ResolutionWarning, _too_long, raised, **facts)


def _unsettled(member: str, change: float, count: int, energy: float, trend: float) -> str:
    begun = f"the laser{member} has not settled by round trip {count}"
    is_the_cause = abs(10 ** (trend / 10) - 1) > min(change, 1) / 20
    if energy == 0 or (trend < 0 and is_the_cause):
        state = f"its energy is falling, by {-trend:.2g} dB a trip to {energy:.3g} pJ"
        return (
            f"{begun}: {state if energy else 'it is dark'}. It may never start; raise the gain or "
            "the seed's power, lower the losses, or take more round_trips"
        )
    if is_the_cause:
        return (
            f"{begun}: its energy is still rising, by {trend:.2g} dB a trip to {energy:.3g} pJ. "
            "Take more round_trips; if the gain runs away, give it a saturation_energy_pj"
        )
    return (
        f"{begun}: apart from a drift, its power still changes by {change:.1e} of itself. It may "
        "breathe, or not be mode-locked yet; look at plot.evolution(laser), and take more "
        "round_trips"
    )


def _too_long(member: str, level: float, window: float, nt: int) -> str:
    return (
        f"the laser's pulse{member} fills the window in the last round trip, where its darkest "
        f"part is only {-10 * np.log10(level):.0f} dB below the peak; use "
        f"window_ps={2 * window:.4g} and nt={2 * nt}"
    )
