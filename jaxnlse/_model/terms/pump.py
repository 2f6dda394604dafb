"""A pump, which adds F(t) whatever the field is."""

from typing import Self

from ..._space.space import Field
from ..._support.aliases import Array
from .term import Term


class Pump(Term):
    values: Array  # at each point, or one for all

    def share(self, field: Field) -> Array:
        return self.values

    @property
    def description(self) -> str:
        return "a pump"

    def turned(self, phasor: complex) -> Self:
        return type(self)(self.values * phasor)
