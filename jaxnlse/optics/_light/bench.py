"""A pulse's autocorrelation, and the shortest that its spectrum allows."""

import jax
import numpy as np

from ..._space.signals import autocorrelated, field_of, modes_of
from ..._support.aliases import Array
from ..._support.host import library_of, measure
from ..._support.numerics.elementary import magnitude
from ..._tracing.promotion import entry_point
from ..._tracing.quotient import ratio
from .filling import is_confined
from .light import by_polarization, derived
from .peak import doubled_powers
from .pulse import Pulse, any_pulse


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
def _correlated(pulse: Pulse) -> Array:
    xp, nt, powers = library_of(pulse), pulse.grid.nt, doubled_powers(by_polarization(pulse))
    lags = np.arange(nt) - nt // 2
    both_ways = autocorrelated(powers)[..., ::2]
    alone, wrapped = both_ways[..., lags], both_ways[..., (lags + nt) % (2 * nt)]
    trace = alone + xp.where(is_confined(powers)[..., None], 0, wrapped)
    return ratio(xp.maximum(trace, 0), trace[..., nt // 2, None])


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
    return derived(any_pulse(pulse), field=_flattened(pulse))


@measure
def _flattened(pulse: Pulse) -> Array:
    xp, modes = library_of(pulse), modes_of(pulse.field)
    flat = magnitude(modes) + 0j
    if pulse.polarized:
        overlap = (modes[..., 0, :].conj() * modes[..., 1, :]).sum(axis=-1, keepdims=True)
        turn = ratio(overlap, magnitude(overlap), otherwise=1)
        flat = xp.stack([flat[..., 0, :], flat[..., 1, :] * turn], axis=-2)
    return field_of(flat)
