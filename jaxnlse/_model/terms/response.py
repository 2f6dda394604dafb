"""Any function g of the intensity, as ig(|ψ|²)ψ."""

from typing import ClassVar

import equinox as eqx

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import power
from .term import FunctionTerm, PhaseTerm


class IntensityResponse(FunctionTerm, PhaseTerm):
    is_real: bool = eqx.field(static=True)
    caution: ClassVar[str] = (
        "Or its nonlinearity may be NaN or infinite at an intensity reached there."
    )

    def rate(self, field: Field) -> Array:
        return self.function(power(field.psi))

    @property
    def description(self) -> str:
        return "a function for its nonlinearity" if self.is_real else "a complex nonlinearity"

    @property
    def only_turns(self) -> bool:
        return self.is_real
