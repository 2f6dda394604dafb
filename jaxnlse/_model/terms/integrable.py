"""The nonlinear part of an integrable equation: a polynomial in ψ and its derivatives."""

import jax
import jax.numpy as jnp

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import power
from ..hierarchy import Operator
from .cubic_flow import rotation_change
from .term import Term, times_i


class IntegrableTerm(Term):
    operator: Operator

    def share(self, field: Field) -> Array:
        space = field.space
        operator = jax.tree.map(lambda weight: weight.astype(space.real_dtype), self.operator)
        factors = jnp.stack(space.derivative_factors(self.derivatives)).astype(space.dtype)
        return times_i(operator.nonlinear(list(space.ifft(factors * field.modes))))

    @property
    def derivatives(self) -> int:
        return self.operator.order - 2

    def rate(self, field: Field) -> Array:
        """That of its cubic part."""
        return power(field.psi)

    @property
    def only_turns(self) -> bool:
        return self.operator.order == 2

    @property
    def keeps_norm(self) -> bool:
        return True

    def flow_change(self, field: Field, length: jax.Array) -> jax.Array:
        return rotation_change(field.psi, length)
