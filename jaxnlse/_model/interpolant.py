"""Coefficients over a smooth stretch of x, as the polynomials through their values at a few nodes.

With Gauss's q nodes, a field that obeys those ends within O(length^(2q + 1)) of the true one. And
they go on smoothly past the stretch's ends, where the stages of a high-order scheme reach.
"""

import abc
import dataclasses
from typing import Any, ClassVar

import jax
import numpy as np

from .._support.checks import Numeric, namespace
from .._support.quadrature import gauss, interpolating_weights
from .._tracing.promotion import promotes_like_numpy
from .discrete import Autonomous, DiscreteEquation
from .space import Space
from .terms.term import blend, blend_leaves


class Varying(DiscreteEquation):
    """An equation whose coefficients change along x. Its steps begin at `x`."""

    x: Numeric
    varies: ClassVar[bool] = True

    @abc.abstractmethod
    def interpolant(
        self, start: Numeric, length: Numeric, shares: Numeric, dx: Numeric
    ) -> "Interpolant":
        """From nodes at these shares of a stretch within a step of `dx`."""

    @property
    def is_integrable(self) -> bool:
        return False

    def has_breakpoints(self) -> bool:
        return False


class Interpolant(Varying):
    """Its `x` counts from the start of all that was sampled."""

    space: Space
    # Each leaf of the equation is in one of these two, and None in the other.
    steady: Autonomous
    samples: Autonomous  # with the nodes along the first axis
    length: Numeric
    window: tuple[Numeric, Numeric] | None = None  # its start and length, as shares of the sampled

    def here(self) -> Autonomous:
        return self.blended(self.weights_at(0.0))

    @property
    def nodes(self) -> int:
        """How many there are."""
        return len(jax.tree.leaves(self.samples)[0])

    @property
    def linear_part_changes(self) -> bool:
        return bool(jax.tree.leaves(self.samples.linear))

    def interpolant(
        self, start: Numeric, length: Numeric, shares: Numeric, dx: Numeric
    ) -> "Interpolant":
        """A part of it, with the same nodes."""
        window = start / self.length, length / self.length
        return dataclasses.replace(self, x=start, length=length, window=window)

    @promotes_like_numpy
    def weights_at(self, places: Numeric) -> Numeric:
        """Of each node; shape (*places.shape, nodes)."""
        if self.window is not None:
            places = self.window[0] + self.window[1] * places
        return interpolating_weights(gauss(self.nodes).nodes, places)

    @promotes_like_numpy
    def weights_over(self, starts: Numeric, stops: Numeric) -> Numeric:
        nodes, weights = gauss(self.nodes)
        starts, stops = np.expand_dims(starts, -1), np.expand_dims(stops, -1)
        at_nodes = self.weights_at(starts + (stops - starts) * nodes)
        return namespace(at_nodes).sum(at_nodes * weights[:, None], axis=-2)

    def blended(self, weights: Numeric) -> Autonomous:
        pairs = zip(self.steady.terms, self.samples.terms, strict=True)
        terms = tuple(term.blended(samples, weights) for term, samples in pairs)
        linear = blend_leaves(self.steady.linear, self.samples.linear, weights)
        return Autonomous(self.space, linear, terms)

    def linear_excess(self, weights: Any) -> tuple[Numeric | None, Numeric | None]:
        beyond = weights - self.weights_over(0, 1)
        excess = jax.tree.map(lambda own: blend(beyond, own), self.samples.linear)
        return excess.energies, excess.loss
