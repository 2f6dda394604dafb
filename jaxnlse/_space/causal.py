"""The convolution with a causal response, which does not wrap round."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace, require_that, spoiled_if
from .._support.numerics.elementary import absolute
from .._support.numerics.quadrature import gauss, interpolating_weights
from .._tracing.state import is_traced

# Between two points, every mode of the grid is a polynomial through so many nodes, to 1e-11.
_NODES = 14
# The panels shrink fourfold toward no delay, where a response may be very short, or singular.
_GRADED = 4.0 ** np.arange(-30, 0)
# The panels are halved until the weights change by the first share. At the limit on the samples,
# as for a response that jumps, the second will do.
_AIM, _TOLERATED, _MOST_SAMPLES = 1e-10, 1e-2, 2**22


def convolved(f: jax.Array, response: Callable[[Any], Any], dt: Array) -> jax.Array:
    """Along its last axis, whose points are `dt` apart. The rows are padded with as many zeros."""
    nt, first = f.shape[-1], f[..., :1]
    with jax.ensure_compile_time_eval():  # or it would be evaluated in every step
        weights = _settled_weights(response, dt, nt)
        xp, in_cells = namespace(weights), weights.sum(axis=1)
        shifts = np.exp(-2j * np.pi * np.outer(gauss(_NODES).nodes, np.fft.fftfreq(2 * nt)))
        factors = (shifts * xp.fft.fft(weights.T, 2 * nt)).sum(axis=0)
        of_ones = xp.cumsum(in_cells) - in_cells
    # Without its first value, a background has no step where the zeros begin.
    if jnp.iscomplexobj(weights) or jnp.iscomplexobj(f):
        modes = jnp.fft.fft(f - first, 2 * nt)
        rest = jnp.fft.ifft(modes * factors.astype(modes.dtype))
    else:
        modes = jnp.fft.rfft(f - first, 2 * nt)
        rest = jnp.fft.irfft(modes * factors[: nt + 1].astype(modes.dtype))
    return rest[..., :nt] + first * of_ones.astype(rest.dtype)


def _settled_weights(response: Callable[[Any], Any], dt: Array, nt: int) -> Array:
    panels, weights = 1, _weights(response, dt, nt, 1)
    aim = max(_AIM, 10 * np.finfo(jnp.result_type(float)).eps)
    while True:
        panels *= 2
        coarse, weights = weights, _weights(response, dt, nt, panels)
        change, size = absolute(weights - coarse).sum(), absolute(weights).sum()
        if is_traced(weights):
            return spoiled_if(weights, change > _TOLERATED * size)
        if not change > aim * size or 2 * panels * weights.size > _MOST_SAMPLES:
            rule = "response must be finite, and its integral between two points must settle"
            way_out = "leave out any spike of no width, and add its share of f instead"
            return require_that(weights, change <= _TOLERATED * size, rule, way_out)


def _weights(response: Callable[[Any], Any], dt: Array, nt: int, panels: int) -> Array:
    """Shape (nt, nodes): the weight of a field's value at each node of each cell of delay."""
    bounds = np.linspace(0, 1, panels + 1)
    first, of_first = _rule(np.concatenate([[0], _GRADED / panels, bounds[1:]]))
    later, of_later = _rule(bounds)
    delays = dt * np.append(first, np.arange(1, nt)[:, None] + later)
    values = response(delays)
    if values.shape not in ((), delays.shape):
        raise ValueError(
            f"response must return one value for each delay, so shape {delays.shape}, got shape "
            f"{values.shape}; compute it from its argument, entry by entry"
        )
    xp = namespace(values, dt)
    values = xp.broadcast_to(dt * values, delays.shape)
    start, rest = values[None, : len(first)], values[len(first) :].reshape(nt - 1, len(later))
    return xp.concatenate([start @ of_first, rest @ of_later])


def _rule(bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's on each of a cell's panels, with every weight shared among the cell's own nodes."""
    (nodes, weights), widths = gauss(_NODES), np.diff(bounds)[:, None]
    places = (bounds[:-1, None] + widths * nodes).ravel()
    return places, (widths * weights).reshape(-1, 1) * interpolating_weights(nodes, places)
