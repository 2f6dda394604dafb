"""The fastest wave that an exponential scheme's steps must follow.

Such a scheme samples the terms. A wave that turns by whole circles in a step looks to it as if at
rest, so what the terms do to that wave is lost, and the measured error shows nothing.
"""

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import Autonomous
from ..._support.aliases import Real
from ..._support.numerics.elementary import power
from ..._tracing.constants import fresh

# In radians a step. Up to half a circle, a wave still shows in the measured error.
MOST_TURN = 3
# As shares of the grid's fastest rate.
_LEVELS = 2 ** (-np.arange(64) / 2)


def forcing(equation: Autonomous, psi: jax.Array, length: Real) -> jax.Array:
    """The most, as a share of a wave, that the terms can do to it over that length."""
    return jnp.minimum(jnp.abs(equation.rates(psi)[0]).max() * length, 2)


def fastest_wave(equation: Autonomous, waves: jax.Array, lost: Real, rtol: Real) -> jax.Array:
    """The |E| beyond which these modes are too faint to matter, if that share of them is `lost`."""
    rates, modes, space = equation.linear.fastest_turns(), power(waves), equation.space
    levels = rates.max() * fresh(_LEVELS)
    beyond = space.map(lambda level: space.sum(jnp.where(rates > level, modes, 0)), levels[1:])
    matters = space.largest(space.relative_square(beyond, waves)) * lost**2 > (rtol / 2) ** 2
    return jnp.where(matters, levels[:-1], 0).max().astype(float)
