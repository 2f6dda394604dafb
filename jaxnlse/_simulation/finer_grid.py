"""A field and an equation on a grid of twice the points."""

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
from .._space.axis import Axis
from .._space.box import Box, axes_of, grid_of
from .._space.interpolation import STENCIL
from .._space.periodic import Periodic
from .._space.resolution import tail_and_peak
from .._space.space import FieldSpace
from .._support.aliases import Array
from .._support.checks import namespace
from .._support.members import replaced
from .._support.numerics.digits import WORKING_DIGITS, each, working_digits

# Midway between points, a local polynomial errs by this share of the next difference.
_MIDWAY_ERROR = 1e-3
_PLACES_TRIED = 9
# Polynomials miss a function that the grid resolves by less than this share of its largest second
# difference. For a wave of three points to a period it is 4 %.
_SHARE_OF_BEND = 0.05


def finer_box(box: Box) -> Box:
    return replaced(box, nt=jax.tree.map(lambda size: 2 * size, box.nt))


def finer_field(psi: np.ndarray, box: Box) -> np.ndarray:
    """It may be an object array of `flint.acb`, and then keeps its digits."""
    way = _with_digits if psi.dtype == object else _by_modes
    return np.asarray(_regridded(psi, box, finer_box(box), way))


def coarser_field(psi: Array, box: Box) -> Array:
    """From the finer grid, at the box's own points."""
    return _regridded(psi, finer_box(box), box, _by_modes)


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
    if not isinstance(given := getattr(reading, "given", None), Stated) or box.nt <= STENCIL:
        return False

    def has_any(argument: Argument) -> bool:
        try:
            values = np.asarray(values_of(argument.value, finer_box(box).t, argument.name))
        except (TypeError, ValueError, IndexError):  # it holds an array of nt points
            return False
        if not values.ndim:
            return False
        samples = np.asarray(values_of(argument.value, box.t, argument.name))
        missed = abs(values - axes_of(box)[0].interpolated(samples, 2 * box.nt))[1:-1].max()
        rounding = 1e3 * np.finfo(values.dtype).eps * abs(values).max()
        return bool(missed > _SHARE_OF_BEND * abs(np.diff(samples, 2)).max() + rounding)

    functions = (
        argument for argument in all_arguments(given) if argument.name in ("potential", "pump")
    )
    return any(has_any(argument) for argument in functions if callable(argument.value))


def _finer(equation: Stated, box: Box, tied_to_grid: set[str]) -> Stated:
    def finer(argument: Argument) -> Any:
        if argument.name in ("potential", "pump") and getattr(argument.value, "ndim", 0) > 0:
            values = on_the_points(argument.value, argument.name, box)
            return _regridded(values, box, finer_box(box), _by_the_better)
        if argument.title not in tied_to_grid:
            return argument.value
        rest = [Space(box)] if argument.name == "term" else []
        return as_pytree(lambda values, *_: _from_own_grid(argument.value, box, values, *rest))

    return with_arguments(equation, finer)


def _tied_to_grid(equation: Stated, box: Box, peak: float) -> set[str]:
    """The titles of the functions that serve only the box's own."""

    def is_tied(argument: Argument) -> bool:
        if argument.name == "nonlinearity":
            return _is_another_medium(argument.value, box, peak)
        components = components_of(equation) if argument.component is None else ()
        return argument.name == "term" and fails_on(finer_box(box), argument.value, components)

    return {
        argument.title
        for argument in all_arguments(equation)
        if callable(argument.value) and is_tied(argument)
    }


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
    every_other = (slice(None, None, 2),) * probe.ndim
    coarse = np.broadcast_to(nonlinearity(probe[every_other]), grid_of(box))
    try:
        finer = np.broadcast_to(nonlinearity(probe), probe.shape)[every_other]
    except (TypeError, ValueError, IndexError):  # it holds an array of nt points
        return True
    rounding = 1e3 * jnp.finfo(probe.dtype).eps * abs(np.nan_to_num(coarse)).max()
    return not np.allclose(finer, coarse, rtol=0, atol=rounding, equal_nan=True)


def _from_own_grid(function: Any, box: Box, values: Array, *rest: Any) -> Array:
    """Its result on the grid that it was written for, interpolated."""
    way = _by_modes if jnp.iscomplexobj(values) else _as_an_intensity
    coarse = _regridded(values, finer_box(box), box, way)
    result = jnp.broadcast_to(jnp.asarray(function(coarse, *rest)), coarse.shape)
    return _regridded(result, box, finer_box(box), way)


def _regridded(values: Array, box: Box, onto: Box, way: Callable[[Axis, Any, int], Array]) -> Array:
    """Each axis comes last in turn."""
    for axis, size in zip(axes_of(box)[::-1], grid_of(onto)[::-1], strict=True):
        values = way(axis, values, size)
        values = namespace(values).moveaxis(values, -1, -len(box.names))
    return values


def _by_modes(axis: Axis, values: Array, size: int) -> Array:
    return axis.resampled(values, size)


def _as_an_intensity(axis: Axis, values: Array, size: int) -> Array:
    """It is periodic if the field is, but meets no condition at a wall."""
    return axis.resampled(values, size) if axis.is_periodic else axis.interpolated(values, size)


def _by_the_better(axis: Axis, values: Array, size: int) -> Array:
    """Samples need not be periodic, so the way that promises the smaller error is taken."""
    if not axis.is_periodic or axis.size <= STENCIL:
        return _as_an_intensity(axis, values, size)
    xp, space = namespace(values), FieldSpace.of_row(values)
    local_error = _MIDWAY_ERROR * abs(xp.diff(values, STENCIL)).max()
    is_better = local_error < tail_and_peak(space, space.fft(values))[0].max() / axis.size**0.5
    return xp.where(is_better, axis.interpolated(values, size), axis.resampled(values, size))


def _with_digits(axis: Axis, psi: np.ndarray, size: int) -> Array:
    """As `Periodic.resampled`, for an even nt."""
    assert isinstance(axis, Periodic)
    nt, between = axis.size, np.empty_like(psi)
    with working_digits(WORKING_DIGITS) as flint:
        shift = each(lambda k: (flint.acb(k) / nt).exp_pi_i() * int(2 * k != -nt), axis.periods)
        for member in np.ndindex(psi.shape[:-1]):
            modes = shift * flint.acb.dft(list(psi[member]))
            between[member] = flint.acb.dft(list(modes), inverse=True)
    return axis.interleaved(psi, between)
