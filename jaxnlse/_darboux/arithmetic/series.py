"""Truncated Taylor series: in λ for repeated eigenvalues, and in t for high derivatives."""

import dataclasses
import operator
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.numerics.elementary import horner, taylor_coefficients
from .split import Split, choose, largest_part

_MOST_DOUBLINGS = 48


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Series:
    """`terms` is an array or a `Split`, with the power of the variable along its first axis."""

    terms: Any

    @classmethod
    def variable(cls, centre: jax.Array, length: int) -> "Series":
        slope = (jnp.arange(length) == 1).reshape(length, *(1,) * centre.ndim)
        return cls(slope * jnp.ones_like(centre)) + centre

    def __len__(self) -> int:
        return len(self.terms.real)

    def map(self, function: Callable[[jax.Array], jax.Array]) -> "Series":
        """Apply a function that is linear, and real if the terms are split."""
        return jax.tree.map(function, self)

    def split(self) -> "Series":
        return Series(Split.of(self.terms))

    def conjugate(self) -> "Series":
        return Series(self.terms.conjugate())

    def raised(self) -> "Series":
        """Multiplied by the variable."""
        return self.map(lambda terms: jnp.concatenate([jnp.zeros_like(terms[:1]), terms[:-1]]))

    def lowered(self) -> "Series":
        """Less its constant, divided by the variable."""
        return self.map(lambda terms: jnp.concatenate([terms[1:], jnp.zeros_like(terms[:1])]))

    def __add__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return Series(self.terms + other.terms)
        if len(self) == 1:
            return Series(self.terms + other)
        first = (jnp.arange(len(self)) == 0).reshape(-1, *(1,) * (self.terms.real.ndim - 1))
        return Series(choose(first, self.terms + other, self.terms))

    def __sub__(self, other: "Series") -> "Series":
        return Series(self.terms - other.terms)

    def __mul__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return self._convolved(other, operator.mul)
        return Series(self.terms * other)

    def __matmul__(self, other: "Series") -> "Series":
        return self._convolved(other, matrix_product)

    def _convolved(self, other: "Series", product: Callable[[Any, Any], Any]) -> "Series":
        def include(total: Series, term: Any) -> tuple[Series, None]:
            return total.raised() + Series(product(term[None], other.terms)), None

        highest = Series(product(self.terms[-1:], other.terms))
        if len(self) == 1:
            return highest
        return lax.scan(include, highest, self.terms[:-1], reverse=True)[0]

    def polynomial(self, coefficients: Sequence[Any]) -> "Series":
        """Horner's rule, lowest power first."""
        if len(self) == 1:  # plain numbers, for which a loop would take the longer to compile
            return horner([self.map(jnp.zeros_like) + value for value in coefficients], self)

        def include(total: Series, coefficient: jax.Array) -> tuple[Series, None]:
            return total * self + coefficient, None

        numbers = jnp.asarray(coefficients, dtype=float)
        highest = self.map(jnp.zeros_like) + numbers[-1]
        return lax.scan(include, highest, numbers[:-1], reverse=True)[0]


def matrix_product(a: jax.Array, b: jax.Array) -> jax.Array:
    """For stacks of 2×2 matrices, where it is much faster than `@`."""
    return a[..., :, :1] * b[..., :1, :] + a[..., :, 1:] * b[..., 1:, :]


def running_products(start: Series, factors: jax.Array) -> tuple[Series, jax.Array]:
    """The terms of each factor multiply from the left. It gives the last product, and the terms of
    those before each factor."""

    def include(product: Series, factor: jax.Array) -> tuple[Series, jax.Array]:
        return Series(factor) @ product, product.terms

    return jax.lax.scan(include, start, factors)


def cos_sinc(square: Series) -> tuple[Series, Series, jax.Array]:
    """cos z and sin(z)/z from z², both divided by e^growth, and that growth.

    Halving z and doubling back needs no square root, whose series diverges near a band edge.
    """
    size = largest_part(square.terms[0])
    doublings = jnp.ceil(jnp.log2(jnp.maximum(size, 1)) / 2)
    square = square * 0.25**doublings
    cos, sinc = (square.polynomial(taylor_coefficients(k, len(square) + 10)) for k in (0, 1))

    def doubled(cos: Series, sinc: Series, square: Series, growth: jax.Array) -> tuple[Any, ...]:
        cos, sinc = cos * cos - square * sinc * sinc, cos * sinc
        scale = largest_part(cos.terms[0]) + largest_part(sinc.terms[0]) * jnp.sqrt(
            largest_part(square.terms[0])
        )
        return cos * (1 / scale), sinc * (1 / scale), square * 4, 2 * growth + jnp.log(scale)

    def turn(state: Any, count: jax.Array) -> tuple[Any, None]:
        due = count < doublings
        return lax.cond(due.any(), lambda: choose(due, doubled(*state), state), lambda: state), None

    state = (cos, sinc, square, jnp.zeros_like(size))
    (cos, sinc, _, growth), _ = lax.scan(turn, state, jnp.arange(_MOST_DOUBLINGS, dtype=float))
    return cos, sinc, growth
