"""A gain on each mode that falls as the whole field grows, as in a doped fibre."""

import jax.numpy as jnp

from ..._support.checks import Numeric
from ..._support.elementary import power
from ..space import Field
from .term import NativeForm, Term


class SaturableGain(Term):
    """It adds rate·c/(1 + Σ weight·|c|²) to each mode c of the FFT. Components share the sum."""

    rates: Numeric
    weights: Numeric

    def share(self, field: Field) -> Numeric:
        return field.psi * self._left(field)

    @property
    def filter(self) -> Numeric:
        return self.rates

    def rate(self, field: Field) -> Numeric:
        """At most."""
        return -1j * jnp.max(abs(self.rates)) * self._left(field)

    @property
    def description(self) -> str:
        return "a gain that saturates"

    def native_form(self) -> NativeForm:
        return {"saturable": (self.rates, self.weights)}

    def _left(self, field: Field) -> Numeric:
        return 1 / (1 + (self.weights * power(field.modes)).sum().astype(field.space.real_dtype))
