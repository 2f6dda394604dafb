"""A field and an equation on a grid of twice the points, where an odd nt gains one on the left."""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np

from .._model.box import Box
from .._model.equation import Integrable
from .._model.functions import StandIn, as_pytree
from .._model.generalized import Generalized, arguments_of, assembled
from .._model.on_grid import equation_at
from .._model.resolution import tail_and_peak
from .._model.space import Space
from .._support.checks import Numeric, namespace
from .._support.digits import WORKING_DIGITS, each, working_digits
from .._support.quadrature import interpolating_weights

_STENCIL = 8
# Midway between points, a polynomial through that many errs by this share of the next difference.
_MIDWAY_ERROR = 1e-3
_PLACES_TRIED = 9


def finer_field(psi: np.ndarray) -> np.ndarray:
    """It may be an object array of `flint.acb`, and then keeps its digits."""
    return _interleaved(
        psi, (_precise_midpoints if psi.dtype == object else _periodic_midpoints)(psi)
    )


def finer_equation(equation: Any, box: Box, peak: float) -> Any:
    """Arrays are interpolated, and functions will be read again. `peak` is the largest |ψ|²."""
    if isinstance(equation, Integrable | StandIn):
        return equation
    if isinstance(equation, Generalized):
        return _finer(equation, _is_tied_to_grid(equation.nonlinearity, box.nt, peak))
    places = np.asarray(box.x)[np.linspace(0, box.nx - 1, _PLACES_TRIED).astype(int)]
    tied = any(
        _is_tied_to_grid(equation_at(equation, x).nonlinearity, box.nt, peak) for x in places
    )
    return functools.wraps(equation)(lambda x: _finer(equation_at(equation, x), tied))


def _finer(equation: Generalized, tied_to_grid: bool) -> Generalized:
    arguments = arguments_of(equation)
    for name in ("potential", "pump"):
        if getattr(arguments[name], "ndim", 0) == 1:
            arguments[name] = _finer_samples(arguments[name])
    if tied_to_grid:
        arguments["nonlinearity"] = as_pytree(
            functools.partial(_from_own_grid, equation.nonlinearity)
        )
    return assembled(arguments)


def _is_tied_to_grid(nonlinearity: Any, nt: int, peak: float) -> bool:
    """Whether it is another medium on twice the points, as one that averages neighbours is."""
    if not callable(nonlinearity):
        return False
    turns = np.pi * np.arange(2 * nt) / nt
    probe = jnp.asarray(peak * (2.2 + np.cos(turns + 1) + np.cos(-(-nt // 8) * turns)) / 4.2)
    own = np.broadcast_to(nonlinearity(_own_points(probe)), nt)
    try:
        finer = _own_points(np.broadcast_to(nonlinearity(probe), 2 * nt))
    except (TypeError, ValueError, IndexError):  # it holds an array of nt points
        return True
    rounding = 1e3 * jnp.finfo(probe.dtype).eps * abs(np.nan_to_num(own)).max()
    return not np.allclose(finer, own, rtol=0, atol=rounding, equal_nan=True)


def _from_own_grid(nonlinearity: Any, intensity: Numeric) -> Numeric:
    """Its response on the grid that it was written for, interpolated."""
    own = _own_points(intensity)
    response = jnp.broadcast_to(nonlinearity(own), own.shape)
    return _interleaved(response, _periodic_midpoints(response))


def _own_points(values: Numeric) -> Numeric:
    return values[len(values) // 2 % 2 :: 2]


def _finer_samples(values: Numeric) -> Numeric:
    """They need not be periodic, so the way that promises the smaller error is taken."""
    xp, nt = namespace(values), len(values)
    between = _periodic_midpoints(values)
    if nt > _STENCIL:
        local_error = _MIDWAY_ERROR * abs(xp.diff(values, _STENCIL)).max()
        space = Space.of_row(values)
        is_better = local_error < tail_and_peak(space, space.fft(values))[0] / np.sqrt(nt)
        between = xp.where(is_better, _local_midpoints(values), between)
    return _interleaved(values, between)


def _periodic_midpoints(values: Numeric) -> Numeric:
    xp, nt = namespace(values), values.shape[-1]
    half_shift = np.exp(1j * np.pi * np.fft.fftfreq(nt))
    if nt % 2 == 0:
        half_shift[nt // 2] = 0  # the highest mode is taken as a cosine
    between = xp.fft.ifft(xp.fft.fft(values) * half_shift)
    return between if values.dtype.kind == "c" else between.real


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
