"""Between the points of an axis, for a function that need not meet its boundary condition."""

import numpy as np

from .._support.aliases import Array
from .axis import Axis

STENCIL = 8


def interpolated(values: Array, nodes: np.ndarray, places: np.ndarray) -> Array:
    """Along the last axis, by the polynomial through the few ascending `nodes` round each place."""
    count = min(STENCIL, len(nodes))
    firsts = np.clip(np.searchsorted(nodes, places) - count // 2, 0, len(nodes) - count)
    stencils = firsts[:, None] + np.arange(count)
    near, weights = nodes[stencils], np.ones(stencils.shape)
    for k in range(count):
        others = np.arange(count) != k
        weights[:, others] *= (places - near[:, k])[:, None] / (near[:, others] - near[:, k, None])
    return (weights.astype(values.real.dtype) * values[..., stencils]).sum(axis=-1)


def interpolated_along(axis: Axis, values: Array, size: int) -> Array:
    """At so many points across the same width."""
    return interpolated(values, axis.places / axis.size, axis.with_size(size).places / size)
