"""Telling light that is meant to fill its window from a pulse that should stay within it."""

import jax
import numpy as np

from .._support.checks import Numeric
from .._support.host import library_of

# A pulse is clear of the edges below this share of its peak.
DARK = 1e-4
# Light whose edges are above this share of its peak is meant to fill the window.
PERIODIC = 1e-2
# So is a train of at least so many pulses, with no gap longer than this share of the window.
_FEWEST_PULSES, _LONGEST_GAP = 6, 0.25


def is_a_train(powers: Numeric) -> Numeric:
    """For each row. A data signal may well be dark at the edges, where it has a run of zeros."""
    xp, count, peak = library_of(powers), powers.shape[-1], powers.max(axis=-1, keepdims=True)
    high, lit = powers > peak / 4, xp.concatenate([powers > PERIODIC * peak] * 2, axis=-1)
    places = xp.broadcast_to(np.arange(2 * count), lit.shape)
    last_lit = np.maximum.accumulate if xp is np else jax.lax.cummax
    gaps = places - last_lit(xp.where(lit, places, 0), axis=lit.ndim - 1)
    pulses = (high & ~xp.roll(high, 1, axis=-1)).sum(axis=-1)
    return (pulses >= _FEWEST_PULSES) & (gaps.max(axis=-1) <= _LONGEST_GAP * count)
