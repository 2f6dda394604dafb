"""An equation on a grid: what a method is asked to step."""

import dataclasses

import equinox as eqx
import jax
import numpy as np

from .._model.hierarchy import Operator
from .._support.checks import Numeric
from .pruning import Pruning


class Terms(eqx.Module):
    """ψ_x = −iE(ω)ψ + i·operator.nonlinear(ψ, ψ_t, …), with any pruning after each step."""

    omega: Numeric  # in the order of an FFT's output
    operator: Operator
    pruning: Pruning | None
    dtype: np.dtype = eqx.field(static=True)

    @property
    def nt(self) -> int:
        return len(self.omega)

    def differentiators(self) -> list[jax.Array]:
        """(iω)ⁿ for each order of the equation, from 0."""
        return [(1j * self.omega.astype(complex)) ** n for n in range(self.operator.order + 1)]

    def energies(self) -> jax.Array:
        """E(ω)."""
        if self.operator.order == 2:
            return self.omega**2 / 2
        return -self.operator.linear(self.differentiators()).real

    def without_pruning(self) -> "Terms":
        return dataclasses.replace(self, pruning=None)
