"""Anderson's acceleration of x ← x + correction(x). For a linear problem it is much like GMRES."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.numerics.elementary import matmul
from ..._tracing.loops import ready_for_loop, worst_of_batch

_MEMORY, _MOST_STEPS = 8, 60
# It stops after so many steps with little gain, or after one if it is near to rounding.
_PATIENCE, _GAIN = 5, 0.7
# Powers of the precision: what it aims at, and what is near to rounding.
_AIM, _NEAR = 0.86, 0.72


class Found(NamedTuple):
    x: jax.Array
    error: jax.Array  # its largest correction, as a share of the first
    notes: Any  # those that came with it


class _Search(NamedTuple):
    steps: jax.Array
    x: jax.Array
    notes: Any
    scale: jax.Array
    corrections: jax.Array  # the latest first
    images: jax.Array  # each x with its correction
    best: Found
    idle: jax.Array


def fixed_point(
    correction: Callable[[jax.Array, jax.Array, Any], tuple[jax.Array, Any]],
    zero: jax.Array,
    notes: Any,
) -> Found:
    """`correction(is_first, x, notes)` also gives new notes. The first x is 0."""
    eps = np.finfo(zero.dtype).eps

    def step(last: _Search) -> _Search:
        change, notes = correction(last.steps == 0, last.x, last.notes)
        size = abs(change).max()
        scale = jnp.where(last.steps == 0, size, last.scale)
        error = jnp.where(last.steps == 0, jnp.inf, jnp.where(size == 0, 0, size / scale))
        is_best = (last.steps <= 1) | (error < last.best.error)
        best = jax.tree.map(
            lambda *pair: jnp.where(is_best, *pair), Found(last.x, error, notes), last.best
        )
        idle = jnp.where(error <= _GAIN * last.best.error, 0, last.idle + 1)
        corrections, images = (
            jnp.concatenate([new[None], old[:-1]])
            for new, old in ((change, last.corrections), (last.x + change, last.images))
        )
        x = _mixed(corrections / jnp.where(scale > 0, scale, 1), images, last.steps - 1)
        return _Search(last.steps + 1, x, notes, scale, corrections, images, best, idle)

    def goes_on(search: _Search) -> jax.Array:
        patience = jnp.where(search.best.error < eps**_NEAR, 1, _PATIENCE)
        is_open = (search.best.error > eps**_AIM) & (search.idle < patience)
        return worst_of_batch(is_open) & (search.steps < _MOST_STEPS)

    history = jnp.zeros((_MEMORY + 1, *zero.shape), zero.dtype)
    none, infinite = jnp.array(0), jnp.array(np.inf)
    best = Found(zero, infinite, notes)
    start = _Search(none, zero, notes, infinite, history, history, best, none)
    return lax.while_loop(goes_on, step, ready_for_loop(start, zero, notes)).best


def _mixed(corrections: jax.Array, images: jax.Array, known: jax.Array) -> jax.Array:
    """The real mixture of the last images that would have the least correction."""
    parts = jnp.concatenate([corrections.real, corrections.imag], axis=1)
    differences = jnp.where(jnp.arange(_MEMORY)[:, None] < known, parts[:-1] - parts[1:], 0)
    lengths = jnp.linalg.norm(differences, axis=1)
    lengths = jnp.where(lengths > 0, lengths, 1)
    differences /= lengths[:, None]
    damping = np.finfo(parts.dtype).eps ** 0.7 * jnp.eye(_MEMORY)
    weights = jnp.linalg.solve(
        matmul(differences, differences.T) + damping, matmul(differences, parts[0])
    )
    return images[0] - ((weights / lengths)[:, None] * (images[:-1] - images[1:])).sum(axis=0)
