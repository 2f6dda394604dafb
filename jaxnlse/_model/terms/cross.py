"""What the components do to each other."""

from typing import ClassVar, Self

import jax.numpy as jnp

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import absolute, power
from ..._support.numerics.matrices import product
from .term import PhaseTerm, Term, times_i


class CrossPhase(PhaseTerm):
    """i·Σ_k cross_jk·|ψ_k|²·ψ_j."""

    cross: Array

    def rate(self, field: Field) -> Array:
        return product(field.space.spread(self.cross), power(field.psi))

    @property
    def description(self) -> str:
        return "a real cross" if self.only_turns else "a complex cross"

    @property
    def only_turns(self) -> bool:
        return not jnp.issubdtype(self.cross.dtype, jnp.complexfloating)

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
