"""The delayed part of the nonlinearity."""

import functools
import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from ..._model.functions import as_pytree, label_of
from ..._space.box import brief
from ..._support.aliases import Array
from ..._support.checks import function_argument, one_of, real_scalar, require
from ..._tracing.constants import fresh
from .response_samples import Piece, Samples, sampled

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
            integral, and may ring however fast as long as it dies away.

    Example:
        >>> silica = optics.Raman(0.18, lambda t: np.exp(-t / 0.032) * np.sin(t / 0.0122))
        >>> print(silica.fraction)
        0.18
    """

    fraction: Array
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


def samples_of(raman: Raman) -> tuple[Samples, Samples | None]:
    """Of h, and of its anisotropic part if it has one."""
    model = getattr(raman.response, "func", None)
    if any(model is known for known in _MODELS):
        return fresh(_of_model(model))
    return sampled(raman.response), None


@functools.cache
def _of_model(model: Callable[[np.ndarray], np.ndarray]) -> tuple[Samples, Samples | None]:
    if model is not lin_agrawal:
        return sampled(model), None
    return sampled(model), [Piece(step, values / 4) for step, values in sampled(_anisotropic_part)]
