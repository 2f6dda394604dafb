"""Coefficients over a smooth stretch of x, as the polynomials through their values at a few nodes.

With Gauss's q nodes, a field that obeys those ends within O(length^(2q + 1)) of the true one. And
they go on smoothly past the stretch's ends, where the stages of a high-order scheme reach.
"""

import dataclasses
from typing import Any, Self

import jax
import numpy as np

from ..._support.checks import Numeric, namespace
from ..._support.quadrature import gauss, interpolating_weights
from ..._tracing.promotion import promotes_like_numpy
from .coefficients import Coefficients
from .terms import Terms


class Interpolant(Terms):
    """A place in it is a share of its length."""

    steady: Coefficients
    samples: dict[str, Any]  # of the coefficients that change, with the nodes along the first axis
    length: Numeric
    window: tuple[Numeric, Numeric] | None = None  # its start and length, within what was sampled

    def coefficients(self) -> Coefficients:
        return self.at(0.0)

    @property
    def linear_part_changes(self) -> bool:
        return not self.samples.keys().isdisjoint({"dispersion", "loss"})

    def part(self, start: Numeric, length: Numeric) -> Self:
        """In units of x, from the start of all that was sampled."""
        window = start / self.length, length / self.length
        return dataclasses.replace(self, length=length, window=window)

    def at(self, place: Numeric) -> Coefficients:
        return self.blended(self.weights_at(place))

    @promotes_like_numpy
    def weights_at(self, places: Numeric) -> Numeric:
        """Shape (*places.shape, nodes)."""
        if self.window is not None:
            places = self.window[0] + self.window[1] * places
        return interpolating_weights(gauss(self.nodes).nodes, places)

    @promotes_like_numpy
    def weights_over(self, starts: Numeric, stops: Numeric) -> Numeric:
        """The same, for the means between those places."""
        nodes, weights = gauss(self.nodes)
        starts, stops = np.expand_dims(starts, -1), np.expand_dims(stops, -1)
        at_nodes = self.weights_at(starts + (stops - starts) * nodes)
        return namespace(at_nodes).sum(at_nodes * weights[:, None], axis=-2)

    def blended(self, weights: Numeric) -> Coefficients:
        """With that weight for each node."""
        blends = {name: _blend(weights, samples) for name, samples in self.samples.items()}
        return self.steady._replace(**blends)

    @property
    def nodes(self) -> int:
        """How many there are."""
        return len(jax.tree.leaves(self.samples)[0])


def _blend(weights: Numeric, samples: Any) -> Any:
    if callable(samples):
        return lambda intensity: _blend(weights, jax.vmap(lambda g: g(intensity))(samples))
    return sum(weights[node] * samples[node] for node in range(len(samples)))
