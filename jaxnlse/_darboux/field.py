"""The compiled core: the field on a grid or at points, a cache-sized block at a time."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._support.numerics.elementary import phasor
from .._tracing.compiling.compiled import compiled
from .._tracing.promotion import entry_point
from .arithmetic.series import Series
from .arithmetic.split import Split, once
from .eigenfunctions import Eigenfunctions, eigenfunctions
from .level import Level, level_slope
from .problem import Problem
from .recursion import levels

_T = TypeVar("_T")

# How many numbers one array of a block may hold. Larger arrays leave the cache, and XLA splits
# them among threads, whose hand-over costs more than it saves.
_BLOCK = 2048
_FEWEST_POINTS = 256


class Prepared(NamedTuple):
    problem: Problem
    eigenfunctions: Eigenfunctions

    def profile(self, tau: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The seed's u and u', from the tables if it has any."""
        return (self.eigenfunctions.periodic or self.problem.seed).profile(tau)


class Stack(NamedTuple):
    """Everything at some points: the seed, its slope in t, and the levels above it."""

    u: Any
    slope: Any
    levels: Level


@compiled
def prepare(problem: Problem) -> Prepared:
    problem = problem.by_descending_height()
    return Prepared(problem, eigenfunctions(problem))


@compiled
def on_grid(prepared: Prepared, x: jax.Array, t: jax.Array) -> jax.Array:
    """The field, shape (len(x), len(t))."""
    total_points = len(x) * len(t)

    def strip(t: jax.Array) -> Split:
        at = _stacks(prepared, t, total_points)
        return lax.map(jax.checkpoint(lambda x: _envelope(at(x)), prevent_cse=False), x)

    return _with_carrier(prepared, _in_blocks(strip, prepared.problem, t).joined(), x[:, None])


@compiled
def at_points(prepared: Prepared, x: jax.Array, t: jax.Array) -> jax.Array:
    """The field at flat `x` and `t` of one length."""
    return _t_derivatives(prepared, x, t, order=0)[0]


@compiled(hasty=True)
def at_few_points(prepared: Prepared, x: jax.Array, t: jax.Array) -> jax.Array:
    """`at_points` for a check, which has too little work to repay a careful compilation."""
    return at_points(prepared, x, t)


@eqx.filter_custom_jvp
def _t_derivatives(prepared: Prepared, x: jax.Array, t: jax.Array, *, order: int) -> jax.Array:
    """ψ, ψ_t, … up to `order`, stacked.

    Nested autodiff would triple the program with each derivative, and the hierarchy needs many.
    The levels obey a small ODE in t, whose Taylor series gives them all at once.
    """
    return _derivatives_by_series(prepared, x, t, order)


@_t_derivatives.def_jvp
@entry_point
def _t_derivatives_jvp(primals: Any, tangents: Any, *, order: int) -> tuple[Any, Any]:
    *others, t_tangent = tangents
    if jax.tree.leaves(others):
        return eqx.filter_jvp(_derivatives_by_series, primals, tangents, order=order)
    derivatives = _t_derivatives(*primals, order=order + 1)
    return derivatives[:-1], derivatives[1:] * t_tangent.astype(complex)


def _derivatives_by_series(prepared: Prepared, x: jax.Array, t: jax.Array, order: int) -> jax.Array:
    total_points = len(t)

    def block(x: jax.Array, t: jax.Array) -> jax.Array:
        stack = _stack_at(prepared, x, t, total_points)
        if order == 0:
            return _envelope(stack).joined()[None]
        series = _taylor_series(stack, prepared.problem.seed.k0, order + 1)
        factorials = np.array([[math.factorial(k)] for k in range(order + 1)], dtype=complex)
        envelope = series.u.terms[:, 0] - 2 * series.levels.b.terms.sum(axis=1)
        return envelope * factorials

    return _with_carrier(prepared, _in_blocks(block, prepared.problem, x, t), x)


def _taylor_series(stack: Stack, k0: Any, length: int) -> Stack:
    """The stack's series in t, by Picard's iteration: each integral makes one more term right."""
    a, b = (part.joined() for part in stack.levels)
    centre = Stack(stack.u[None] + 0j, stack.slope[None] + 0j, Level(a, b))
    divisors = np.arange(1, length + 1, dtype=complex)[:, None, None]

    def integral(start: jax.Array, slope: Series) -> Series:
        return Series(slope.terms / divisors).raised() + start

    def improved(series: Stack, _: None) -> tuple[Stack, None]:
        u, slope, level = series
        below = u - level.b.map(lambda b: 2 * (jnp.cumsum(b, axis=1) - b))
        slopes = Stack(slope, (u * (k0 + 0j) - u * u * u) * 2, level_slope(level, below))
        return jax.tree.map(integral, centre, slopes), None

    constant = jax.tree.map(lambda z: Series(jnp.zeros((length, *z.shape), complex)) + z, centre)
    return lax.scan(improved, constant, length=length - 1)[0]


def _stacks(prepared: Prepared, t: jax.Array, total_points: int) -> Callable[[jax.Array], Stack]:
    """The stack as a function of x. What depends on t alone is computed here, once."""
    problem, drift = prepared.problem, prepared.problem.motion.drift

    def along(tau: jax.Array) -> Callable[[jax.Array], Stack]:
        profile, vectors = prepared.profile(tau), prepared.eigenfunctions.along(tau)
        return lambda x: Stack(*profile, levels(vectors(x), problem, total_points))

    return along(t) if drift is None else lambda x: along(t + drift * x)(x)


@compiled(static=["total_points"])
def _stack_at(prepared: Prepared, x: jax.Array, t: jax.Array, total_points: int) -> Stack:
    return _stacks(prepared, t, total_points)(x)


def _envelope(stack: Stack) -> Split:
    added = jax.tree.map(lambda b: -2 * b.sum(axis=0), stack.levels.b)
    return added + stack.u


def _with_carrier(prepared: Prepared, envelope: jax.Array, x: jax.Array) -> jax.Array:
    return envelope * once(lambda: phasor(prepared.problem.motion.carrier * x))


def _in_blocks(function: Callable[..., _T], problem: Problem, *axes: jax.Array) -> _T:
    """`function` of equal slices of flat `axes`, joined along the last axis of its results."""
    count, per_point = len(axes[0]), len(problem.eigenvalues) * max(problem.multiplicities)
    blocks = math.ceil(count / max(_FEWEST_POINTS, 2 ** round(math.log2(_BLOCK / per_point))))
    if blocks <= 1:
        return function(*axes)
    padding = -count % blocks
    sliced = [jnp.pad(axis, (0, padding), mode="edge").reshape(blocks, -1) for axis in axes]
    block = jax.checkpoint(lambda part: function(*part), prevent_cse=False)

    def joined(results: jax.Array) -> jax.Array:
        return jnp.moveaxis(results, 0, -2).reshape(*results.shape[1:-1], -1)[..., :count]

    return jax.tree.map(joined, lax.map(block, sliced))
