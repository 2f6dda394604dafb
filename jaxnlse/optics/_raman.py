"""The delayed part of the nonlinearity, and its transform at a grid's frequencies."""

import functools
import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from .._model.box import brief
from .._model.functions import as_pytree, called, label_of
from .._support.checks import (
    Numeric,
    function_argument,
    namespace,
    one_of,
    real_array,
    real_scalar,
    require,
)
from .._support.quadrature import gregory
from .._tracing.promotion import promotes_like_numpy

# A response is sampled on a grid of its own, since that of a pulse is too coarse for it.
_STEP_PS, _SAMPLES = 2.5e-4, 2**17
_CORRECTED = 12  # of the first samples, so that the sum's error is of order 13 in the step

_PERIOD_PS, _DECAY_PS, _BOSON_PS = 0.0122, 0.032, 0.096
# Hollenbeck and Cantrell's 13 modes of silica: position, strength, and the Gaussian's and the
# Lorentzian's widths. All but the strength are in 1/cm.
_MODES = (
    (56.25, 1.00, 52.10, 17.37),
    (100.00, 11.40, 110.42, 38.81),
    (231.25, 36.67, 175.00, 58.33),
    (362.50, 67.67, 162.50, 54.17),
    (463.00, 74.00, 135.33, 45.11),
    (497.00, 4.50, 24.50, 8.17),
    (611.50, 6.80, 41.50, 13.83),
    (691.67, 4.60, 155.00, 51.67),
    (793.67, 4.20, 59.50, 19.83),
    (835.50, 4.50, 64.30, 21.43),
    (930.00, 2.70, 150.00, 50.00),
    (1080.00, 3.10, 91.00, 30.33),
    (1215.00, 3.00, 160.00, 53.33),
)
_LIGHT_CM_PER_PS = 0.0299792458


class Raman(eqx.Module):
    """The response (1 − f)·δ(T) + f·h(T) to the power.

    Args:
        fraction: f, from 0 to 1.
        response: h, as a function of an array of times from 0 on, in ps. It is scaled to a unit
            integral, and must have died away by 32 ps.

    Example:
        >>> silica = optics.Raman(0.18, lambda t: np.exp(-t / 0.032) * np.sin(t / 0.0122))
        >>> print(silica.fraction)
        0.18
    """

    fraction: Numeric
    response: Any

    def __init__(self, fraction: ArrayLike, response: Callable[[np.ndarray], ArrayLike]) -> None:
        share = real_scalar(fraction, "fraction")
        self.fraction = require(
            share, (share >= 0) & (share <= 1), "fraction must be from 0 to 1", "silica's is 0.18"
        )
        self.response = as_pytree(
            function_argument(
                response, "response", "lambda t: np.exp(-t / 0.032) * np.sin(t / 0.0122)"
            )
        )

    def __repr__(self) -> str:
        return f"Raman({brief(self.fraction)}, <{label_of(self.response)}>)"


def blow_wood(t_ps: np.ndarray) -> np.ndarray:
    scale = (_PERIOD_PS**2 + _DECAY_PS**2) / (_PERIOD_PS * _DECAY_PS**2)
    return scale * np.exp(-t_ps / _DECAY_PS) * np.sin(t_ps / _PERIOD_PS)


def lin_agrawal(t_ps: np.ndarray) -> np.ndarray:
    return 0.75 * blow_wood(t_ps) + _anisotropic_part(t_ps)


def _anisotropic_part(t_ps: np.ndarray) -> np.ndarray:
    boson_peak = (2 * _BOSON_PS - t_ps) / _BOSON_PS**2 * np.exp(-t_ps / _BOSON_PS)
    return 0.04 * blow_wood(t_ps) + 0.21 * boson_peak


def hollenbeck_cantrell(t_ps: np.ndarray) -> np.ndarray:
    s = math.pi * _LIGHT_CM_PER_PS * t_ps
    return np.sum(
        [
            a * np.exp(-lorentz * s - (gauss * s) ** 2 / 4) * np.sin(2 * nu * s)
            for nu, a, gauss, lorentz in _MODES
        ],
        axis=0,
    )


_MODELS = {blow_wood: 0.18, lin_agrawal: 0.245, hollenbeck_cantrell: 0.18}


def known_raman(raman: Any) -> Raman | None:
    if raman is None or isinstance(raman, Raman):
        return raman
    by_name = {model.__name__: model for model in _MODELS}
    model = by_name[one_of(raman, "raman, unless it is None or a Raman,", tuple(by_name))]
    return Raman(_MODELS[model], model)


@promotes_like_numpy
def transfer(raman: Raman, window_ps: Numeric, nt: int) -> Numeric:
    """The factor on each mode of the power, in the order of an FFT."""
    model = getattr(raman.response, "func", None)
    samples = (
        _of_model(model) if any(model is known for known in _MODELS) else _sampled(raman.response)
    )
    return 1 - raman.fraction + raman.fraction * _transformed(samples, window_ps, nt)


@promotes_like_numpy
def polarized_transfers(raman: Raman | None, window_ps: Numeric, nt: int) -> tuple[Numeric, ...]:
    """The factors on S₀ and on Stokes's other parameters, which add up as a + b/2 to `transfer`."""
    if raman is None:
        return np.float64(2 / 3), np.float64(2 / 3)
    of_others = 2 / 3 * (1 - raman.fraction)
    if getattr(raman.response, "func", None) is lin_agrawal:
        anisotropic = 0.25 * _transformed(_of_model(_anisotropic_part), window_ps, nt)
        of_others = of_others + raman.fraction * anisotropic
    return transfer(raman, window_ps, nt) - of_others / 2, of_others


@functools.cache
def _of_model(model: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Without the tail that is lost in rounding."""
    samples = _sampled(model)
    return samples[: np.flatnonzero(abs(samples) > 1e-17)[-1] + 1]


def _sampled(response: Callable[[np.ndarray], Any]) -> Numeric:
    """Times the weights of a quadrature, and with a sum of 1."""
    times = _STEP_PS * np.arange(_SAMPLES)
    values = real_array(
        called(response, times, "Raman's response", "time in ps"), "Raman's response"
    )
    if values.shape != times.shape:
        raise ValueError(
            f"Raman's response must return one value for each time, so shape {times.shape}, "
            f"got shape {values.shape}"
        )
    sizes = abs(values)
    values = values * np.pad(gregory(_CORRECTED), (0, _SAMPLES - _CORRECTED), constant_values=1)
    total = values.sum()
    fits = (sizes[-1000:].sum() < 1e-7 * abs(total)) & (sizes[:4].sum() < 0.5 * sizes.sum())
    rule = "Raman's response must last more than a femtosecond, die away by 32 ps and not sum to 0"
    return require(values, fits, rule, "it gets the time in picoseconds") / total


def _transformed(samples: Numeric, window_ps: Numeric, nt: int) -> Numeric:
    """Σ samples[n]·e^{−ikθn} for each mode k, as a convolution by 2kn = k² + n² − (k − n)²."""
    xp, count, modes = namespace(samples, window_ps), len(samples), nt // 2 + 1
    theta, length = 2 * math.pi * _STEP_PS / window_ps, 1 << (count + modes).bit_length()
    lags = np.arange(length, dtype=float)
    chirp = xp.exp(0.5j * theta * np.where(lags < modes, lags, length - lags) ** 2)
    own = samples * xp.exp(-0.5j * theta * lags[:count] ** 2)
    found = xp.fft.ifft(xp.fft.fft(own, length) * xp.fft.fft(chirp))[:modes] * chirp[:modes].conj()
    found = xp.where(theta * lags[:modes] < math.pi, found, 0)  # beyond that, it would repeat
    return xp.concatenate([found, found[1 : nt - modes + 1][::-1].conj()])
