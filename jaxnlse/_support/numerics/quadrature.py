"""Rules for integrals, and the polynomial through their nodes. A `Rule` is for [0, 1]."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, legendre

from ..._tracing.constants import fresh
from ..aliases import Array, Real
from ..checks import namespace


class Rule(NamedTuple):
    nodes: np.ndarray
    weights: np.ndarray


def gauss(count: int) -> Rule:
    """Exact below degree 2·count."""
    return fresh(_gauss(count))


def lobatto(count: int) -> Rule:
    """It takes in both ends, and is as exact as Gauss's rule with one node less."""
    return fresh(_lobatto(count))


@functools.cache
def _gauss(count: int) -> Rule:
    nodes, weights = legendre.leggauss(count)
    return Rule((nodes + 1) / 2, weights / weights.sum())


@functools.cache
def _lobatto(count: int) -> Rule:
    polynomial = Legendre.basis(count - 1)
    nodes = np.array([-1, *polynomial.deriv().roots().real, 1])
    weights = 1 / polynomial(nodes) ** 2
    return Rule((nodes + 1) / 2, weights / weights.sum())


def to_legendre(count: int) -> np.ndarray:
    """From values at Gauss's nodes to the coefficients of Legendre's polynomials on [0, 1]."""
    nodes, weights = gauss(count)
    return legendre.legvander(2 * nodes - 1, count - 1).T * np.outer(
        2 * np.arange(count) + 1, weights
    )


def gregory(count: int) -> np.ndarray:
    """The weights of the first few of evenly spaced samples, when all the later ones have 1."""
    coefficients: list[float] = []
    for n in range(1, count + 1):
        coefficients.append(1 / (n + 1) - sum(c / (n - k) for k, c in enumerate(coefficients)))
    return np.array(
        [
            1 - (-1) ** j * sum(math.comb(k, j) * c for k, c in enumerate(coefficients))
            for j in range(count)
        ]
    )


def interpolating_weights(nodes: np.ndarray, places: Real) -> Array:
    """Lagrange's weight of each node's value; shape (*places.shape, len(nodes))."""
    xp, same = namespace(places), np.eye(len(nodes), dtype=bool)
    gaps = np.where(same, 1, nodes[:, None] - nodes)
    return xp.where(same, 1, (xp.asarray(places)[..., None, None] - nodes) / gaps).prod(axis=-1)
