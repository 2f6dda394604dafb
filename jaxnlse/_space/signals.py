"""Transforms of periodic rows that come with no box, along their last axis.

As for light, a spectrum here lists the modes e^{−iΩt} by ascending Ω. The solver's own order is an
FFT's, for modes e^{+iωt}. NumPy's arrays stay in NumPy.
"""

import math

import jax
import numpy as np

from .._support.aliases import Array, Real
from .._support.checks import namespace
from .._support.host import library_of, on_host, repeatedly
from .._support.numerics.elementary import any_phasor, power
from .periodic import Periodic

_NEWTON_STEPS = 4


def heights(count: int) -> np.ndarray:
    """How far each mode of a spectrum lies from the middle, as a share of the way to the ends."""
    return np.fft.fftshift(Periodic.of_size(count).heights)


def ascending(values: Array) -> Array:
    """From the order of an FFT's output."""
    return library_of(values).fft.fftshift(values, -1)


def modes_of(rows: Array) -> Array:
    """The amplitude of each mode, with t = 0 at the middle point."""
    fft = library_of(rows).fft
    return ascending(fft.ifft(fft.ifftshift(rows, -1)))


def field_of(modes: Array) -> Array:
    fft = library_of(modes).fft
    return ascending(fft.fft(fft.ifftshift(modes, -1)))


def spectrum_of(rows: Array) -> Array:
    """The power of each mode."""
    return ascending(power(library_of(rows).fft.ifft(rows)))


def noise_with(sizes: Array, key: jax.Array, shape: tuple[int, ...], dtype: np.dtype) -> jax.Array:
    """Circular Gaussian noise, whose modes have these root-mean-square sizes."""
    fft = jax.numpy.fft
    return fft.fft(fft.ifftshift(sizes) * jax.random.normal(key, shape, dtype))


@on_host
def filtered(rows: Array, factors: Array) -> Array:
    """With each mode multiplied by its factor, by ascending Ω."""
    fft = library_of(rows).fft
    return fft.fft(fft.ifft(rows) * fft.ifftshift(factors, -1)).astype(rows.dtype)


def convolved(rows: Array, factors: Array) -> Array:
    """With each mode multiplied by its factor, in the solver's order."""
    fft = library_of(rows, factors).fft
    modes = fft.fft(rows)
    return fft.ifft(modes * factors.astype(modes.dtype))


def advance(count: int, points: Real) -> Array:
    """The factors for `convolved` that give a row's values so many points farther on."""
    return any_phasor(2 * np.pi * np.fft.fftfreq(count) * points)


def real_rows(modes: Array) -> Array:
    """Real rows from the first half of their FFT, up to and with its highest mode."""
    return library_of(modes).fft.irfft(modes)


def half_modes(rows: Array, count: int | None = None) -> Array:
    """The inverse of `real_rows`, for rows that are padded with zeros to that many points."""
    return library_of(rows).fft.rfft(rows, count)


def autocorrelated(rows: Array) -> Array:
    """Of real rows with nothing beyond them: at lags from 0 up, and then at those below 0."""
    return real_rows(power(half_modes(rows, 2 * rows.shape[-1])))


def first_modes(rows: Array, theta: Array, count: int) -> Array:
    """Σ rows[n]·e^{−ikθn} for k below `count`, as a convolution by 2kn = k² + n² − (k − n)²."""
    xp, size = namespace(rows, theta), rows.shape[-1]
    length = 1 << (size + count).bit_length()
    lags = np.arange(length, dtype=float)
    chirp = xp.exp(0.5j * theta * np.where(lags < count, lags, length - lags) ** 2)
    chirped = rows * xp.exp(-0.5j * theta * lags[:size] ** 2)
    found = xp.fft.ifft(xp.fft.fft(chirped, length) * xp.fft.fft(chirp))
    found = found[:, :count] * chirp[:, :count].conj()
    return xp.where(theta * lags[:count] < math.pi, found, 0)  # it repeats beyond that


def distances_to_last(rows: Array) -> Array:
    """Of each earlier real row, as a share of the last, once it is moved to fit that best."""
    xp, count = library_of(rows), rows.shape[-1]
    modes, omega = xp.fft.fft(rows), 2 * np.pi * np.fft.fftfreq(count)
    earlier, last = modes[..., :-1, :], modes[..., -1:, :]
    overlap = last * earlier.conj()

    def improved(shift: Array) -> Array:
        turned = overlap * advance(count, shift[..., None])
        slope, bend = -(omega * turned.imag).sum(axis=-1), (omega**2 * turned.real).sum(axis=-1)
        return shift + xp.clip(slope / xp.where(bend > 0, bend, np.inf), -1, 1)

    nearest = xp.fft.ifft(overlap).real.argmax(axis=-1).astype(last.real.dtype)
    moved = earlier * advance(count, -repeatedly(improved, nearest, _NEWTON_STEPS)[..., None])
    return xp.sqrt(power(last - moved).sum(axis=-1) / power(last).sum(axis=-1))
