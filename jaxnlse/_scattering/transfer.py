"""The Lax system carried across the box, by the sixth-order Magnus method, in pure JAX.

Solutions are held times e^{iλ·distance}, which keeps them bounded in the upper half plane.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from .._support.numerics.elementary import adjugate, horner, power, taylor_coefficients
from .._tracing.loops import ready_for_loop


class Sloped(NamedTuple):
    """An entry of the transfer matrix, such as a(λ), and its derivative, both times e^−growth."""

    a: Any
    slope: Any
    growth: Any


class Inward(NamedTuple):
    """A solution at the left end of each piece of the box, times e^−growth."""

    vectors: jax.Array  # (places, 2)
    growth: jax.Array


Match = Callable[[jax.Array, Inward, Inward], jax.Array]
Entry = tuple[int, int]
ENTRY_OF_A = 1, 1


class PlainTransfer(eqx.Module):
    """Each method takes flat eigenvalues, and works on one at a time, to keep the memory small."""

    nodes: jax.Array
    width: Any
    defocusing: bool = eqx.field(static=True, default=False)

    def columns(self, eigenvalues: jax.Array, which: tuple[int, ...]) -> jax.Array:
        """Of the transfer matrix: shape (eigenvalues, 2, len(which))."""
        return _each(lambda value: self._pieces(value, 1)[:, which, 0], eigenvalues)

    def sloped(
        self, eigenvalues: jax.Array, wanted: Any = None, entry: Entry = ENTRY_OF_A
    ) -> Sloped:
        """The kernel may skip all but the first few that are `wanted`."""

        def one(value: jax.Array) -> tuple[jax.Array, ...]:
            return jax.jvp(
                lambda z: self._pieces(z, 1)[*entry, 0], (value,), (jnp.ones_like(value),)
            )

        a, slope = _each(one, eigenvalues)
        return Sloped(a, slope, jnp.zeros_like(eigenvalues.real))

    def matched(self, eigenvalues: jax.Array, match: Match, places: int) -> jax.Array:
        """`match(λ, left, right)`, of the solutions that are (0, 1) and (1, 0) at the edges."""

        def one(value: jax.Array) -> jax.Array:
            pieces = jnp.moveaxis(self._pieces(value, places), -1, 0)
            vectors, growth = _carried(jnp.stack([pieces, adjugate(pieces[::-1])], axis=1))
            left = from_the_edge(Inward(vectors[:, 0], growth[:, 0]))
            return match(value, left, Inward(vectors[::-1, 1], growth[::-1, 1]))

        return _each(one, eigenvalues)

    def _pieces(self, eigenvalue: jax.Array, count: int) -> jax.Array:
        """The matrices across that many equal pieces, shape (2, 2, count)."""
        h = self.width / self.nodes.shape[1] + 0j
        cells = _cells(_exponents(self.nodes, h, eigenvalue, self.defocusing), eigenvalue * h)
        while cells.shape[-1] > count:
            earlier, later = cells[..., ::2], cells[..., 1::2]
            cells = later[:, :1] * earlier[:1] + later[:, 1:] * earlier[1:]
        return cells


def from_the_edge(after: Inward) -> Inward:
    """The left solution before each piece, given that after each."""
    vectors, growth = (jnp.roll(array, 1, axis=0).at[0].set(0) for array in after)
    return Inward(vectors.at[0, 1].set(1), growth)


def _each(function: Callable[[jax.Array], Any], eigenvalues: jax.Array) -> Any:
    return lax.map(jax.checkpoint(function, prevent_cse=False), eigenvalues)


def _carried(matrices: jax.Array) -> tuple[jax.Array, jax.Array]:
    """(0, 1) and (1, 0) after each of their own matrices in turn, and the growth scaled away."""

    def step(vectors: jax.Array, pair: jax.Array) -> tuple[jax.Array, Any]:
        vectors = (pair * vectors[:, None, :]).sum(axis=-1)
        lengths = lax.stop_gradient(jnp.sqrt(power(vectors).sum(axis=-1)))
        vectors = vectors / lengths[:, None]
        return vectors, (vectors, lengths)

    starts = ready_for_loop(jnp.array([[0, 1], [1, 0]], matrices.dtype), matrices)
    vectors, lengths = lax.scan(step, starts, matrices)[1]
    return vectors, jnp.cumsum(jnp.log(lengths), axis=0)


def _exponents(nodes: jax.Array, h: Any, eigenvalue: Any, defocusing: bool) -> jax.Array:
    """Each cell's. A traceless matrix is held as its entries (1, 1), (1, 2) and (2, 1)."""
    sign = sign_of(defocusing)
    left, middle, right = (
        1j * h * jnp.stack([jnp.broadcast_to(eigenvalue, psi.shape), psi.conj(), sign * psi])
        for psi in nodes
    )
    slope, bend = math.sqrt(15) / 3 * (right - left), 10 / 3 * (right - 2 * middle + left)
    inner = _commutator(middle, slope)
    outer = _commutator(
        inner - 20 * middle - bend, slope - _commutator(middle, 2 * bend + inner) / 60
    )
    return middle + bend / 12 + outer / 240


def sign_of(defocusing: bool) -> int:
    """The sign of the nonlinearity."""
    return -1 if defocusing else 1


def _cells(exponent: jax.Array, angle: jax.Array) -> jax.Array:
    diagonal, upper, lower = exponent
    square = -(diagonal**2 + upper * lower)
    scale = jnp.exp(1j * angle)
    cos, sinc = (scale * horner(taylor_coefficients(k, 11), square) for k in (0, 1))
    return jnp.array([[cos + sinc * diagonal, sinc * upper], [sinc * lower, cos - sinc * diagonal]])


def _commutator(a: jax.Array, b: jax.Array) -> jax.Array:
    return jnp.stack(
        [
            a[1] * b[2] - a[2] * b[1],
            2 * (a[0] * b[1] - a[1] * b[0]),
            2 * (a[2] * b[0] - a[0] * b[2]),
        ]
    )
