"""A pulse's autocorrelation, and the shortest that its spectrum allows."""

import jax
import numpy as np

from ..._support.checks import Numeric
from ..._support.host import library_of, measure
from ..._support.members import replaced
from ..._support.numerics.elementary import magnitude, power
from ..._tracing.promotion import entry_point
from .._filling import PERIODIC, is_a_train
from .._in_band import in_band
from .._light import by_polarization, field_of, modes_of
from .._peak import doubled_powers
from .._pulse import Pulse, any_pulse
from .._watch import at_rim


@entry_point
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
    return _correlated(any_pulse(pulse))


@measure
def _correlated(pulse: Pulse) -> Numeric:
    xp, nt, powers = library_of(pulse), pulse.grid.nt, doubled_powers(by_polarization(pulse))
    alone = xp.fft.irfft(power(xp.fft.rfft(powers, 4 * nt)))[..., ::2]
    later, earlier = alone[..., :nt], alone[..., nt:]
    repeats = (at_rim(powers) >= PERIODIC * powers.max(axis=-1)) | is_a_train(powers)
    own = xp.where(np.arange(nt) < nt - nt // 2, later, earlier)
    trace = xp.where(repeats[..., None], later + earlier, own)
    peak = trace[..., :1]
    return xp.fft.fftshift(xp.maximum(trace, 0) / xp.where(peak > 0, peak, 1), -1)


@entry_point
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
    return in_band(replaced(pulse, field=_flattened(any_pulse(pulse))), pulse)


@measure
def _flattened(pulse: Pulse) -> Numeric:
    xp, modes = library_of(pulse), modes_of(pulse.field)
    size_of = abs if xp is np else magnitude
    flat = size_of(modes) + 0j
    if pulse.polarized:
        overlap = (modes[..., 0, :].conj() * modes[..., 1, :]).sum(axis=-1, keepdims=True)
        size = size_of(overlap)
        turn = xp.where(size > 0, overlap / xp.where(size > 0, size, 1), 1)
        flat = xp.stack([flat[..., 0, :], flat[..., 1, :] * turn], axis=-2)
    return field_of(flat)
