"""Small changes to a state, and what they add to Hψ − μψ.

Their coordinates are `balanced`, so that the product of two is a plain sum.
"""

import equinox as eqx
import jax

from ..._support.aliases import Array
from ..problem import Problem
from ..symmetries import neutral_changes


class Disturbances(eqx.Module):
    """Those that are fields on the state's own box."""

    problem: Problem
    psi: jax.Array
    mu: jax.Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.problem.space.shape

    def force(self, change: jax.Array) -> Array:
        return self._balanced(self.problem.hessian(self.psi, self.mu, self.at_points(change)))

    def felt(self, change: jax.Array) -> Array:
        """A part of the `force`. The rest is linear over the complex numbers."""
        primal, tangent = (self.psi,), (self.at_points(change),)
        return self._balanced(jax.jvp(self.problem.nonlinear, primal, tangent)[1])

    def neutral(self) -> jax.Array:
        """Real and orthonormal rows along which the state may slide. Some may be 0."""
        return neutral_changes(self.problem, self.psi)

    def at_points(self, changes: Array) -> Array:
        return self.problem.space.weighted(changes, -0.5)

    def modes_of(self, changes: Array) -> Array:
        return self.problem.space.fft(self.at_points(changes))

    def _balanced(self, values: Array) -> Array:
        return self.problem.space.balanced(values)
