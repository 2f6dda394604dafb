"""A term of one field, as it acts on one component of several."""

import dataclasses
from typing import Self

import equinox as eqx
import jax.numpy as jnp

from ..._space.space import Field
from ..._support.checks import Numeric
from .term import Term


class InComponent(Term):
    term: Term
    index: int = eqx.field(static=True)

    def share(self, field: Field) -> Numeric:
        return self._placed(self.term.share(self._own(field)), field)

    def rate(self, field: Field) -> Numeric:
        return self._placed(self.term.rate(self._own(field)), field)

    @property
    def caution(self) -> str:  # type: ignore[override]
        return self.term.caution

    @property
    def description(self) -> str:
        return f"{self.term.description} in component {self.index}"

    @property
    def only_turns(self) -> bool:
        return self.term.only_turns

    @property
    def is_opaque(self) -> bool:
        return self.term.is_opaque

    @property
    def may_be_rough(self) -> bool:
        return self.term.may_be_rough

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, term=self.term.turned(phasor))

    def coefficients(self, changing: Self, field: Field) -> list[Numeric]:
        return self.term.coefficients(changing.term, self._own(field))

    def blended(self, samples: Self, weights: Numeric) -> Term:
        return dataclasses.replace(self, term=self.term.blended(samples.term, weights))

    def _own(self, field: Field) -> Field:
        return Field(field.space.of_one_component(), psi=field.psi[self.index])

    def _placed(self, values: Numeric, field: Field) -> Numeric:
        return jnp.zeros(field.space.shape, values.dtype).at[self.index].set(values)
