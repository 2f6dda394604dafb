"""The cubic term for two polarisations: ig·[S₀ + Σ c_k·S_k·σ_k]·ψ, with a response on each part.

S are Stokes's parameters, and σ_k the matrices for which S_k = ψ†σ_kψ. In glass at rest the weights
c are (½, ½, 0). Birefringence that turns S much faster than anything else averages them.
"""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np

from ..._space.space import Field
from ..._support.aliases import Array, Real
from ..._support.numerics.elementary import cos_sin, phasor_less_one, power
from ..._tracing.state import is_traced
from .cross import CrossPhase
from .raman import delayed
from .term import Term, times_i


def stokes(x: Array, y: Array) -> list[Array]:
    product = 2 * x.conj() * y
    return [power(x) + power(y), power(x) - power(y), product.real, product.imag]


def along(vector: list[Array], psi: jax.Array) -> jax.Array:
    """(vector·σ)ψ."""
    (x, y), across = psi, jax.lax.complex(*jnp.broadcast_arrays(*vector[1:]))
    return jnp.stack([vector[0] * x + across.conj() * y, across * x - vector[0] * y])


class PolarizedKerr(Term):
    """Each response is one number, or a factor on each mode. c₂ must equal c₁ or c₃."""

    g: Real
    weights: Array
    of_power: Array
    of_others: Array
    twist: Array | None = None  # as in raman.py

    def share(self, field: Field) -> Array:
        total, *others = stokes(*field.psi)
        vector = self.weights[:, None] * self._responding(self.of_others, jnp.stack(others), field)
        of_power = self._responding(self.of_power, total, field) * field.psi
        return times_i(self.g * (of_power + along(list(vector), field.psi)))

    def rate(self, field: Field) -> Array:
        """That of the total power, which is within a small factor of the true one."""
        return self.g * power(field.psi).sum(axis=0)

    @property
    def description(self) -> str:
        return "a nonlinearity that is not local"

    @property
    def has_flow(self) -> bool:
        return not (self.of_power.ndim or self.of_others.ndim)

    @property
    def mixes(self) -> bool:
        return True

    def flow_change(self, field: Field, length: jax.Array) -> jax.Array:
        """Σ S_kσ_kψ is S₀ψ. Beside c₂ times that, S turns about one axis and keeps its height."""
        psi, (first, second, third) = field.psi, self.of_others * self.weights
        total, linear, _, circular = stokes(*psi)
        phase = (length * self.g * (self.of_power + second) * total).astype(total.dtype)
        angle = length * self.g * ((first - second) * linear + (third - second) * circular)
        cos, sin = cos_sin(angle.astype(total.dtype) / 2)
        is_circular = (third != second).astype(total.dtype)
        turned = along([1 - is_circular, 0 * is_circular, is_circular], psi)
        change = 2 * sin * (times_i(cos * turned) - sin * psi)
        return change + phasor_less_one(phase) * (psi + change)

    def times(self, factor: Array) -> Self:
        return dataclasses.replace(self, g=factor * self.g)

    def simplest(self) -> Self | CrossPhase:
        """This term, in a form that the kernel has, if it is known to turn each axis alone."""
        first, second, third = self.weights
        if not self.has_flow or is_traced(self.weights) or second != third:
            return self
        common, apart = self.of_power + self.of_others * second, self.of_others * (first - second)
        return CrossPhase(self.g * (common + apart * (2 * np.eye(2) - 1)))

    def _responding(self, response: Array, values: Array, field: Field) -> Array:
        if not response.ndim:
            return response * values
        return delayed(values, response, self.twist, field.space)
