"""Whether a laser has settled, and whether its window holds what it has settled on."""

import numpy as np

from ..._support.alerts import Alert
from ..._support.checks import Numeric, as_constant
from ..._support.host import as_fixed, library_of, on_host, repeatedly
from ..._support.members import along
from ..._support.numerics.elementary import any_phasor, power
from ..._support.warnings import ConvergenceWarning, ResolutionWarning
from .._filling import is_a_train
from .._grid import Grid
from .._light import members_of
from .._peak import doubled_powers
from .._pulse import Pulse
from .._watch import BRIGHT

_COMPARED = 5
# Noise of a share s of the peak power may change the power by this times √s, up to the second.
_BY_NOISE, _MOST_BY_NOISE = 10, 0.03
# Light whose darkest part has this share of its peak is a continuous wave, and no pulse.
_CONTINUOUS = 0.5
_NEWTON_STEPS = 4


def judged(
    seed: Pulse, trips: Numeric, last_trip: Numeric, noise_w: Numeric, tolerance: Numeric
) -> tuple[Numeric, Numeric, list[Alert]]:
    """Each member's change, whether that is small enough, and what is to be said."""
    axis = len(members_of(seed))
    count = trips.shape[axis] - 1
    latest = along(trips, axis, slice(max(0, count - _COMPARED), None))
    fields = (own if seed.polarized else own[..., None, :] for own in (latest, last_trip))
    change, converged, alerts = _judged(*as_fixed((*fields, seed.grid, noise_w, tolerance)), count)
    return change, converged, as_constant(alerts)


@on_host
def _judged(
    latest: Numeric, trip: Numeric, grid: Grid, noise_w: Numeric, tolerance: Numeric, count: int
) -> tuple[Numeric, Numeric, list[Alert]]:
    xp = library_of(latest)
    energies, powers = power(latest).mean(axis=-1).sum(axis=-1), power(trip).sum(axis=-2)
    noise = xp.where(noise_w > 0, noise_w / powers.max(axis=(-2, -1)), 0)
    size = abs(latest[..., -1:, :, :]).max(axis=(-2, -1), keepdims=True)
    modes = xp.fft.fft(doubled_powers(latest / size))
    change = _difference(modes[..., :-1, :], modes[..., -1:, :]).max(axis=-1)
    change = xp.where(xp.isfinite(change) & (energies[..., -1] > 0), change, np.inf)
    converged = change <= tolerance + xp.minimum(_BY_NOISE * xp.sqrt(noise), _MOST_BY_NOISE)
    steps = xp.diff(xp.log10(energies)) * 10
    is_steady = (steps > 0).all(axis=-1) | (steps < 0).all(axis=-1)
    facts = {"change": change, "count": count, "energy": energies[..., -1] * grid.window_ps}
    facts["trend"] = xp.where(is_steady, steps[..., -1], 0)
    unsettled = Alert(ConvergenceWarning, _unsettled, ~converged, **facts)
    return change, converged, [unsettled, _window_alert(powers, noise, converged, grid)]


def _difference(earlier: Numeric, last: Numeric) -> Numeric:
    """Of two powers' modes, as a share of the last, once the earlier is moved to fit it best."""
    xp = library_of(last)
    overlap, omega = last * earlier.conj(), 2 * np.pi * np.fft.fftfreq(last.shape[-1])

    def improved(shift: Numeric) -> Numeric:
        turned = overlap * any_phasor(shift[..., None] * omega)
        slope, bend = -(omega * turned.imag).sum(axis=-1), (omega**2 * turned.real).sum(axis=-1)
        return shift + xp.clip(slope / xp.where(bend > 0, bend, np.inf), -1, 1)

    nearest = xp.fft.ifft(overlap).real.argmax(axis=-1).astype(last.real.dtype)
    moved = earlier * any_phasor(-repeatedly(improved, nearest, _NEWTON_STEPS)[..., None] * omega)
    return xp.sqrt(power(last - moved).sum(axis=-1) / power(last).sum(axis=-1))


def _window_alert(powers: Numeric, noise: Numeric, converged: Numeric, grid: Grid) -> Alert:
    """A pulse may lie anywhere, so the darkest stretch of each row stands for the edge."""
    width = -(-grid.nt // 32)
    count = grid.nt // width
    stretches = powers[..., : count * width].reshape(*powers.shape[:-1], count, width)
    levels = stretches.mean(axis=-1).min(axis=-1) / powers.max(axis=-1)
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
