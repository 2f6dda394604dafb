"""A pulse's autocorrelation, and the shortest that its spectrum allows."""

import jax
import jax.numpy as jnp

from ..._support.elementary import magnitude, power
from ..._support.members import replaced
from ..._tracing.loops import for_members
from ..._tracing.promotion import promotes_like_numpy
from .._in_band import in_band
from .._light import by_polarization, field_of, modes_of
from .._peak import doubled_powers
from .._pulse import Pulse, any_pulse


@promotes_like_numpy
def autocorrelation(pulse: Pulse) -> jax.Array:
    """The intensity autocorrelation ∫P(T)·P(T + τ)dT, free of background, with a peak of 1.

    Args:
        pulse: Its window is periodic, so it should be at least twice as long as the pulse.

    Returns:
        The trace at the delays `grid.t_ps`, shape (..., nt). With no light it is 0.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=16, nt=512)
        >>> trace = optics.autocorrelation(optics.gaussian(grid, fwhm_ps=1, energy_pj=5))
        >>> print(f"{optics.Pulse(grid, abs(trace) ** 0.5).fwhm_ps:.3f} ps")
        1.414 ps
    """
    field = by_polarization(any_pulse(pulse))
    powers = for_members(doubled_powers, field.ndim - 2)(field)
    trace = jnp.fft.ifft(power(jnp.fft.fft(powers))).real[..., ::2]
    peak = trace[..., :1]
    return jnp.fft.fftshift(jnp.maximum(trace, 0) / jnp.where(peak > 0, peak, 1), -1)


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
