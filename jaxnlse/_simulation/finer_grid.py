"""A field and an equation on a grid of twice the points, where an odd nt gains one on the left."""

import functools
from typing import Any

import numpy as np

from .._model.equation import Integrable
from .._model.functions import StandIn
from .._model.generalized import Generalized, arguments_of, assembled
from .._model.on_grid import equation_at
from .._model.resolution import tail_and_peak
from .._support.checks import Numeric, namespace
from .._support.digits import WORKING_DIGITS, each, working_digits
from .._support.quadrature import interpolating_weights

_STENCIL = 8
# Midway between points, a polynomial through that many errs by this share of the next difference.
_MIDWAY_ERROR = 1e-3


def finer_field(psi: np.ndarray) -> np.ndarray:
    """It may be an object array of `flint.acb`, and then keeps its digits."""
    return _interleaved(
        psi, (_precise_midpoints if psi.dtype == object else _periodic_midpoints)(psi)
    )


def finer_equation(equation: Any) -> Any:
    """Arrays are interpolated, and functions will be read again."""
    if isinstance(equation, Integrable | StandIn):
        return equation
    if not isinstance(equation, Generalized):
        return functools.wraps(equation)(lambda x: finer_equation(equation_at(equation, x)))
    arguments = arguments_of(equation)
    for name in ("potential", "pump"):
        if getattr(arguments[name], "ndim", 0) == 1:
            arguments[name] = _finer_samples(arguments[name])
    return assembled(arguments)


def _finer_samples(values: Numeric) -> Numeric:
    """They need not be periodic, so the way that promises the smaller error is taken."""
    xp, nt = namespace(values), len(values)
    between = _periodic_midpoints(values)
    between = between if values.dtype.kind == "c" else between.real
    if nt > _STENCIL:
        local_error = _MIDWAY_ERROR * abs(xp.diff(values, _STENCIL)).max()
        is_better = local_error < tail_and_peak(values)[0] / np.sqrt(nt)
        between = xp.where(is_better, _local_midpoints(values), between)
    return _interleaved(values, between)


def _periodic_midpoints(values: Numeric) -> Numeric:
    xp, nt = namespace(values), values.shape[-1]
    half_shift = np.exp(1j * np.pi * np.fft.fftfreq(nt))
    if nt % 2 == 0:
        half_shift[nt // 2] = 0  # the highest mode is taken as a cosine
    return xp.fft.ifft(xp.fft.fft(values) * half_shift)


def _precise_midpoints(psi: np.ndarray) -> np.ndarray:
    """As above, for an even nt."""
    nt, between = psi.shape[-1], np.empty_like(psi)
    with working_digits(WORKING_DIGITS) as flint:
        indices = np.fft.ifftshift(np.arange(nt) - nt // 2)
        half_shift = each(lambda k: (flint.acb(k) / nt).exp_pi_i() * int(2 * k != -nt), indices)
        for member in np.ndindex(psi.shape[:-1]):
            modes = half_shift * flint.acb.dft(list(psi[member]))
            between[member] = flint.acb.dft(list(modes), inverse=True)
    return between


def _local_midpoints(values: Numeric) -> Numeric:
    nt, stencil = len(values), np.arange(_STENCIL)
    places = np.arange(nt) + 0.5
    places[-1] -= nt * (nt % 2)
    firsts = np.clip(np.ceil(places).astype(int) - _STENCIL // 2, 0, nt - _STENCIL)
    return (
        interpolating_weights(stencil, places - firsts) * values[firsts[:, None] + stencil]
    ).sum(1)


def _interleaved(values: Numeric, between: Numeric) -> Numeric:
    xp, nt = namespace(values), values.shape[-1]
    doubled = xp.stack([values, between], axis=-1).reshape(*values.shape[:-1], 2 * nt)
    return xp.roll(doubled, nt % 2, axis=-1)
