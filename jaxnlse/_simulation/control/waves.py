"""The fastest wave that an exponential scheme's steps must follow.

Such a scheme samples the forcing. A wave that turns by whole circles in a step looks to it as if at
rest, so what the forcing does to that wave is lost, and the measured error shows nothing.
"""

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.checks import Numeric
from ..._support.elementary import power
from ..._tracing.promotion import promotes_like_numpy
from ..terms.coefficients import Coefficients

# As shares of the grid's fastest rate.
_LEVELS = 2 ** (-np.arange(64) / 2)


@promotes_like_numpy
def fastest_wave(own: Coefficients, psi: jax.Array, length: Numeric, rtol: Numeric) -> jax.Array:
    """The |E| beyond which all waves together are too faint, or too little forced, to matter."""
    rates, modes = abs(own.dispersion), power(jnp.fft.fft(psi))
    most_lost = jnp.minimum(abs(own.rate(psi)).max() * length, 2)  # as a share of a wave
    levels = rates.max() * _LEVELS
    beyond = jnp.where(rates > levels[1:, None], modes, 0).sum(axis=1)
    matters = beyond * most_lost**2 > (rtol / 2) ** 2 * modes.sum()
    return jnp.where(matters, levels[:-1], 0).max().astype(float)
