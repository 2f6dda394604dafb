"""An equation and a method: all that is needed to take a step of any length."""

import dataclasses
from typing import Any, Self

import equinox as eqx

from .._model.discrete import DiscreteEquation
from .._support.aliases import Array, Real
from .._support.modules import QuickModule
from .kernel.integrators import native_integrator
from .methods.integrator import Integrator, PureIntegrator
from .methods.method import Method


class Stepping(QuickModule):
    equation: DiscreteEquation
    method: Method
    spacing: Array  # the signed distance in x from one row to the next
    lanes: int | None = eqx.field(static=True, default=None)  # of the kernel; None for pure JAX

    def for_block(self, start: Real, span: Real, prunes: Any) -> Self:
        """For steps that cover `span` rows from `start`. Only then can varying ones be taken."""
        if not self.equation.varies:
            return self
        equation = self.from_row(start).equation.over(self.spacing * span)
        return dataclasses.replace(
            self, equation=equation, method=self.method.pruning_only_if(prunes)
        )

    def pure(self, dx: Any) -> PureIntegrator:
        """The definition of a step."""
        return self.method.integrator(self.equation, dx)

    def fastest(self, dx: Any) -> Integrator:
        """The same steps, for when no derivative is needed."""
        if self.lanes is None:
            return self.pure(dx)
        return native_integrator(self.equation, self.method, dx, self.lanes)

    def of(self, equation: DiscreteEquation) -> Self:
        return dataclasses.replace(self, equation=equation)

    def in_common_form(self) -> Self:
        return self.of(self.equation.in_common_form())

    def from_row(self, place: Real) -> Self:
        return self.of(self.equation.after(self.spacing * place))

    def without_pruning(self) -> Self:
        return dataclasses.replace(self, method=self.method.without_pruning())

    def provenance(self) -> dict[str, Any]:
        return self.method.provenance() | {"backend": "jax" if self.lanes is None else "native"}
