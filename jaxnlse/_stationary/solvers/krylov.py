"""GMRES, in a form that can also keep its answer within a radius (Viswanath's hookstep).

Lineax's does not give up its basis, and the bound is what lets Newton's method start far away.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.aliases import Array, Real
from ..._support.numerics.elementary import matmul
from ..._tracing.loops import worst_of_batch

Map = Callable[[jax.Array], jax.Array]

# The basis has between so many vectors, as far as they fit in so many numbers.
_FEWEST, _MOST, _ROOM = 30, 200, 2**25
# It is read in pieces of this many numbers, which stay in the cache.
_PIECE = 2**14
_MOST_RESTARTS = 50


class Krylov(NamedTuple):
    """A·basis[k] = Σ_j hessenberg[j, k]·basis[j] for k < used, and b = size·basis[0]."""

    basis: jax.Array
    hessenberg: jax.Array
    size: jax.Array
    used: jax.Array

    def best(self) -> jax.Array:
        """The weights of the x that leaves the least of b − Ax."""
        columns = self.hessenberg.shape[1]
        unused = jnp.eye(columns + 1, columns, -1) * (jnp.arange(columns) >= self.used)
        triangle = jnp.linalg.qr(jnp.column_stack([self.hessenberg + unused, self._aim]), "r")
        return jax.scipy.linalg.solve_triangular(triangle[:-1, :-1], triangle[:-1, -1])

    def best_within(self, radius: Real) -> jax.Array:
        """The best weights no longer than that, by Levenberg and Marquardt's damping."""
        left, values, right = jnp.linalg.svd(self.hessenberg, full_matrices=False)
        dampings = values[0] ** 2 * 1.2 ** jnp.arange(-200.0, 100)[:, None]
        weights = values * self.size * left[0] / (values**2 + dampings)
        return matmul(weights[jnp.argmax(jnp.linalg.norm(weights, axis=1) <= radius)], right)

    def left_by(self, weights: jax.Array) -> jax.Array:
        """‖b − Ax‖."""
        return jnp.linalg.norm(self._aim - matmul(self.hessenberg, weights))

    def vector(self, weights: jax.Array) -> jax.Array:
        rows, weights = _rows_in_a_piece(self.basis.shape[1]), jnp.pad(weights, (0, 1))

        def add(piece: jax.Array, total: jax.Array) -> jax.Array:
            part, vectors = (_piece(each, piece, rows) for each in (weights, self.basis))
            return total + _combined(part, vectors)

        pieces = worst_of_batch(self.used) // rows + 1
        return lax.fori_loop(0, pieces, add, jnp.zeros_like(self.basis[0]))

    @property
    def _aim(self) -> jax.Array:
        return jnp.zeros(len(self.hessenberg), self.size.dtype).at[0].set(self.size)


def arnoldi(operator: Map, b: jax.Array, allowed: Array) -> Krylov:
    """It grows until some x in it leaves no more of b than is `allowed`, or it is full."""
    rows, size = _rows_in_a_piece(b.size), jnp.linalg.norm(b)
    length = rows * -(-int(np.clip(_ROOM // b.size, _FEWEST, _MOST)) // rows)

    # The residual is size/‖null‖, where `null` is the Hessenberg's left null vector that begins 1.
    def is_open(null: jax.Array) -> jax.Array:
        return size > allowed * jnp.linalg.norm(null)

    def extended(carry: tuple[jax.Array, Krylov, jax.Array]) -> tuple[jax.Array, Krylov, jax.Array]:
        k, (basis, hessenberg, _, used), null = carry
        goes_on = is_open(null)
        new, column = _orthogonalised(operator(basis[k]), basis, k // rows + 1, rows)
        left = jnp.linalg.norm(new)
        left = jnp.maximum(left, np.finfo(b.dtype).eps * jnp.linalg.norm(column))
        goes_on &= left > 0
        basis = basis.at[k + 1].set(jnp.where(goes_on, new / left, 0))
        hessenberg = hessenberg.at[:, k].set(jnp.where(goes_on, column.at[k + 1].set(left), 0))
        null = null.at[k + 1].set(jnp.where(goes_on, -matmul(null, column) / left, jnp.inf))
        return k + 1, Krylov(basis, hessenberg, size, used + goes_on), null

    basis = jnp.zeros((length, b.size), b.dtype).at[0].set(b / jnp.where(size > 0, size, 1))
    empty = Krylov(basis, jnp.zeros((length, length - 1), b.dtype), size, jnp.array(0))
    return lax.while_loop(
        lambda carry: worst_of_batch(is_open(carry[2])) & (carry[0] < length - 1),
        extended,
        (jnp.array(0), empty, jnp.zeros(length, b.dtype).at[0].set(1)),
    )[1]


def gmres(operator: Map, b: jax.Array, share: Real) -> jax.Array:
    """It starts again until only that share of b is left, or it gains too little."""
    allowed = share * jnp.linalg.norm(b)

    def cycle(carry: Any) -> Any:
        x, left, _, cycles = carry
        krylov = arnoldi(operator, left, allowed)
        further = x + krylov.vector(krylov.best())
        after = b - operator(further)
        size, before = jnp.linalg.norm(after), krylov.size
        x, left = (jnp.where(size < before, *pair) for pair in ((further, x), (after, left)))
        return x, left, (size > 2 * allowed) & (size < 0.9 * before), cycles + 1

    start = jnp.zeros_like(b), b, jnp.array(True), jnp.array(0)
    return lax.while_loop(
        lambda carry: worst_of_batch(carry[2]) & (carry[3] < _MOST_RESTARTS), cycle, start
    )[0]


def _orthogonalised(
    new: jax.Array, basis: jax.Array, pieces: jax.Array, rows: int
) -> tuple[jax.Array, jax.Array]:
    """Gram and Schmidt's method, which within a piece of several rows must be done twice."""

    def less_piece(piece: jax.Array, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, ...]:
        (new, column), vectors, total = carry, _piece(basis, piece, rows), jnp.zeros(rows)
        for _ in range(min(rows, 2)):
            weights = (vectors * new[None]).sum(axis=1)
            new, total = new - _combined(weights, vectors), total + weights
        return new, lax.dynamic_update_slice(column, total.astype(new.dtype), (piece * rows,))

    return lax.fori_loop(0, pieces, less_piece, (new, jnp.zeros(len(basis), new.dtype)))


def _rows_in_a_piece(size: int) -> int:
    return int(np.clip(_PIECE // size, 1, 16))


def _piece(array: jax.Array, piece: jax.Array, rows: int) -> jax.Array:
    return lax.dynamic_slice_in_dim(array, piece * rows, rows)


def _combined(weights: jax.Array, vectors: jax.Array) -> jax.Array:
    first, *others = (weights[k] * vectors[k] for k in range(len(vectors)))
    return sum(others, first)
