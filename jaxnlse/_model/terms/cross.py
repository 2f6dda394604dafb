"""What the components do to each other."""

from typing import ClassVar, Self

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import absolute, power
from ..._support.numerics.matrices import product
from .term import CoefficientTerm, Term, times_i


class CrossPhase(CoefficientTerm):
    """i·Σ_k cross_jk·|ψ_k|²·ψ_j."""

    cross: Array

    words = "a real cross", "a complex cross"

    def rate(self, field: Field) -> Array:
        return product(field.space.spread(self.cross), power(field.psi))

    def times(self, factor: Array) -> Self:
        return type(self)(factor * self.cross)


class Exchange(Term):
    """i·Σ_k coupling_jk·ψ_k, where the linear operator cannot take it."""

    coupling: Array
    is_linear: ClassVar[bool] = True

    def share(self, field: Field) -> Array:
        return times_i(product(field.space.spread(self.coupling), field.psi))

    def rate(self, field: Field) -> Array:
        """The most that it can be, for components of equal size."""
        return field.space.spread(absolute(self.coupling).sum(axis=1)) + 0j

    @property
    def description(self) -> str:
        return "a coupling, and a linear part that changes along x"

    @property
    def mixes(self) -> bool:
        return True
