"""The cubic term, ig|ψ|²ψ."""

import jax.numpy as jnp

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import power
from .term import PhaseTerm


class Kerr(PhaseTerm):
    g: Array

    def rate(self, field: Field) -> Array:
        return self.g * power(field.psi)

    @property
    def description(self) -> str:
        return "a cubic nonlinearity" if self.only_turns else "a complex nonlinearity"

    @property
    def only_turns(self) -> bool:
        return not jnp.issubdtype(self.g.dtype, jnp.complexfloating)
