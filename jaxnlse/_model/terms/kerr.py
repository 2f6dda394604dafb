"""The cubic term, ig|ψ|²ψ."""

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import power
from .term import CoefficientTerm


class Kerr(CoefficientTerm):
    g: Array

    words = "a cubic nonlinearity", "a complex nonlinearity"

    def rate(self, field: Field) -> Array:
        return self.g * power(field.psi)
