"""A problem's field, from the kernel if `lanes` is not None, and otherwise in pure JAX."""

from typing import Any

import jax

from .._support.checks import Numeric
from .._tracing.native_call import native_call
from .bands import on_grid_in_bands
from .field import at_points, on_grid, prepare
from .kernel.solitons import solitons
from .problem import Problem


def field_on_grid(problem: Problem, x: Numeric, t: Numeric, lanes: int | None) -> jax.Array:
    if lanes is None:
        return on_grid_in_bands(prepare(problem), x, t)
    return _natively(problem, x, t, (len(x), len(t)), lanes)


def field_at_points(problem: Problem, x: Numeric, t: Numeric, lanes: int | None) -> jax.Array:
    """For flat `x` and `t` of one length."""
    if lanes is None:
        return at_points(prepare(problem), x, t)
    return _natively(problem, x, t, (len(t),), lanes)


def _natively(problem: Problem, x: Any, t: Any, shape: tuple[int, ...], lanes: int) -> jax.Array:
    return native_call(
        _plain,
        solitons,
        jax.ShapeDtypeStruct(shape, complex),
        problem,
        x,
        t,
        shape=shape,
        lanes=lanes,
    )


def _plain(problem: Problem, x: Any, t: Any, shape: tuple[int, ...], lanes: int) -> jax.Array:
    return (on_grid if len(shape) == 2 else at_points)(prepare(problem), x, t)
