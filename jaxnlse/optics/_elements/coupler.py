"""A coupler that lets some of the light out."""

from typing import Any

from jax.typing import ArrayLike

from ..._support.aliases import Array
from ..._support.checks import require
from .._light.amplitude import root_of
from .._light.pulse import Pulse
from .._light.units import fraction
from .._system.parts import NO_INVERSE, Port
from .element import Element


class Coupler(Element, Port):
    """It passes √(1 − output) of the field, and lets √output out.

    What the first one in a cavity lets out is the laser's `output`.

    Args:
        output: The share of the power that it lets out, from 0 to 1.

    Example:
        >>> grid = optics.Grid(center_nm=1030, window_ps=10, nt=256)
        >>> pulse = optics.sech(grid, fwhm_ps=0.5, energy_pj=100)
        >>> print(f"{optics.Coupler(output=0.7)(pulse).energy_pj:.0f} pJ")
        30 pJ
    """

    output: Array

    def __init__(self, *, output: ArrayLike) -> None:
        self.output = fraction(output, "output")

    def _applied(self, pulse: Pulse, key: Any) -> Array:
        return root_of(1 - self.output, "1 − output") * pulse.field

    def _undone(self, pulse: Pulse) -> Array:
        output = require(self.output, self.output < 1, "output must be below 1", NO_INVERSE)
        return pulse.field / (1 - output) ** 0.5

    def _let_out(self, field: Array) -> Array:
        return root_of(self.output, "output") * field
