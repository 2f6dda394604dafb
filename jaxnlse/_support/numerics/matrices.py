"""Small matrices, one for each point or mode of a grid: shape (n, n, *grid).

Their functions come from scaling and squaring. Eigenvectors would have no derivative where two
eigenvalues meet, and at an exceptional point there are too few of them.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._tracing.loops import ready_for_loop, worst_of_batch
from .elementary import power

# The series is right to rounding for a matrix of up to this size.
_RADIUS, _TERMS = 0.5, 14
# A matrix that needs more has a function of NaN.
_MOST_DOUBLINGS = 36


def product(matrices: Any, other: jax.Array) -> jax.Array:
    """With matrices or vectors. XLA runs this sum faster than its own product of so small ones."""
    columns = matrices if other.ndim < matrices.ndim else matrices[:, :, None]
    first, *rest = (columns[:, k] * other[k][None] for k in range(len(other)))
    return sum(rest, first)


def identity_like(matrices: jax.Array) -> jax.Array:
    return jnp.eye(len(matrices), dtype=matrices.dtype)[..., *[None] * (matrices.ndim - 2)]


def phi_functions(z: Any, count: int) -> list[jax.Array]:
    """exp(z) − 1, and then φ_k(z) = Σ_j z^j/(j + k)! for k from 1 to `count`."""
    size = jnp.sqrt(power(lax.stop_gradient(z)).sum(axis=(0, 1)).max())
    needed = jnp.ceil(jnp.log2(jnp.fmax(size / _RADIUS, 1)))
    doublings = worst_of_batch(jnp.where(needed <= _MOST_DOUBLINGS, needed, 0))
    z = z * jnp.where(needed <= _MOST_DOUBLINGS, 0.5**doublings, jnp.nan)

    def turn(functions: list[jax.Array], done: jax.Array) -> tuple[list[jax.Array], None]:
        return lax.cond(done < doublings, _doubled, lambda same: same, functions), None

    def turns(functions: list[jax.Array], done: jax.Array) -> tuple[list[jax.Array], None]:
        some = jax.checkpoint(lambda start: lax.scan(turn, start, done)[0], prevent_cse=False)
        return lax.cond(done[0] < doublings, some, lambda same: same, functions), None

    # In two levels, so that a gradient sets aside no room for the turns that are skipped.
    return lax.scan(turns, _by_series(z, count), jnp.arange(_MOST_DOUBLINGS).reshape(6, -1))[0]


def _by_series(z: jax.Array, count: int) -> list[jax.Array]:
    one, last = identity_like(z), max(count, 1)

    def horner(total: jax.Array, weight: jax.Array) -> tuple[jax.Array, None]:
        return product(z, total) + weight * one, None

    weights = jnp.array([1 / math.factorial(last + j) for j in range(_TERMS)][::-1], z.dtype)
    found = [lax.scan(horner, ready_for_loop(jnp.zeros_like(z), z), weights)[0]]
    for k in range(last - 1, 0, -1):
        found.insert(0, product(z, found[0]) + one / math.factorial(k))
    return [product(z, found[0]), *found[:count]]


def _doubled(functions: list[jax.Array]) -> list[jax.Array]:
    """From the `phi_functions` of z, those of 2z."""
    change, *phis = functions
    doubled = [2 * change + product(change, change)]
    for k, phi in enumerate(phis, 1):
        lower = sum(phis[j - 1] / math.factorial(k - j) for j in range(1, k + 1))
        doubled.append((phi + product(change, phi) + lower) / 2**k)
    return doubled
