"""Whether a grid resolves a field, judged by its highest modes. Rows lie along the last axis."""

import numpy as np

from .._support.checks import Numeric, namespace
from .._support.elementary import power

# The highest modes may reach this fraction of the strongest.
TAIL = 1e-4
# White noise in the input may grow so many times, if it stays below this fraction.
_NOISE_GROWTH, _LOUDEST_NOISE = 10, 0.1
# Fewer points cannot tell noise from a field.
_FEWEST_FOR_NOISE = 32


def spectral_tail(psi: Numeric) -> Numeric:
    """The strongest of the top twentieth of the modes, relative to the strongest of all."""
    return tail_of(_fft(psi))


def tail_of(spectrum: Numeric) -> Numeric:
    """The same, from the field's FFT."""
    tail, peak = _tail_and_peak(spectrum)
    return tail / peak


def tail_and_peak(psi: Numeric) -> tuple[Numeric, Numeric]:
    """The sizes of those two in the field's FFT. The second is never 0."""
    return _tail_and_peak(_fft(psi))


def tolerated_tail(psi: Numeric) -> Numeric:
    """The largest `spectral_tail` that is no fault of the grid, in a field that began as `psi`."""
    return noise_tolerated(_fft(psi), TAIL)


def noise_tolerated(spectrum: Numeric, least: float) -> Numeric:
    """The same, from the field's FFT, where a field without noise may reach `least`."""
    return namespace(spectrum).clip(_NOISE_GROWTH * _white_noise(spectrum), least, _LOUDEST_NOISE)


def noise_allowed(psi: Numeric) -> Numeric:
    """The size in the FFT to which the white noise in `psi` may grow, however loud it is."""
    spectrum = _fft(psi)
    return _NOISE_GROWTH * _white_noise(spectrum) * _tail_and_peak(spectrum)[1]


def _fft(psi: Numeric) -> Numeric:
    return namespace(psi).fft.fft(psi)


def _tail_and_peak(spectrum: Numeric) -> tuple[Numeric, Numeric]:
    xp, modes = namespace(spectrum), power(spectrum)
    top = np.flatnonzero(_height(spectrum.shape[-1]) >= 0.95)
    return xp.sqrt(modes[..., top[0] : top[-1] + 1].max(axis=-1)), xp.sqrt(_largest(modes))


def _white_noise(spectrum: Numeric) -> Numeric:
    """Its size relative to the strongest mode, or 0.

    Seeding noise on every mode is common. Unlike a smooth field's tail it is flat, and unlike a
    kink's it is spread over the box.
    """
    xp, height, dtype = namespace(spectrum), _height(spectrum.shape[-1]), spectrum.real.dtype
    if spectrum.shape[-1] < _FEWEST_FOR_NOISE:
        return xp.zeros(spectrum.shape[:-1], dtype)
    spectrum = spectrum / xp.sqrt(_largest(power(spectrum)))[..., None]
    upper, lower = (
        power(spectrum).mean(axis=-1, where=(low < height) & (height <= low + 0.25))
        for low in (0.75, 0.5)
    )
    ripple = power(xp.fft.ifft(xp.where(height > 0.5, spectrum, 0), norm="forward"))
    is_noise = (8 * upper > lower) & ((ripple**2).mean(axis=-1) < 6 * ripple.mean(axis=-1) ** 2)
    return xp.where(is_noise, xp.sqrt(upper), 0).astype(dtype)


def _largest(powers: Numeric) -> Numeric:
    return namespace(powers).maximum(powers.max(axis=-1), np.finfo(powers.dtype).tiny)


def _height(nt: int) -> np.ndarray:
    """Each mode's |ω| as a fraction of the highest, in the order of an FFT."""
    height = np.abs(np.fft.fftfreq(nt))
    return height / height.max()
