"""The bell-shaped band of a filter or a gain."""

import math

from ..._support.aliases import Array, Real
from ..._support.checks import namespace
from .grid import Grid
from .units import angular

# Beyond so many half widths a band is dark, and a high power of that would overflow.
_FARTHEST = 40


def band_exponent(
    grid: Grid, offsets: Real, bandwidth_nm: Array, center_nm: Array | None, order: Real
) -> Array:
    """Minus the logarithm of the share of the power that it passes at each Ω."""
    center_nm = grid.center_nm if center_nm is None else center_nm
    apart = offsets + (angular(grid.center_nm) - angular(center_nm))
    square = (2 * apart * center_nm / angular(center_nm) / bandwidth_nm) ** 2
    xp = namespace(square, order)
    # In logarithms, so that the derivative in the order is finite at the centre and far out.
    logarithm = order * xp.log(xp.where(square > 0, square, 1))
    size = xp.exp(xp.minimum(logarithm, 2 * math.log(_FARTHEST)))
    return math.log(2) * xp.where(square > 0, size, square * (order == 1))
