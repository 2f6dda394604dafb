"""A potential, −iV(t)ψ."""

from typing import ClassVar

from ..._space.space import Field
from ..._support.aliases import Array
from .term import CoefficientTerm


class Potential(CoefficientTerm):
    values: Array  # at each point, or one for all
    is_linear: ClassVar[bool] = True
    words = "a potential", "a complex potential"

    def rate(self, field: Field) -> Array:
        return -self.values
