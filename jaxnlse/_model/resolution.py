"""Whether a grid resolves a field, judged by its highest modes. Rows lie along the last axis."""

import numpy as np

from .._support.checks import Numeric, namespace
from .._support.elementary import power

# The highest modes may reach this fraction of the strongest.
_TAIL = 1e-4
# White noise in the input may grow so many times, if it stays below this fraction.
_NOISE_GROWTH, _LOUDEST_NOISE = 10, 0.1
# Fewer points cannot tell noise from a field.
_FEWEST_FOR_NOISE = 32


def spectral_tail(psi: Numeric) -> Numeric:
    """The strongest of the top twentieth of the modes, relative to the strongest of all."""
    xp = namespace(psi)
    modes = power(xp.fft.fft(psi))
    top = np.flatnonzero(_height(psi.shape[-1]) >= 0.95)
    return xp.sqrt(modes[..., top[0] : top[-1] + 1].max(axis=-1) / _largest(modes))


def tolerated_tail(psi: Numeric) -> Numeric:
    """The largest `spectral_tail` that is no fault of the grid, in a field that began as `psi`.

    Seeding noise on every mode is common. Unlike a smooth field's tail it is flat, and unlike a
    kink's it is spread over the box.
    """
    xp, height = namespace(psi), _height(psi.shape[-1])
    if psi.shape[-1] < _FEWEST_FOR_NOISE:
        return xp.full(psi.shape[:-1], _TAIL, psi.real.dtype)
    spectrum = xp.fft.fft(psi)
    spectrum = spectrum / xp.sqrt(_largest(power(spectrum)))[..., None]
    upper, lower = (
        power(spectrum).mean(axis=-1, where=(low < height) & (height <= low + 0.25))
        for low in (0.75, 0.5)
    )
    ripple = power(xp.fft.ifft(xp.where(height > 0.5, spectrum, 0), norm="forward"))
    is_noise = (8 * upper > lower) & ((ripple**2).mean(axis=-1) < 6 * ripple.mean(axis=-1) ** 2)
    grown = xp.clip(_NOISE_GROWTH * xp.sqrt(upper), _TAIL, _LOUDEST_NOISE)
    return xp.where(is_noise, grown, _TAIL).astype(psi.real.dtype)


def _largest(powers: Numeric) -> Numeric:
    return namespace(powers).maximum(powers.max(axis=-1), np.finfo(powers.dtype).tiny)


def _height(nt: int) -> np.ndarray:
    """Each mode's |ω| as a fraction of the highest, in the order of an FFT."""
    height = np.abs(np.fft.fftfreq(nt))
    return height / height.max()
