"""Telling light that is meant to fill its window from a pulse that should stay within it."""

import jax
import jax.numpy as jnp
import numpy as np

# A pulse is clear of the edges below this share of its peak.
DARK = 1e-4
# Light whose edges are above this share of its peak is meant to fill the window.
PERIODIC = 1e-2
# So is a train of at least so many pulses, with no gap longer than this share of the window.
_FEWEST_PULSES, _LONGEST_GAP = 6, 0.25


def is_a_train(powers: jax.Array) -> jax.Array:
    """For one row. A data signal may well be dark at the edges, where it has a run of zeros."""
    count, high = len(powers), powers > powers.max() / 4
    lit = jnp.tile(powers > PERIODIC * powers.max(), 2)
    places = np.arange(2 * count)
    gaps = places - jax.lax.cummax(jnp.where(lit, places, 0))
    pulses = (high & ~jnp.roll(high, 1)).sum()
    return (pulses >= _FEWEST_PULSES) & (gaps.max() <= _LONGEST_GAP * count)
