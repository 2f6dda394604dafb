"""The error of knowing the coefficients only at an interpolant's nodes.

Halving a step measures one step of a block. A steep change of a coefficient may lie in any other,
so each compares its means by Gauss's rule with those by Lobatto's.
"""

import jax
import jax.numpy as jnp

from ..._model.interpolant import Interpolant
from ..._model.non_autonomous import NonAutonomous
from ..._support.elementary import power, relative_square, sum_of_sizes
from ..._support.quadrature import gauss, lobatto

_ROUNDINGS = 8  # that may lie between the two rules


def defect_of(
    interpolant: Interpolant,
    equation: NonAutonomous,
    start: jax.Array,
    dx: jax.Array,
    missed: jax.Array | None,
    psi: jax.Array,
) -> jax.Array:
    """As a share of `psi`. `missed` is the place of a breakpoint within the interpolant, or NaN."""
    shares, weights = map(jnp.asarray, lobatto(interpolant.nodes + 1))
    if missed is not None:  # its jump counts in full, as the nodes may all lie on one side
        sides = (missed - start + jnp.array([-1, 1]) * equation.margin(dx)) / interpolant.length
        shares = jnp.append(shares, jnp.where(jnp.isnan(missed), 0.5, sides))
        weights = jnp.append(weights, jnp.where(jnp.isnan(missed), 0, jnp.array([-1, 1])))
    one = interpolant.blended(gauss(interpolant.nodes).weights)
    other = equation.interpolant(start, interpolant.length, shares, dx).blended(weights)

    square = sum_of_sizes(power(one.shares(psi) - other.shares(psi)))
    if interpolant.linear_part_changes:
        first, second, space = one.linear, other.linear, equation.space
        apart = (first.energies - second.energies) ** 2
        apart += 0 if first.loss is None else (first.loss - second.loss) ** 2 / 4
        square += sum_of_sizes(apart * power(space.fft(psi))) / space.size
    defect = abs(interpolant.length) * jnp.sqrt(relative_square(square, psi))
    return jnp.maximum(defect - _ROUNDINGS * jnp.finfo(psi.dtype).eps, 0).astype(float)
