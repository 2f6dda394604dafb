"""Where the power of a row lies along its last axis, for the checks of a grid."""

import math

import jax
import numpy as np

from .._support.aliases import Array
from .._support.host import library_of
from .periodic import Periodic


def strongest_in(powers: Array, chosen: Array) -> Array:
    """`chosen` is true for some points or modes, which may differ from row to row."""
    if isinstance(chosen, np.ndarray) and chosen.ndim == 1:
        return powers[..., np.flatnonzero(chosen)].max(axis=-1, initial=0)
    return library_of(powers).where(chosen, powers, 0).max(axis=-1)


def rim_of(powers: Array, share: float) -> Array:
    """At the points within that share of a periodic row from where it wraps round."""
    return powers[..., Periodic.of_size(powers.shape[-1]).near_edge(share)]


def darkest(powers: Array, share: float) -> Array:
    """The least mean over a stretch that is such a share of the row."""
    width = math.ceil(share * powers.shape[-1])
    count = powers.shape[-1] // width
    stretches = powers[..., : count * width].reshape(*powers.shape[:-1], count, width)
    return stretches.mean(axis=-1).min(axis=-1)


def middle_of(powers: Array) -> Array:
    """The index of the energy's centre, where the row is taken as a circle."""
    xp, count = library_of(powers), powers.shape[-1]
    turn = xp.angle((powers * np.exp(2j * np.pi * np.arange(count) / count)).sum(axis=-1))
    return xp.round(count * xp.nan_to_num(turn) / (2 * np.pi)).astype(int) % count


def pulses_in(is_high: Array) -> Array:
    """How many runs of such points there are round the circle."""
    return (is_high & ~library_of(is_high).roll(is_high, 1, axis=-1)).sum(axis=-1)


def longest_gap(is_lit: Array) -> Array:
    """The most points in a run round the circle that are not lit."""
    xp = library_of(is_lit)
    twice = xp.concatenate([is_lit, is_lit], axis=-1)
    places = xp.broadcast_to(np.arange(twice.shape[-1]), twice.shape)
    last_lit = np.maximum.accumulate if xp is np else jax.lax.cummax
    return (places - last_lit(xp.where(twice, places, 0), axis=twice.ndim - 1)).max(axis=-1)
