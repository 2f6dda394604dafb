"""Measuring a step's error, by taking it again as two halves."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._tracing.loops import ready_for_loop
from ..stepping import Stepping
from .control import Block

# The smallest error of interest is magnified to this many times the rounding of the measurement.
_CLEAR_OF_ROUNDING = 4


def rounding_of_a_step(stepping: Stepping) -> float:
    """As a share of the field. Each flow adds half an ulp or so, at random."""
    pairs = stepping.method.without_pruning().fft_pairs(stepping.equation)
    return float(jnp.finfo(stepping.equation.space.dtype).eps) * math.sqrt(pairs + 1) / 2


def step_error(stepping: Stepping, psi: jax.Array, block: Block, step: jax.Array) -> jax.Array:
    """The error of that step of a block, from `psi`, as a share of each component's size.

    Errors below rounding still add up over many steps. If those matter, a longer step is measured
    in its place, and the error is scaled back by the method's order.
    """
    order, noise = stepping.method.order, _noise(stepping)
    steps = jnp.maximum(1, _CLEAR_OF_ROUNDING * noise / block.smallest_error) ** (1 / (order + 1))
    if stepping.equation.varies:  # its interpolant holds only within the block
        steps = jnp.minimum(steps, block.steps)
        stepping = stepping.from_row(block.size * jnp.minimum(step, block.steps - steps))
    dx, gain = stepping.spacing * block.size * steps, steps ** (order + 1)

    equation, space = stepping.equation, stepping.equation.space
    keeps_sizes = equation.keeps_norm and not equation.mixes

    def in_parts(earlier: jax.Array, parts: jax.Array) -> tuple[jax.Array, jax.Array]:
        # Pruning acts once a step whatever its length, so it would pass for an error.
        end = stepping.without_pruning().fastest(dx / parts.astype(float)).advance(psi, parts)
        sizes = (psi,) if keeps_sizes else equation.error_scales(psi, end)
        return end, space.relative_norm(earlier - end, *sizes)

    # As a loop, the whole step and its halves share their compiled code and their memory.
    start = ready_for_loop(psi, stepping, dx)
    square = lax.scan(in_parts, start, jnp.array([1, 2]))[1][1].astype(float)
    return jnp.sqrt(jnp.maximum(square - noise**2, 0)) / (gain * (1 - 0.5**order))


def above_rounding(
    stepping: Stepping, error: jax.Array, smallest: Any
) -> tuple[jax.Array, jax.Array]:
    """A measured error, raised to the least that can be seen, and whether it is well above it."""
    least = jnp.minimum(_noise(stepping), smallest / _CLEAR_OF_ROUNDING)
    return jnp.maximum(error, least), error > _CLEAR_OF_ROUNDING * least


def _noise(stepping: Stepping) -> float:
    """The rounding in the difference between a step and its two halves."""
    return 3 * rounding_of_a_step(stepping)
