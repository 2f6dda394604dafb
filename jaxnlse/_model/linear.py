"""The part of an equation that multiplies each mode by a number, or its components by a matrix."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from .._support.aliases import Array, Real
from .._support.modules import QuickModule
from .._support.numerics import matrices
from .._support.numerics.elementary import absolute, exp_less_one
from .._support.numerics.phi import exp_of, phi_functions


class LinearOperator(QuickModule):
    """L = −iE − ½·loss, with the modes in the order of an FFT.

    Its functions are factors, which `applied` takes.
    """

    energies: Array
    loss: Array | None  # of each mode, or one for all
    is_quadratic: bool = eqx.field(static=True)  # E(ω) is, and is all that turns a mode

    @property
    def damps_unevenly(self) -> bool:
        return self.loss is not None and self.loss.shape[-1:] not in ((), (1,))

    @property
    def keeps_norm(self) -> bool:
        return self.loss is None

    @property
    def mixes(self) -> bool:
        """Whether one component feeds another."""
        return False

    def fastest_turns(self) -> Array:
        """Of each mode, in radians for each unit of x."""
        return absolute(self.energies)

    def exponents(self, length: Real) -> tuple[jax.Array, jax.Array | None]:
        """How far each mode turns and decays over that length."""
        length = jnp.asarray(length)
        return -length * self.energies, None if self.loss is None else length * self.loss / 2

    def factors(self) -> jax.Array:
        """L itself."""
        turn, decay = self.exponents(1.0)
        return 1j * turn if decay is None else 1j * turn - decay

    def flow_change(self, length: Real) -> jax.Array:
        """exp(length·L) − 1."""
        return exp_less_one(*self.exponents(length))

    def phis(self, length: Real, count: int) -> list[jax.Array]:
        """exp(length·L), and then its φ functions from the first to that one."""
        exponents = self.exponents(length)
        return [exp_of(*exponents), *phi_functions(*exponents, count)]


class CoupledOperator(LinearOperator):
    """An operator for each component, plus i·coupling. Its factors are a matrix for each mode."""

    coupling: Array
    # Whether the components' E and loss differ only by constants. The flow then needs one matrix.
    are_alike: bool = eqx.field(static=True)

    @property
    def keeps_norm(self) -> bool:
        """The coupling may not be Hermitian."""
        return False

    @property
    def mixes(self) -> bool:
        return True

    def fastest_turns(self) -> Array:
        return absolute(self.energies).max(axis=0) + self._spread(
            absolute(self.coupling).sum(axis=1)
        )

    def factors(self) -> jax.Array:
        return self._with_coupling(super().factors())

    def flow_change(self, length: Real) -> jax.Array:
        """The components' mean turn is taken apart, so that it costs no digits."""
        if self.are_alike:
            shared, matrix = self.taken_apart()
            common, rest = shared.flow_change(length), self._spread(matrix)
        else:
            turns = self.energies.mean(axis=0)
            common = exp_less_one(-length * turns, None)
            rest = self._with_coupling(super().factors() + 1j * turns)
        change = matrices.phi_functions(length * rest, 0)[0]
        return change + common * (matrices.identity_like(change) + change)

    def phis(self, length: Real, count: int) -> list[jax.Array]:
        change, *others = matrices.phi_functions(length * self.factors(), count)
        return [matrices.identity_like(change) + change, *others]

    def taken_apart(self) -> tuple[LinearOperator, jax.Array]:
        """If they `are_alike`: the first component's own operator, and the rest as one matrix."""
        loss = None if self.loss is None else self.loss[0]
        lowest = jax.lax.collapse(super().factors(), 1)[:, 0]
        matrix = jnp.diag(lowest - lowest[0]) + 1j * self.coupling
        return LinearOperator(self.energies[0], loss, False), matrix

    def _with_coupling(self, diagonal: jax.Array) -> jax.Array:
        return self._spread(jnp.eye(len(diagonal))) * diagonal + 1j * self._spread(self.coupling)

    def _spread(self, numbers: Array) -> Array:
        """The same for every mode."""
        return numbers[..., *[None] * (self.energies.ndim - 1)]


def applied(factors: Any, modes: jax.Array) -> jax.Array:
    return factors * modes if factors.ndim <= modes.ndim else matrices.product(factors, modes)
