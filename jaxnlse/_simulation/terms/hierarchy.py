"""An integrable equation on a grid."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._model.hierarchy import Operator
from ..._tracing.promotion import promotes_like_numpy
from .coefficients import Coefficients
from .cubic_flow import rotation_change
from .terms import Terms, Traits


class HierarchyTerms(Terms):
    """The forcing is `operator.nonlinear(ψ, ψ_t, …)`."""

    operator: Operator

    @classmethod
    def of(cls, operator: Operator, **grid: Any) -> "HierarchyTerms":
        cubic = operator.order == 2
        return cls(operator=operator, traits=Traits(quadratic=cubic, drifts_steadily=cubic), **grid)

    def coefficients(self) -> Coefficients:
        if self.operator.order == 2:
            return Coefficients(self.omega**2 / 2)
        return Coefficients(-self.operator.linear(self._differentiators()).real)

    def polynomial(self) -> Operator:
        return self.operator

    def forcing(self) -> "_Forcing":
        operator = jax.tree.map(lambda a: a.astype(np.finfo(self.dtype).dtype), self.operator)
        return _Forcing(operator, jnp.stack(self._differentiators()[:-2]).astype(self.dtype))

    def rotation(self) -> Callable[[jax.Array, jax.Array], jax.Array]:
        return jax.tree_util.Partial(_cubic_rotation)

    def _differentiators(self) -> list[jax.Array]:
        """(iω)ⁿ for each order of the equation, from 0."""
        return [(1j * self.omega.astype(complex)) ** n for n in range(self.operator.order + 1)]


def _cubic_rotation(psi: jax.Array, length: jax.Array) -> jax.Array:
    return rotation_change(psi, length)


class _Forcing(eqx.Module):
    operator: Operator
    differentiators: jax.Array

    @promotes_like_numpy
    def __call__(self, spectrum: jax.Array) -> jax.Array:
        derivatives = jnp.fft.ifft(self.differentiators * spectrum)
        return jnp.fft.fft(self.operator.nonlinear(list(derivatives)))
