"""Other terms with a real factor on each mode, as in self-steepening."""

from typing import Self

import jax.numpy as jnp

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import absolute, power
from .pump import Pump
from .term import Term


class Steepened(Term):
    factors: Array
    terms: tuple[Term, ...]

    def share(self, field: Field) -> Array:
        first, *others = (term.share(field) for term in self.terms)
        return sum(others, first)

    @property
    def filter(self) -> Array:
        return self.factors

    def rate(self, field: Field) -> Array:
        """That of its terms, times the factors' mean over the field's spectrum."""
        modes = power(field.modes)
        mean = (absolute(self.factors) * modes).sum() / jnp.maximum(
            modes.sum(), jnp.finfo(modes.dtype).tiny
        )
        return mean * sum(term.rate(field) for term in self.terms if not isinstance(term, Pump))

    @property
    def description(self) -> str:
        return "a nonlinearity that is not local"

    @property
    def mixes(self) -> bool:
        return any(term.mixes for term in self.terms)

    def turned(self, phasor: complex) -> Self:
        return type(self)(self.factors, tuple(term.turned(phasor) for term in self.terms))
