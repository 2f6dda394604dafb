"""Local polynomials along the last axis, for a function that meets no boundary condition."""

import math

import numpy as np

from .._support.aliases import Array

STENCIL = 8


def interpolated(values: Array, nodes: np.ndarray, places: np.ndarray) -> Array:
    """By the polynomial through the few ascending `nodes` round each place."""
    stencils = _stencils(nodes, places, STENCIL)
    near, weights, count = nodes[stencils], np.ones(stencils.shape), stencils.shape[1]
    for k in range(count):
        others = np.arange(count) != k
        weights[:, others] *= (places - near[:, k])[:, None] / (near[:, others] - near[:, k, None])
    return _summed(values, stencils, weights)


def differentiated(values: Array, nodes: np.ndarray, order: int, count: int) -> Array:
    """At the nodes, by polynomials through so many of them. They should be about 1 apart."""
    stencils = _stencils(nodes, nodes, count)
    powers = np.arange(stencils.shape[1])
    moments = ((nodes[stencils] - nodes[:, None]) / count)[:, None] ** powers[:, None]
    wanted = (powers == order) * math.factorial(order) / count**order
    return _summed(values, stencils, np.linalg.solve(moments, wanted))


def _stencils(nodes: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    count = min(count, len(nodes))
    firsts = np.clip(np.searchsorted(nodes, places) - count // 2, 0, len(nodes) - count)
    return firsts[:, None] + np.arange(count)


def _summed(values: Array, stencils: np.ndarray, weights: np.ndarray) -> Array:
    return (weights.astype(values.real.dtype) * values[..., stencils]).sum(axis=-1)
