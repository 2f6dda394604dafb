"""Whether a grid resolves a field, judged by its highest modes.

Each axis is judged alone, by the power of the modes summed over any others.
"""

import functools
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np

from .._support.aliases import Array, Flag
from .._support.checks import namespace
from .._support.numerics.elementary import power
from .outline import strongest_in
from .space import FieldSpace

# The highest modes are those beyond this share of the grid's highest frequency.
TOP = 0.95
# They may reach this fraction of the strongest.
TAIL = 1e-4
# White noise in the input may grow so many times, if it stays below this fraction.
_NOISE_GROWTH, _LOUDEST_NOISE = 10, 0.1
# Fewer points cannot tell noise from a field.
_FEWEST_FOR_NOISE = 32


def spectral_tail(space: FieldSpace, modes: Array, axis: int = 0) -> Array:
    """The strongest of the top twentieth of the modes, relative to the strongest of all."""
    tail, peak = tail_and_peak(space, modes, axis)
    return tail / peak


def tail_and_peak(space: FieldSpace, modes: Array, axis: int = 0) -> tuple[Array, Array]:
    """The sizes of those two. The second is never 0."""
    xp, powers = namespace(modes), space.profile(power(modes), axis)
    tail = strongest_in(powers, space.axes[axis].heights >= TOP)
    return xp.sqrt(tail), xp.sqrt(xp.maximum(powers.max(axis=-1), np.finfo(powers.dtype).tiny))


def is_outermost(space: FieldSpace) -> Flag:
    """For each mode, whether it lies in that twentieth along any axis. It is for use in `jit`."""
    tops = (space.across(jnp.asarray(axis.heights >= TOP), k) for k, axis in enumerate(space.axes))
    return functools.reduce(jnp.logical_or, tops)


class Outset(NamedTuple):
    """The spectrum that a field begins with, along one axis."""

    tail: Array
    peak: Array
    noise: Array  # the size of any white noise, relative to the peak

    @classmethod
    def of(cls, space: FieldSpace, modes: Array, axis: int = 0) -> Self:
        tail, peak = tail_and_peak(space, modes, axis)
        return cls(tail, peak, _white_noise(space, modes / space.spread(peak), axis))

    def tolerated_tail(self, least: float = TAIL) -> Array:
        """The largest `spectral_tail` that is no fault of the grid. With no noise it is `least`."""
        xp = namespace(self.noise)
        return xp.minimum(xp.maximum(_NOISE_GROWTH * self.noise, least), _LOUDEST_NOISE)

    def noise_allowed(self) -> Array:
        """The size to which the white noise may grow, however loud it is."""
        return _NOISE_GROWTH * self.noise * self.peak


def _white_noise(space: FieldSpace, modes: Array, axis: int) -> Array:
    """Its size in these modes, whose strongest is 1, or 0.

    Seeding noise on every mode is common. Unlike a smooth field's tail it is flat, and unlike a
    kink's it is spread over the box.
    """
    xp, heights, dtype = namespace(modes), space.axes[axis].heights, modes.real.dtype
    if len(heights) < _FEWEST_FOR_NOISE:
        return space.zeros(modes).astype(dtype)
    powers = space.profile(power(modes), axis)
    upper, lower = (
        powers[..., np.flatnonzero((low < heights) & (heights <= low + 0.25))].mean(axis=-1)
        for low in (0.75, 0.5)
    )
    high = xp.where(space.across(heights > 0.5, axis), modes, 0)
    ripple = power(space.size * space.balanced(space.ifft(high)))
    is_noise = (8 * upper > lower) & (space.mean(ripple**2) < 6 * space.mean(ripple) ** 2)
    return xp.where(is_noise, xp.sqrt(upper), 0).astype(dtype)
