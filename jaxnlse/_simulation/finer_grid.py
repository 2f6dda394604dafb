"""A field and an equation on a grid of twice the points, where an odd nt gains one on the left."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._model.coupled import Argument, Stated, all_arguments, with_arguments
from .._model.equation import Integrable
from .._model.functions import StandIn, as_pytree
from .._model.on_grid import components_of, equation_at
from .._model.sampling import on_the_points, values_of
from .._model.term_space import Space
from .._space.box import Box, grid_of
from .._space.resolution import tail_and_peak
from .._space.space import FieldSpace
from .._support.checks import Numeric, namespace
from .._support.members import replaced
from .._support.numerics.digits import WORKING_DIGITS, each, working_digits
from .._support.numerics.quadrature import interpolating_weights

_STENCIL = 8
# Midway between points, a polynomial through that many errs by this share of the next difference.
_MIDWAY_ERROR = 1e-3
_PLACES_TRIED = 9
# Polynomials miss a function that the grid resolves by less than this share of its largest second
# difference. For a wave of three points to a period it is 4 %.
_SHARE_OF_BEND = 0.05


def finer_box(box: Box) -> Box:
    return replaced(box, nt=jax.tree.map(lambda size: 2 * size, box.nt))


def finer_field(psi: np.ndarray, box: Box) -> np.ndarray:
    """It may be an object array of `flint.acb`, and then keeps its digits."""
    return _refined(psi, box, _precise_midpoints if psi.dtype == object else _periodic_midpoints)


def own_points(values: Numeric, box: Box) -> Numeric:
    """Of values on the finer grid, those on the box's."""
    return values[(..., *(slice(size % 2, None, 2) for size in grid_of(box)))]


def finer_equation(equation: Any, box: Box, peak: float) -> Any:
    """Arrays are interpolated, and functions will be read again. `peak` is the largest |ψ|²."""
    if isinstance(equation, Integrable | StandIn):
        return equation
    if isinstance(equation, Stated):
        return _finer(equation, box, _tied_to_grid(equation, box, peak))
    places = np.asarray(box.x)[np.linspace(0, box.nx - 1, _PLACES_TRIED).astype(int)]
    tied = set().union(*(_tied_to_grid(equation_at(equation, x), box, peak) for x in places))
    return functools.wraps(equation)(lambda x: _finer(equation_at(equation, x), box, tied))


def has_features_between_points(reading: Any, box: Box) -> bool:
    """Whether a function for the potential or the pump has any that a line's samples miss."""
    if not isinstance(given := getattr(reading, "given", None), Stated) or box.nt <= _STENCIL:
        return False

    def has_any(own: Argument) -> bool:
        try:
            values = np.asarray(values_of(own.value, finer_box(box).t, own.name))
        except (TypeError, ValueError, IndexError):  # it holds an array of nt points
            return False
        if not values.ndim:
            return False
        samples = own_points(values, box)
        missed = abs(values - _refined(samples, box, _local_midpoints))[1:-1].max()
        rounding = 1e3 * np.finfo(values.dtype).eps * abs(values).max()
        return bool(missed > _SHARE_OF_BEND * abs(np.diff(samples, 2)).max() + rounding)

    functions = (own for own in all_arguments(given) if own.name in ("potential", "pump"))
    return any(has_any(own) for own in functions if callable(own.value))


def _finer(equation: Stated, box: Box, tied_to_grid: set[str]) -> Stated:
    def finer(own: Argument) -> Any:
        if own.name in ("potential", "pump") and getattr(own.value, "ndim", 0) > 0:
            return _refined(on_the_points(own.value, own.name, box), box, _best_midpoints)
        if own.title not in tied_to_grid:
            return own.value
        rest = [Space(box)] if own.name == "term" else []
        return as_pytree(lambda values, *_: _from_own_grid(own.value, box, values, *rest))

    return with_arguments(equation, finer)


def _tied_to_grid(equation: Stated, box: Box, peak: float) -> set[str]:
    """The titles of the functions that serve only the box's own."""

    def is_tied(own: Argument) -> bool:
        if own.name == "nonlinearity":
            return _is_another_medium(own.value, box, peak)
        components = components_of(equation) if own.component is None else ()
        return own.name == "term" and fails_on(finer_box(box), own.value, components)

    return {own.title for own in all_arguments(equation) if callable(own.value) and is_tied(own)}


def fails_on(box: Box, term: Any, components: tuple[int, ...]) -> bool:
    """As one does that holds an array of another length."""
    field = jax.ShapeDtypeStruct((*components, *grid_of(box)), jnp.result_type(complex))
    try:
        return (
            jax.eval_shape(lambda psi: jnp.asarray(term(psi, Space(box))), field).shape
            != field.shape
        )
    except (TypeError, ValueError, IndexError):
        return True


def _is_another_medium(nonlinearity: Any, box: Box, peak: float) -> bool:
    """On twice the points, as one that averages neighbours is."""

    def wave(nt: int) -> np.ndarray:
        turns = np.pi * np.arange(2 * nt) / nt
        return (2.2 + np.cos(turns + 1) + np.cos(-(-nt // 8) * turns)) / 4.2

    probe = jnp.asarray(peak * functools.reduce(np.multiply.outer, map(wave, grid_of(box))))
    own = np.broadcast_to(nonlinearity(own_points(probe, box)), grid_of(box))
    try:
        finer = own_points(np.broadcast_to(nonlinearity(probe), probe.shape), box)
    except (TypeError, ValueError, IndexError):  # it holds an array of nt points
        return True
    rounding = 1e3 * jnp.finfo(probe.dtype).eps * abs(np.nan_to_num(own)).max()
    return not np.allclose(finer, own, rtol=0, atol=rounding, equal_nan=True)


def _from_own_grid(function: Any, box: Box, values: Numeric, *rest: Any) -> Numeric:
    """Its result on the grid that it was written for, interpolated."""
    own = own_points(values, box)
    result = jnp.broadcast_to(jnp.asarray(function(own, *rest)), own.shape)
    return _refined(result, box, _periodic_midpoints)


def _refined(values: Numeric, box: Box, midpoints: Callable[[Numeric], Numeric]) -> Numeric:
    """Each axis comes last in turn."""
    for _ in box.names:
        values = _interleaved(values, midpoints(values))
        values = namespace(values).moveaxis(values, -1, -len(box.names))
    return values


def _best_midpoints(values: Numeric) -> Numeric:
    """Samples need not be periodic, so the way that promises the smaller error is taken."""
    xp, nt = namespace(values), values.shape[-1]
    between = _periodic_midpoints(values)
    if nt <= _STENCIL:
        return between
    local_error = _MIDWAY_ERROR * abs(xp.diff(values, _STENCIL)).max()
    space = FieldSpace.of_row(values)
    is_better = local_error < tail_and_peak(space, space.fft(values))[0].max() / np.sqrt(nt)
    return xp.where(is_better, _local_midpoints(values), between)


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
    nt, stencil = values.shape[-1], np.arange(_STENCIL)
    places = np.arange(nt) + 0.5
    places[-1] -= nt * (nt % 2)
    firsts = np.clip(np.ceil(places).astype(int) - _STENCIL // 2, 0, nt - _STENCIL)
    return (
        interpolating_weights(stencil, places - firsts) * values[..., firsts[:, None] + stencil]
    ).sum(-1)


def _interleaved(values: Numeric, between: Numeric) -> Numeric:
    xp, nt = namespace(values), values.shape[-1]
    doubled = xp.stack([values, between], axis=-1).reshape(*values.shape[:-1], 2 * nt)
    return xp.roll(doubled, nt % 2, axis=-1)
