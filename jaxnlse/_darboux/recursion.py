"""All the levels at a block of points. Their order changes only the rounding error."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .._support.numerics.elementary import power
from .arithmetic.series import Series
from .arithmetic.split import Split, choose, largest_part, once
from .eigenfunctions import Vectors
from .level import Level, dressed, level_of
from .problem import Problem

# Taking the levels in one order at every point is several times faster than choosing an order for
# each point, but rounding ruins it somewhere between 32 and 64 eigenvalues.
_MOST_IN_FIXED_ORDER = 16
# The fixed order compiles every level separately. Beyond a few eigenvalues, only many points repay
# that wait.
_FEW_EIGENVALUES, _MANY_POINTS = 4, 2**15


def levels(vectors: Vectors, problem: Problem, total_points: int) -> Level:
    """Each of shape (levels, points of this block), in the order taken."""
    if is_pivoted(problem, total_points):
        return pivoted(vectors, problem.eigenvalues, problem.multiplicities)
    return _in_fixed_order(vectors, problem.eigenvalues)


def is_pivoted(problem: Problem, total_points: int) -> bool:
    most = _MOST_IN_FIXED_ORDER if total_points >= _MANY_POINTS else _FEW_EIGENVALUES
    return not problem.order == len(problem.eigenvalues) <= most


def _in_fixed_order(vectors: Vectors, eigenvalues: jax.Array) -> Level:
    """In the order given, which is by descending Im λ."""
    # In units of the largest eigenvalue, the vectors can neither overflow nor vanish.
    unit = largest_part(Split.of(eigenvalues)).max()
    column = Split.of(eigenvalues[:, None]) * (1 / unit)
    r, s = (part.terms[0] for part in once(_tilted, vectors, 0.0))
    taken = []
    for _ in eigenvalues:
        level, column, r, s = once(_first_level, column, r, s)
        taken.append(level)
    return jax.tree.map(lambda *parts: unit * jnp.stack(parts), *taken)


def _first_level(column: Split, r: Split, s: Split) -> tuple[Level, Split, Split, Split]:
    level = _level(column[0], r[0], s[0])
    return level, column[1:], *dressed(level, column[1:], r[1:], s[1:])


class _Pool(NamedTuple):
    """The vectors not yet used up.

    At the edge of a large gas a component that will decide the field starts far below the smallest
    float. So s is held 2^hidden times too large, or r 2^−hidden times where `hidden` is negative.
    """

    r: Series
    s: Series
    hidden: jax.Array
    weight: jax.Array  # log₂ of the squared length that has been scaled away
    remaining: jax.Array


def pivoted(vectors: Vectors, eigenvalues: jax.Array, multiplicities: tuple[int, ...]) -> Level:
    """Each point takes its longest remaining vector next, as pivoting does, to lose few digits."""
    column = Split.of(eigenvalues[:, None])
    tilt = jnp.zeros_like(vectors.growth) if vectors.tilt is None else vectors.tilt
    tilt_bits, growth_bits = lax.stop_gradient((tilt / math.log(2), vectors.growth / math.log(2)))
    hidden = _excess(jnp.floor(2 * tilt_bits))
    remaining = jnp.array(multiplicities, dtype=float)[:, None] + jnp.zeros_like(tilt)
    weight = 2 * (growth_bits + jnp.abs(tilt_bits))

    def take(pool: _Pool, _: None) -> tuple[_Pool, Level]:
        pool = _rescaled(pool)
        return _after(pool, column, *once(_longest, pool, column))

    pool = _Pool(*_tilted(vectors, hidden), hidden, weight, remaining)
    return lax.scan(jax.checkpoint(take, prevent_cse=False), pool, length=sum(multiplicities))[1]


def _longest(pool: _Pool, column: Split) -> tuple[jax.Array, Split, Level, jax.Array]:
    """The pivot's index, its eigenvalue, its level, and the bits hidden in that level's b."""
    r, s = pool.r.terms[0], pool.s.terms[0]

    def lengths() -> jax.Array:
        length = pool.weight + _rough_log2(lax.stop_gradient(power(r) + power(s)))
        return jnp.where(pool.remaining > 0, length, -jnp.inf)

    pivot = jnp.argmax(once(lengths), axis=0)
    eigenvalue = column[pivot, 0]
    r, s, hidden = jax.tree.map(
        lambda rows: jnp.take_along_axis(rows, pivot[None], axis=0, mode="clip")[0],
        (r, s, pool.hidden),
    )
    return pivot, eigenvalue, _level(eigenvalue, r, s), jnp.abs(hidden)


def _after(
    pool: _Pool, column: Split, pivot: jax.Array, eigenvalue: Split, level: Level, bits: jax.Array
) -> tuple[_Pool, Level]:
    """The pool once the pivot's level has dressed it, and that level at its true size."""
    r, s, hidden, weight, remaining = pool
    is_pivot = jnp.arange(len(weight))[:, None] == pivot
    # Dressing a series also brings in λ − μ times it. The pivot's own then vanishes at its centre,
    # and is divided by λ − μ to give the next vector of a repeated eigenvalue.
    carried = choose(is_pivot, (r, s), (r.raised(), s.raised()))
    r, s = choose(is_pivot, (r.lowered(), s.lowered()), (r, s))
    r_scale, s_scale = once(jax.tree.map, _power_of_two, (hidden - bits, -hidden - bits))
    r, s = dressed(level, column, r, s, crossing=(r * r_scale, s * s_scale))

    # Lengths are compared as if the dressing had determinant 1.
    near, far = power(column - eigenvalue), power(column - eigenvalue.conjugate())
    weight -= lax.stop_gradient(_rough_log2(jnp.where(is_pivot, far, near)) + _rough_log2(far)) / 2
    pool = _Pool(r + carried[0], s + carried[1], hidden, weight, remaining - is_pivot.astype(float))
    return pool, Level(level.a, level.b * _power_of_two(-bits))


def _level(eigenvalue: Split, r: Split, s: Split) -> Level:
    scale = 1 / jnp.maximum(largest_part(r), largest_part(s))
    return level_of(eigenvalue, r * scale, s * scale)


def _tilted(vectors: Vectors, hidden: Any) -> tuple[Series, Series]:
    """r and s with the tilt multiplied in, but for its hidden part."""
    if vectors.tilt is None:
        return vectors.r, vectors.s
    upward = vectors.tilt > 0
    gap = 2 * vectors.tilt - hidden * math.log(2)
    small = jnp.exp(jnp.where(upward, -gap, gap))
    return vectors.r * jnp.where(upward, 1, small), vectors.s * jnp.where(upward, small, 1)


def _rescaled(pool: _Pool) -> _Pool:
    """The vectors brought to a length near 1, hiding no more than they must.

    The factors are powers of two, so nothing is rounded.
    """

    def true_bits(part: Series, hidden: jax.Array) -> jax.Array:
        size = largest_part(part.terms).max(axis=0)
        # An exact zero hides nothing, or `hidden` would grow without end.
        return jnp.floor(_rough_log2(size)) - jnp.where(size > 0, jnp.maximum(hidden, 0), 0)

    def scales(r_bits: jax.Array, s_bits: jax.Array) -> tuple[jax.Array, ...]:
        top, hidden = jnp.maximum(r_bits, s_bits), _excess(r_bits - s_bits)
        r_scale, s_scale = (
            _power_of_two(jnp.maximum(side * hidden, 0) - jnp.maximum(side * pool.hidden, 0) - top)
            for side in (-1, 1)
        )
        return r_scale, s_scale, hidden, pool.weight + 2 * top

    bits = once(lambda: (true_bits(pool.r, -pool.hidden), true_bits(pool.s, pool.hidden)))
    r_scale, s_scale, hidden, weight = once(scales, *bits)
    return _Pool(pool.r * r_scale, pool.s * s_scale, hidden, weight, pool.remaining)


def _excess(bits: jax.Array) -> jax.Array:
    """What to hide of a ratio of 2^bits, so that the square of the rest is still a float."""
    limit = 2 * jnp.finfo(bits.dtype).maxexp // 5
    return bits - jnp.clip(bits, -limit, limit)


def _rough_log2(value: jax.Array) -> jax.Array:
    """log₂ read off the bits: exact at powers of two, and linear between them.

    XLA's own logarithm takes one number at a time on a CPU, and would slow the whole loop.
    """
    layout = jnp.finfo(value.dtype)
    bits = lax.bitcast_convert_type(value, f"int{layout.bits}")
    return bits.astype(value.dtype) * 2.0**-layout.nmant - (layout.maxexp - 1)


def _power_of_two(exponent: jax.Array) -> jax.Array:
    """2^exponent for whole exponents, written as bits. It underflows to 0 and never overflows."""
    layout = jnp.finfo(exponent.dtype)
    biased = jnp.clip(exponent + (layout.maxexp - 1), 0, 2 * layout.maxexp - 2)
    return lax.bitcast_convert_type(
        biased.astype(f"int{layout.bits}") << layout.nmant, exponent.dtype
    )
