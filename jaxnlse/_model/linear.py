"""The part of an equation that multiplies each mode by a number."""

import equinox as eqx
import jax
import jax.numpy as jnp

from .._support.checks import Numeric
from .._support.elementary import exp_less_one
from .._tracing.promotion import promotes_like_numpy


class LinearOperator(eqx.Module):
    """−iE − ½·loss, with the modes in the order of an FFT."""

    energies: Numeric
    loss: Numeric | None  # of each mode, or one for all
    is_quadratic: bool = eqx.field(static=True)  # E(ω) is

    @property
    def damps_unevenly(self) -> bool:
        return self.loss is not None and self.loss.ndim > 0

    @promotes_like_numpy
    def exponents(self, length: Numeric) -> tuple[jax.Array, jax.Array | None]:
        """How far each mode turns and decays over that length."""
        length = jnp.asarray(length)
        return -length * self.energies, None if self.loss is None else length * self.loss / 2

    @promotes_like_numpy
    def flow_change(self, length: Numeric) -> jax.Array:
        """The share of each mode that its exact flow adds to it."""
        return exp_less_one(*self.exponents(length))
