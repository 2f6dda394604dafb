"""Error indicators: cheap numbers that rise with the error of a step from a field.

In an integrable equation Σ|ψ|⁴ and Σω²|c|² both serve. As the energy is kept, they rise together.
"""

import dataclasses
import math

import jax
import jax.numpy as jnp

from ..._model.discrete import DiscreteEquation
from ..._space.space import FieldSpace
from ..._support.numerics.elementary import power, sum_of_sizes


def spectral_width(space: FieldSpace, modes: jax.Array) -> jax.Array:
    frequencies = (space.periods / space.size).astype(space.real_dtype)
    return sum_of_sizes(frequencies**2 * power(modes))


def sum_of_fourth_powers(psi: jax.Array) -> jax.Array:
    return sum_of_sizes(power(psi) ** 2)


def curvature(equation: DiscreteEquation, psi: jax.Array) -> jax.Array:
    """A splitting errs most where the rate is most curved in t, weighed by the intensity.

    Where the field is uniform, its nonlinear rate decides, as if spread over the box. Where E
    changes, so does the error.
    """
    space, here = equation.space, equation.here().at_points()
    rate, nonlinear = here.rates(psi)
    rate = jnp.broadcast_to(rate, space.shape)
    slowest = sum((2 * math.pi / size) ** 2 for size in space.grid)
    bend, flat = space.second_difference(rate), slowest * nonlinear
    total = space.sum_of_sizes(space.weighted(power(psi) * (bend**2 + flat**2)))
    if equation.linear_part_changes:
        total *= space.sum_of_sizes(here.linear.energies**2)
    own_scale = dataclasses.replace(space, unlit=None)  # as on the kernel
    return space.largest(own_scale.relative_square(total, space.balanced(psi))).astype(
        space.real_dtype
    )
