"""A pulse's peak and its full width at half maximum, found between the samples.

The power has twice the field's bandwidth, so it is taken at twice the points. Local polynomials
through those are then right to about 1e-8 for a pulse that the grid resolves, and so neither result
ripples as the pulse moves across the grid.
"""

import functools
from collections.abc import Callable

import numpy as np
from jax import lax
from numpy.polynomial.polynomial import polyfromroots

from ..._space.signals import advance, convolved
from ..._support.aliases import Array, Real
from ..._support.checks import as_constant
from ..._support.host import library_of, on_host, picked, repeatedly
from ..._support.numerics.elementary import power
from ..._tracing.constants import fresh

_STENCIL = np.arange(-7, 8)
# Column k is the polynomial that is 1 at point k of the stencil and 0 at the others.
_TO_POWERS = np.transpose(
    [
        polyfromroots(others := _STENCIL[point != _STENCIL]) / np.prod(point - others, dtype=float)
        for point in _STENCIL
    ]
)[::-1]
_NEWTON_STEPS = 5
# Rows are taken about this many points at a time, so that a large ensemble is never doubled.
_SLAB = 2**20
# NumPy takes about twice as long as XLA, so it gets no more than this.
_MOST_ON_HOST = 2**18


def _for_each_row(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A row has shape (polarisations, nt)."""

    @functools.wraps(function)
    def in_slabs(field: Array) -> Array:
        if field.size <= _SLAB:
            return function(field)
        rows, batch = field.reshape(-1, *field.shape[-2:]), -(-_SLAB // field.shape[-1])
        return lax.map(function, rows, batch_size=batch).reshape(field.shape[:-2])

    return on_host(in_slabs, _MOST_ON_HOST)


@_for_each_row
def peak_power(field: Array) -> Array:
    return _peak(doubled_powers(field))


@_for_each_row
def width_at_half(field: Array) -> Array:
    """In samples. An end of the window counts as a crossing, unless a pulse lies across it."""
    xp, powers = library_of(field), doubled_powers(field)
    count, half = powers.shape[-1], _peak(powers)[..., None] / 2
    middle = powers[..., count // 4 : 3 * count // 4].max(axis=-1, keepdims=True)
    is_across = (xp.maximum(powers[..., :1], powers[..., -1:]) >= half) & (middle < half)
    powers = xp.where(is_across, xp.roll(powers, count // 2, axis=-1), powers)
    above = powers >= xp.minimum(half, powers.max(axis=-1, keepdims=True))

    # Both crossings at once, along a new first axis.
    before = xp.stack([above.argmax(axis=-1) - 1, count - 1 - above[..., ::-1].argmax(axis=-1)])
    rise = picked(powers[None], (before + 1) % count) - picked(powers[None], before % count)
    start, end = before + _root(_polynomial(powers[None], before, half[..., 0]), xp.sign(rise), 0.5)
    return (xp.where(above[..., -1], count, end) - xp.where(above[..., 0], 0, start)) / 2


def doubled_powers(field: Array) -> Array:
    """Of shape (..., polarisations, nt): their sum, at each point and halfway to the next."""
    xp, count = library_of(field), field.shape[-1]
    between = convolved(field, advance(count, 0.5))
    both = xp.stack([power(field).sum(axis=-2), power(between).sum(axis=-2)], axis=-1)
    return both.reshape(*field.shape[:-2], 2 * count)


def _peak(powers: Array) -> Array:
    # Of several humps, the highest need not have the highest sample. A parabola tells which it is.
    xp = library_of(powers)
    before, after = (powers - xp.roll(powers, k, axis=-1) for k in (1, -1))
    is_top = (before >= 0) & (after >= 0) & (before + after > 0)
    gains = (before - after) ** 2 / (8 * xp.where(is_top, before + after, np.inf))
    curve = _polynomial(powers, (powers + gains).argmax(axis=-1))
    top = xp.polyval(curve, _root(_slope(curve), -1, 0.0))

    # A smooth top gains less between samples than it loses on either side. The ringing beside a
    # step does not, and is no part of the light that was meant.
    samples = powers[..., ::2]
    left, right = (
        xp.minimum(xp.roll(samples, k, axis=-1), xp.roll(samples, 2 * k, axis=-1)) for k in (1, -1)
    )
    return xp.minimum(top, (2 * samples - xp.maximum(left, right)).max(axis=-1))


def _polynomial(powers: Array, index: Array, less: Real = 0) -> Array:
    """In the distance from that point. Its powers lie along a new first axis, the highest first."""
    xp = library_of(powers)
    near = xp.take_along_axis(powers, (index[..., None] + fresh(_STENCIL)) % powers.shape[-1], -1)
    middle = near[..., len(_STENCIL) // 2]
    rises = (_TO_POWERS.astype(powers.dtype) * (near - middle[..., None])[..., None, :]).sum(
        axis=-1
    )
    return xp.concatenate([xp.moveaxis(rises, -1, 0)[:-1], (middle - less)[None]])


def _slope(curve: Array) -> Array:
    return (curve[:-1].T * np.arange(len(curve) - 1, 0, -1, dtype=curve.dtype)).T


def _root(curve: Array, sign: Real, guess: float) -> Array:
    """Within a point of the guess, where the slope has that sign. On a flat curve, the guess."""
    xp = library_of(curve)

    def improved(curve: Array, place: Array) -> Array:
        slope = xp.polyval(_slope(curve), place)
        step = xp.polyval(curve, place) / xp.where(sign * slope > 0, slope, np.inf)
        return xp.clip(place - step, guess - 1, guess + 1)

    fixed = functools.partial(improved, as_constant(curve))
    place = repeatedly(fixed, xp.full_like(curve[0], guess), _NEWTON_STEPS)
    return improved(curve, improved(curve, place))  # two steps from the root give its derivatives
