"""Any function g of the intensity, as ig(|ψ|²)ψ."""

from collections.abc import Callable
from typing import ClassVar, Self

import equinox as eqx
import jax

from ..._space.space import Field
from ..._support.checks import Numeric
from ..._support.numerics.elementary import power
from .term import PhaseTerm, Term, blend_results


class IntensityResponse(PhaseTerm):
    g: Callable[[jax.Array], jax.Array]
    is_real: bool = eqx.field(static=True)
    caution: ClassVar[str] = (
        "Or its nonlinearity may be NaN or infinite at an intensity reached there."
    )

    def rate(self, field: Field) -> Numeric:
        return field.space.flat(self.g(field.space.shaped(power(field.psi))))

    @property
    def description(self) -> str:
        return "a function for its nonlinearity" if self.is_real else "a complex nonlinearity"

    @property
    def only_turns(self) -> bool:
        return self.is_real

    @property
    def keeps_velocity(self) -> bool:
        return self.is_real

    @property
    def may_be_rough(self) -> bool:
        return True

    def coefficients(self, changing: Self, field: Field) -> list[Numeric]:
        return [self.rate(field)] if any(jax.tree.leaves(changing)) else []

    def blended(self, samples: Self, weights: Numeric) -> Term:
        return IntensityResponse(blend_results(self.g, samples.g, weights), self.is_real)
