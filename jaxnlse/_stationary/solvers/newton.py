"""Newton's method within a trust region, with no matrix.

Symmetries make its equations singular. They stay consistent, though, and GMRES then leaves the
null directions alone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.aliases import Real
from ..._tracing.loops import worst_of_batch
from .krylov import Krylov, Map, arnoldi

# The share of its right side that a step's linear equations may leave.
_FORCING = 1e-3
# A step must gain the first share of what it promised. With the second, the next may be longer.
_ENOUGH, _PLENTY = 0.1, 0.6
_MOST_RETRIES = 10


class _Search(NamedTuple):
    x: jax.Array
    radius: jax.Array
    steps: jax.Array
    goes_on: jax.Array


class _Trial(NamedTuple):
    x: jax.Array
    length: jax.Array
    gain: jax.Array  # as a share of what the linear equations promised


def newton(
    equations_near: Callable[[jax.Array], Map],
    is_open: Callable[[jax.Array], jax.Array],
    x: jax.Array,
    radius: Real,
    most: Real,
) -> tuple[jax.Array, jax.Array]:
    """A root, or where it got stuck, and the steps that it took.

    `equations_near(x)` gives them preconditioned for that x, so that their Jacobian is of order 1.
    """

    def step(search: _Search) -> _Search:
        equations = equations_near(search.x)
        value, jacobian = jax.linearize(equations, search.x)
        rounding = np.finfo(x.dtype).eps * jnp.linalg.norm(search.x) / 4
        allowed = jnp.maximum(_FORCING * jnp.linalg.norm(value), rounding)
        krylov = arnoldi(jacobian, -value, jnp.where(search.goes_on, allowed, jnp.inf))
        trial = _trusted(equations, krylov, search)
        moves = search.goes_on & (trial.gain > _ENOUGH)
        ahead = jnp.where(moves, trial.x, search.x)
        longer = jnp.maximum(search.radius, 2 * trial.length)
        radius = jnp.where(trial.gain > _PLENTY, longer, trial.length)
        steps = search.steps + moves
        return _Search(ahead, radius, steps, moves & is_open(ahead) & (steps < most))

    start = _Search(x, jnp.asarray(radius, x.dtype), jnp.array(0), is_open(x) & (most > 0))
    found = lax.while_loop(lambda search: worst_of_batch(search.goes_on), step, start)
    return found.x, found.steps


def _trusted(equations: Map, krylov: Krylov, search: _Search) -> _Trial:
    """Newton's own step if it is short enough and serves, or else ever shorter ones."""

    def is_poor(trial: _Trial) -> jax.Array:
        return search.goes_on & ~(trial.gain > _ENOUGH)

    def attempt(carry: tuple[_Trial, Any]) -> tuple[_Trial, Any]:
        earlier, count = carry
        radius = jnp.where(count == 0, search.radius, earlier.length / 3)
        is_bound = (count > 0) | ~(jnp.linalg.norm(whole) <= radius)
        bound = lax.cond(worst_of_batch(is_bound), krylov.best_within, lambda _: whole, radius)
        weights = jnp.where(is_bound, bound, whole)
        x = search.x + krylov.vector(weights)
        promised = krylov.size - krylov.left_by(weights)
        gain = (krylov.size - jnp.linalg.norm(equations(x))) / promised
        trial = _Trial(x, jnp.linalg.norm(weights), jnp.where(promised > 0, gain, 0))
        kept = jax.tree.map(lambda *pair: jnp.where(is_poor(earlier), *pair), trial, earlier)
        return kept, count + 1

    whole, none = krylov.best(), _Trial(search.x, search.radius, jnp.zeros_like(search.radius))
    return lax.while_loop(
        lambda carry: worst_of_batch(is_poor(carry[0])) & (carry[1] <= _MOST_RETRIES),
        attempt,
        (none, jnp.array(0)),
    )[0]
