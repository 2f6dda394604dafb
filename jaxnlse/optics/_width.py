"""The full width at half maximum, found between the samples by local polynomials."""

import jax
import jax.numpy as jnp
import numpy as np

from .._support.loops import for_members
from .._support.precision import promotes_like_numpy
from .._support.quadrature import interpolating_weights

_STENCIL = np.arange(-3, 5)


@jax.jit
@promotes_like_numpy
def width_at_half(powers: jax.Array) -> jax.Array:
    """In samples, along the last axis. An end of the window counts as a crossing."""
    return for_members(_of_row, powers.ndim - 1)(powers)


def _of_row(powers: jax.Array) -> jax.Array:
    nt = len(powers)

    def near(index: jax.Array, offsets: jax.Array) -> jax.Array:
        return interpolating_weights(_STENCIL, offsets) @ powers[(index + _STENCIL) % nt]

    def crossing(before: jax.Array) -> jax.Array:
        rise = powers[(before + 1) % nt] - powers[before]
        offset = jnp.array(0.5)
        for _ in range(8):
            offset = jnp.clip(
                offset - (near(before, offset) - half) / jnp.where(rise == 0, 1, rise), 0, 1
            )
        return before + offset

    half = near(powers.argmax(), jnp.linspace(-1, 1, 257)).max() / 2
    above = powers >= jnp.minimum(half, powers.max())
    first, last = above.argmax(), nt - 1 - above[::-1].argmax()
    return jnp.where(above[-1], nt, crossing(last)) - jnp.where(above[0], 0, crossing(first - 1))
