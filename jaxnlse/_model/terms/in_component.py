"""A term of one field, as it acts on one component of several."""

import dataclasses
from types import UnionType
from typing import Self

import equinox as eqx
import jax.numpy as jnp

from ..._space.space import Field
from ..._support.aliases import Array
from .term import Term


class InComponent(Term):
    term: Term
    index: int = eqx.field(static=True)

    def share(self, field: Field) -> Array:
        return self._placed(self.term.share(self.component(field)), field)

    def rate(self, field: Field) -> Array:
        return self._placed(self.term.rate(self.component(field)), field)

    @property
    def description(self) -> str:
        return f"{self.term.description} in component {self.index}"

    @property
    def only_turns(self) -> bool:
        return self.term.only_turns

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, term=self.term.turned(phasor))

    def component(self, field: Field) -> Field:
        return Field(field.space.of_one_component(), psi=field.psi[self.index])

    def _placed(self, values: Array, field: Field) -> Array:
        return jnp.zeros(field.space.shape, values.dtype).at[self.index].set(values)


def is_a(term: Term, kind: type | UnionType) -> bool:
    """Whether it is of that kind, in all components or in one."""
    return isinstance(term.term if isinstance(term, InComponent) else term, kind)
