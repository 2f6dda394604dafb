"""What it costs that a potential is singular at the centre of a round box, as Coulomb's is.

The field then has only a cusp, so its spectrum hardly shows that the first point misses the well.
"""

from typing import Any

import numpy as np

from .._space.interpolation import interpolated
from .._space.space import FieldSpace
from .._support.aliases import Array
from .._support.checks import namespace

# A smooth potential is a series in r², which so many points beside the first foretell there.
_BESIDE = 5
# It is singular if they miss by this share of its rise from the first point to the second, and
# that rise is so many times the next, which a cone's is not.
_SUDDEN, _STEEPER = 0.25, 1.5
# The energy's error over that miss, at the first point. These fit hydrogen on a plane and in space.
_OF_THE_MISS = {2: 0.4, 3: 0.1}


def errors_at_the_centre(space: FieldSpace, potential: Array) -> Array | None:
    """For each point, what its intensity adds to the energy's error. None if nothing can."""
    index = space.round_axis
    # A vortex is dark at the centre.
    if index is None or (axis := space.axes[index]).winding or axis.size <= 2 * _BESIDE:
        return None
    squares, is_first = axis.places[: _BESIDE + 1] ** 2, np.arange(axis.size) == 0

    def misses(rows: Any) -> Array:
        first, beside = rows[..., :1], rows[..., 1 : _BESIDE + 1]
        miss = abs(first - interpolated(beside, squares[1:], squares[:1]))
        rounding = 1e3 * np.finfo(rows.dtype).eps * abs(first)
        rise, next_rise = abs(first - beside[..., :1]), abs(beside[..., :1] - beside[..., 1:2])
        is_singular = (miss > _SUDDEN * rise + rounding) & (rise > _STEEPER * next_rise)
        return namespace(rows).where(is_singular & is_first, miss, 0)

    return _OF_THE_MISS[axis.dimensions] * space.along(index, misses, potential)


def write_of_singularity(member: str, cost: float) -> str:
    return (
        f"the potential{member} is singular at the centre, where the field reaches it, so the "
        f"energy is off by about {min(cost, 1):.0e} of itself, which falls only slowly with nt. "
        "Raise nt or lower the radius; or soften it over a few points, as −1/sqrt(r**2 + a**2) does"
    )
