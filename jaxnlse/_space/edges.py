"""Whether a field keeps clear of the edges: where an axis wraps round, and a disc's rim.

A wave that spreads from a centre grows faint and loses nothing. So along a radius, intensities here
are those of whole rings or shells.
"""

import numpy as np

from .._support.aliases import Array, Flag
from .._support.checks import namespace
from .._support.numerics.elementary import power
from .resolution import spectral_tail
from .space import FieldSpace

# A pulse is clear of the edges below this fraction of its peak.
_CLEAR = 1e-3
# It may also be cut off at up to the first fraction, which leaves at least the second share of that
# in the highest modes.
_MOST_CUT_OFF, _KINK = 0.1, 1e-7
# A field that the rim's wall holds, as it does a disc's lowest mode, has more than this near it.
FILLS_A_DISC = 0.05


def with_edges(space: FieldSpace) -> list[int]:
    """The axes that have any."""
    return [k for k, axis in enumerate(space.axes) if axis.near_edge(0) is not None]


def intensity_near_edge(space: FieldSpace, psi: Array, axis: int, share: float) -> Array:
    """The highest within that share of the width, for an axis that has an edge."""
    near, shares = space.axes[axis].near_edge(share), space.axes[axis].shares
    assert near is not None
    intensity = power(psi.take(near, space.grid_axes[axis]))
    if shares is not None:
        intensity *= space.across(shares[near], axis).astype(intensity.dtype)
    return space.max(intensity)


def peak_and_rim(
    space: FieldSpace, psi: Array, axis: int, share: float = 1 / 32
) -> tuple[Array, Array]:
    """The highest intensity, and that near the edges of that axis."""
    peak = space.max(space.weighted(power(psi), axis=axis))
    return peak, intensity_near_edge(space, psi, axis, share)


def is_a_pulse(space: FieldSpace, psi: Array, peak: Array, rim: Array, axis: int) -> Flag:
    """And does not fill the box. Tails that are cut off leave a kink, where a period is smooth."""
    xp, is_clear = namespace(psi, peak), rim < _CLEAR**2 * peak
    if xp is np and is_clear.all():  # as most are, which spares an FFT
        return is_clear
    share = xp.sqrt(rim / xp.where(peak > 0, peak, 1))
    if not space.axes[axis].is_periodic:
        return (peak > 0) & (share < FILLS_A_DISC)
    rounding = 10 * np.finfo(psi.dtype).eps
    has_kink = spectral_tail(space, space.fft(psi), axis) > _KINK * share + rounding
    return is_clear | (has_kink & (share < _MOST_CUT_OFF))
