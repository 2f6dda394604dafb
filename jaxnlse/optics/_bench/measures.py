"""A pulse's autocorrelation, and the shortest that its spectrum allows."""

import jax
import jax.numpy as jnp

from ..._support.elementary import magnitude, power
from ..._support.members import replaced
from ..._tracing.loops import for_members
from ..._tracing.promotion import promotes_like_numpy
from .._filling import PERIODIC, is_a_train
from .._in_band import in_band
from .._light import by_polarization, field_of, modes_of
from .._peak import doubled_powers
from .._pulse import Pulse, any_pulse
from .._watch import at_rim


@promotes_like_numpy
def autocorrelation(pulse: Pulse) -> jax.Array:
    """The intensity autocorrelation ∫P(T)·P(T + τ)dT, free of background, with a peak of 1.

    Args:
        pulse: If it fills its window, it is taken to repeat. Otherwise nothing lies beyond that.

    Returns:
        The trace at the delays `grid.t_ps`, shape (..., nt). With no light it is 0.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=16, nt=512)
        >>> trace = optics.autocorrelation(optics.gaussian(grid, fwhm_ps=1, energy_pj=5))
        >>> print(f"{optics.Pulse(grid, abs(trace) ** 0.5).fwhm_ps:.3f} ps")
        1.414 ps
    """
    field = by_polarization(any_pulse(pulse))
    trace = for_members(_correlated, field.ndim - 2)(field)
    peak = trace[..., :1]
    return jnp.fft.fftshift(jnp.maximum(trace, 0) / jnp.where(peak > 0, peak, 1), -1)


def _correlated(field: jax.Array) -> jax.Array:
    """With the delays in the order of an FFT."""
    powers, nt = doubled_powers(field), field.shape[-1]
    alone = jnp.fft.irfft(power(jnp.fft.rfft(powers, 4 * nt)))[::2].reshape(2, nt)
    repeats = (at_rim(powers) >= PERIODIC * powers.max()) | is_a_train(powers)
    own = jnp.where(jnp.arange(nt) < nt - nt // 2, alone[0], alone[1])
    return jnp.where(repeats, alone.sum(axis=0), own)


@promotes_like_numpy
def transform_limited(pulse: Pulse) -> Pulse:
    """The pulse with the same spectrum and a flat spectral phase, which has the highest peak.

    Args:
        pulse: Two polarisations keep the phase that they have to each other, on average.

    Returns:
        That pulse, with its peak at T = 0.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=16, nt=512)
        >>> chirped = optics.gaussian(grid, fwhm_ps=1, energy_pj=5, chirp=3**0.5)
        >>> print(f"{optics.transform_limited(chirped).fwhm_ps:.3f} ps")
        0.500 ps
    """
    modes = modes_of(any_pulse(pulse).field)
    flat = magnitude(modes) + 0j
    if pulse.polarized:
        overlap = (modes[..., 0, :].conj() * modes[..., 1, :]).sum(axis=-1, keepdims=True)
        size = magnitude(overlap)
        turn = jnp.where(size > 0, overlap / jnp.where(size > 0, size, 1), 1)
        flat = flat.at[..., 1, :].multiply(turn)
    return in_band(replaced(pulse, field=field_of(flat)), pulse)
