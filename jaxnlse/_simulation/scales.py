"""Hints, before a run begins, that its numbers are not in the equation's units."""

import numpy as np

from .._space.box import Box, for_each_axis, row_spacing
from .._support.warnings import StepWarning, warn
from .._tracing.state import is_traced

_MANY_STEPS, _MANY_CHOSEN = 10**8, 10**7
# In radians, for the slowest mode that the box holds. A usable step turns it by less than one.
_ABSURD_TURN = 1e3

UNITS = (
    "x, t and ψ are dimensionless, so numbers in SI units must be scaled first, as the manual's "
    "page on conventions shows"
)


def hint_at_units(box: Box, steps: int | None, by_default: bool) -> None:
    """For that many fixed steps, which the default step may have set. None is for chosen ones."""
    if is_traced(box):
        return
    length = abs(float(row_spacing(box))) * (box.nx - 1)
    width = float(max(for_each_axis(box.width)))
    if (step := length / (steps or _MANY_CHOSEN)) * 2 * np.pi**2 > _ABSURD_TURN * width**2:
        warn(
            f"a box {width:.3g} wide in t disperses any wave in far less than a step of "
            f"{step:.3g} in x. {UNITS}",
            StepWarning,
        )
    elif by_default and steps and steps >= _MANY_STEPS:
        warn(
            f"an x_range of length {length:.3g} takes {steps:.1e} steps of the default dx, which "
            f"will be a long wait; pass dx. {UNITS}",
            UserWarning,
        )
