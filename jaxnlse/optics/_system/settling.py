"""Whether a laser has settled, and whether its window holds what it has settled on."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.alerts import Alert
from ..._support.checks import Numeric, as_constant, unfolded
from ..._support.elementary import phasor, power
from ..._support.warnings import ConvergenceWarning, ResolutionWarning
from ..._tracing.compiling.compiled import compiled
from ..._tracing.loops import for_members
from ..._tracing.promotion import promotes_like_numpy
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
    seed: Pulse, trips: jax.Array, last_trip: jax.Array, noise_w: Numeric, tolerance: Numeric
) -> tuple[jax.Array, jax.Array, list[Alert]]:
    """Each member's change, whether that is small enough, and what is to be said."""
    axis = len(members_of(seed))
    count = trips.shape[axis] - 1
    latest = lax.slice_in_dim(trips, max(0, count - _COMPARED), None, axis=axis)
    fields = (own if seed.polarized else own[..., None, :] for own in (latest, last_trip))
    change, converged, alerts = _judged(
        *lax.stop_gradient((*fields, seed.grid, noise_w, tolerance)), count
    )
    return change, converged, as_constant(alerts)


@compiled
@promotes_like_numpy
def _judged(
    latest: jax.Array, trip: jax.Array, grid: Grid, noise_w: Numeric, tolerance: Numeric, count: int
) -> tuple[jax.Array, jax.Array, list[Alert]]:
    def of_member(latest: jax.Array, trip: jax.Array) -> tuple[jax.Array, jax.Array, list[Alert]]:
        energies, powers = power(latest).mean(axis=2).sum(axis=1), power(trip).sum(axis=1)
        noise = jnp.where(noise_w > 0, noise_w / powers.max(), 0)
        size = abs(latest[-1]).max()
        shapes = jax.vmap(doubled_powers)(latest / size)
        change = jax.vmap(_difference, (0, None))(shapes[:-1], shapes[-1]).max()
        change = jnp.where(jnp.isfinite(change) & (energies[-1] > 0), change, jnp.inf)
        converged = change <= tolerance + jnp.minimum(_BY_NOISE * jnp.sqrt(noise), _MOST_BY_NOISE)
        steps = jnp.diff(jnp.log10(energies)) * 10
        is_steady = (steps > 0).all() | (steps < 0).all()
        facts = {"change": change, "count": count, "energy": energies[-1] * grid.window_ps}
        facts["trend"] = jnp.where(is_steady, steps[-1], 0)
        unsettled = Alert(ConvergenceWarning, _unsettled, ~converged, **facts)
        return change, converged, [unsettled, _window_alert(powers, noise, converged, grid)]

    return for_members(of_member, latest.ndim - 3)(*unfolded((latest, trip)))


def _difference(earlier: jax.Array, last: jax.Array) -> jax.Array:
    """As a share of the last, once the earlier is moved to where it fits best."""
    earlier, last = jnp.fft.fft(earlier), jnp.fft.fft(last)
    overlap, omega = last * earlier.conj(), 2 * np.pi * np.fft.fftfreq(len(last))

    def improved(_: int, shift: jax.Array) -> jax.Array:
        turned = overlap * phasor(shift * omega)
        slope, bend = -(omega * turned.imag).sum(), (omega**2 * turned.real).sum()
        return shift + jnp.clip(slope / jnp.where(bend > 0, bend, np.inf), -1, 1)

    nearest = jnp.fft.ifft(overlap).real.argmax().astype(last.real.dtype)
    shift = lax.fori_loop(0, _NEWTON_STEPS, improved, nearest)
    return jnp.sqrt(power(last - earlier * phasor(-shift * omega)).sum() / power(last).sum())


def _window_alert(powers: jax.Array, noise: jax.Array, converged: jax.Array, grid: Grid) -> Alert:
    """A pulse may lie anywhere, so the darkest stretch of each row stands for the edge."""
    width = -(-grid.nt // 32)
    stretches = powers[:, : grid.nt // width * width].reshape(len(powers), -1, width).mean(axis=2)
    levels = stretches.min(axis=1) / powers.max(axis=1)
    is_pulse = (levels.min() < _CONTINUOUS) & ~is_a_train(powers[-1])
    raised = converged & is_pulse & (levels.max() > jnp.maximum(BRIGHT, 100 * noise))
    facts = {"level": levels.max(), "window": grid.window_ps, "nt": grid.nt}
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
