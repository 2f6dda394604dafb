"""Coefficients over a smooth stretch of x, as the polynomials through their values at a few nodes.

With Gauss's q nodes, a field that obeys those ends within O(length^(2q + 1)) of the true one. And
they go on smoothly past the stretch's ends, where the stages of a high-order scheme reach.
"""

import dataclasses
from typing import ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._support.aliases import Array, Real
from ..._support.numerics.elementary import phasor
from ..._support.numerics.quadrature import gauss, interpolating_weights
from ..discrete import Autonomous, DiscreteEquation
from ..linear import LinearOperator
from .blending import blend, blend_leaves, blend_term


class Interpolant(DiscreteEquation):
    # Each leaf of the equation is in one of these two, and None in the other.
    steady: Autonomous
    samples: Autonomous  # with the nodes along the first axis
    length: Real
    x: Real = 0.0  # where the steps begin, from the stretch's start
    varies: ClassVar[bool] = True

    def at(self, distance: Real) -> Autonomous:
        return self.blended(self._weights_at(self.x + distance))

    @property
    def form(self) -> Autonomous:
        one = jax.tree.map(
            lambda leaf: jax.ShapeDtypeStruct(leaf.shape[1:], leaf.dtype), self.samples
        )
        return eqx.combine(one, self.steady)

    def mean(self) -> Autonomous:
        return self.blended(gauss(self.nodes).weights)

    def after(self, distance: Real) -> Self:
        return dataclasses.replace(self, x=self.x + distance)

    @property
    def nodes(self) -> int:
        return len(jax.tree.leaves(self.samples)[0])

    @property
    def linear_part_changes(self) -> bool:
        return bool(jax.tree.leaves(self.samples.linear))

    def linear_between(self, start: Real, stop: Real) -> LinearOperator:
        weights = self._weights_between(self.x + start, self.x + stop)
        return blend_leaves(self.steady.linear, self.samples.linear, weights)

    def between(self, start: Real, stop: Real) -> Autonomous:
        return self.blended(self._weights_between(self.x + start, self.x + stop))

    def integrating_factor(self, distance: Real) -> jax.Array | None:
        if not self.linear_part_changes:
            return None
        x = self.x + distance
        weights = x * (self._weights_between(0.0, x) - gauss(self.nodes).weights)
        # The weights add up to 0. Without a node's value, their rounding has less to multiply.
        excess = jax.tree.map(lambda leaf: blend(weights, leaf - leaf[0]), self.samples.linear)
        turn = 1 if excess.energies is None else phasor(-excess.energies)
        size = 1 if excess.loss is None else jnp.exp(-excess.loss / 2)
        return jnp.asarray(turn * size, self.space.dtype)

    def blended(self, weights: Array) -> Autonomous:
        pairs = zip(self.steady.terms, self.samples.terms, strict=True)
        terms = tuple(blend_term(term, samples, weights) for term, samples in pairs)
        linear = blend_leaves(self.steady.linear, self.samples.linear, weights)
        return Autonomous(self.space, linear, terms)

    def _weights_at(self, x: Real) -> Array:
        return interpolating_weights(gauss(self.nodes).nodes, jnp.asarray(x / self.length))

    def _weights_between(self, start: Real, stop: Real) -> Array:
        nodes, weights = gauss((self.nodes + 1) // 2)
        return blend(weights, self._weights_at(start + (stop - start) * nodes))
