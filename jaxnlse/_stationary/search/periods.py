"""Moves along an axis: a winding more or fewer, and a stripe or droplet more or fewer in a row."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._space.axis import plain_fft
from ..._support.numerics.elementary import power
from ..problem import Problem
from .medium import has_no_phase
from .proposals import Proposals

# By how many periods the field's strongest wave changes, and its crystal.
_OF_THE_CRYSTAL = ((0, 1), (0, -1))
_OF_THE_PHASE = ((1, 0), (-1, 0), (1, 1), (-1, -1), (1, 2), (-1, -2))
# A crystal's density has a wave of at least this share of its mean.
_FAINTEST_CRYSTAL = 0.01
# Where the density falls below this share of its peak, a winding slips away by itself.
_WEAKEST_LINK = 1e-4


def with_other_periods(problem: Problem, axis: int) -> Proposals:
    space, shifts = problem.space, _OF_THE_CRYSTAL + _OF_THE_PHASE * (not has_no_phase(problem))
    size, from_the_end = space.grid[axis], axis - len(space.grid)

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, Any]:
        windings, periods = jnp.array(shifts)[number]
        profiles, modes = (
            space.profile(power(best), axis).reshape(-1, size),
            space.fft(best, [axis]),
        )
        profile, (count, reach, has_wave) = profiles.sum(axis=0), _strongest_wave(profiles)
        spectrum = space.profile(power(modes), axis).reshape(-1, size).sum(axis=0)
        away = space.axes[axis].offsets(spectrum.argmax())
        # Each harmonic moves as a whole, and keeps the shape that the cloud gives it.
        side = jnp.where((away * spectrum).sum() > 0, -1, 1)
        by = windings * side + periods * reach * jnp.round(away / count).astype(int)
        shifted = space.across((-1.0) ** by, axis) * modes  # in phase at the middle
        shifted = jnp.moveaxis(shifted, from_the_end, 0)
        shifted = jnp.zeros_like(shifted).at[(np.arange(size) + by) % size].add(shifted)
        psi = space.ifft(jnp.moveaxis(shifted, 0, from_the_end), [axis])
        goes_round = profile.min() > _WEAKEST_LINK * profile.max()
        # The spectrum of one lump with a flat top has peaks too.
        walls = jnp.minimum(lax.cummax(profile), lax.cummax(profile, reverse=True))
        is_crystal = has_wave & (goes_round | ((walls - profile).max() > 0.02 * profile.max()))
        return psi, (goes_round | (windings == 0)) & (is_crystal | (periods == 0))

    return Proposals(len(shifts), made)


def _strongest_wave(profiles: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Its periods in the box, how many times the cloud fits the box, and whether there is one."""
    modes = plain_fft(profiles, False)[:, : profiles.shape[1] // 2 + 1]
    sizes = jnp.sqrt(power(modes).sum(axis=0))
    peaks = jnp.where((sizes > jnp.roll(sizes, 1)) & (np.arange(len(sizes)) > 1), sizes, 0)
    # The cloud's own shape is in the lowest modes, up to where they fall below a half.
    reach = jnp.maximum(jnp.round(1.4 * (jnp.argmax(sizes < sizes[0] / 2) - 0.5)), 1).astype(int)
    return jnp.maximum(peaks.argmax(), 1), reach, peaks.max() > _FAINTEST_CRYSTAL * sizes[0]
