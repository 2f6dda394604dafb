"""The error of a block whose coefficients are too rough for its interpolant.

Halving a step cannot show it, as both halves read the same polynomials. So the means by Gauss's
rule are compared with those by Lobatto's.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.numerics.quadrature import lobatto
from ..._tracing.loops import ready_for_loop
from ..stepping import Stepping
from .control import Block

_ROUNDINGS = 8  # that may lie between the two rules
# A derivative may err by so many times what the field may.
_LEEWAY = 30


def defect_of(stepping: Stepping, interpolant: Any, block: Block, psi: jax.Array) -> jax.Array:
    """For each of its steps, as a share of each component of `psi`."""

    def measured() -> jax.Array:
        equation: Any = stepping.from_row(block.start).equation
        shares, weights = lobatto(interpolant.nodes + 1)
        other = equation.over(interpolant.length, shares).blended(weights)
        apart = interpolant.mean().slope(psi) - other.slope(psi)
        defect = abs(interpolant.length) * jnp.sqrt(equation.space.relative_norm(apart, psi))
        defect = jnp.maximum(defect - _ROUNDINGS * jnp.finfo(psi.dtype).eps, 0)
        return ((defect + block.slope_error / _LEEWAY) / block.steps).astype(float)

    none = jnp.zeros(interpolant.space.components)
    return lax.cond(block.is_rough, measured, lambda: ready_for_loop(none, psi))
