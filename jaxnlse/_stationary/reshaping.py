"""A better height and width for a guess from which Newton's method has failed."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._support.numerics.elementary import power
from .._tracing.quotient import ratio
from .preconditioner import conditioned_mismatch
from .problem import Problem

# A power of the modulus makes a bump or a notch narrower or wider, and leaves it where it is.
_POWERS = 1, 1 / 8, 1 / 4, 1 / 2, 2, 4, 8, 16
_HEIGHTS = 1, 1 / 3, 1 / 2, 0.7, 1.4, 2, 3


def reshaped(problem: Problem, guess: jax.Array, otherwise: jax.Array) -> jax.Array:
    """The shape that is most nearly stationary for its size, unless that is the guess's own."""
    density = power(guess)
    shares = ratio(density, density.max(problem.space.grid_axes, keepdims=True))
    heights = _HEIGHTS[:1] if problem.held == "particles" else _HEIGHTS
    designs = jnp.array(list(itertools.product(_POWERS, heights)))

    def shaped(design: jax.Array) -> jax.Array:
        factors = jnp.where(
            shares > np.finfo(shares.dtype).eps ** 2, shares ** ((design[0] - 1) / 2), 0
        )
        psi = design[1] * factors * guess
        return problem.normalised(psi) if problem.held == "particles" else psi

    def misfit(design: jax.Array) -> jax.Array:
        psi = shaped(design)
        return problem.size_of(mismatch(problem, psi)) / problem.size_of(psi)

    mismatch = conditioned_mismatch(problem, guess)
    best = jnp.nan_to_num(lax.map(misfit, designs), nan=jnp.inf).argmin()
    return jnp.where(best == 0, otherwise, shaped(designs[best]))
