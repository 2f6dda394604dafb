"""A potential, −iV(t)ψ."""

from typing import ClassVar

import jax.numpy as jnp

from ..._space.space import Field
from ..._support.aliases import Array
from .term import PhaseTerm


class Potential(PhaseTerm):
    values: Array  # at each point, or one for all
    is_linear: ClassVar[bool] = True

    def rate(self, field: Field) -> Array:
        return -self.values

    @property
    def description(self) -> str:
        return "a potential" if self.only_turns else "a complex potential"

    @property
    def only_turns(self) -> bool:
        return not jnp.issubdtype(self.values.dtype, jnp.complexfloating)
