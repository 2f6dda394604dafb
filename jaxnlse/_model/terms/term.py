"""What methods, step control and checks may ask of any term."""

import abc
from collections.abc import Callable
from typing import ClassVar, Self

import jax
import jax.numpy as jnp

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.modules import QuickModule
from ..._support.numerics.elementary import phasor_less_one


class Term(QuickModule):
    """A pytree of its coefficients. Only `share` must be written: every default is the safe one.

    A property may read the shapes and types of the coefficients, but never their values.
    """

    is_linear: ClassVar[bool] = False  # in the field

    @abc.abstractmethod
    def share(self, field: Field) -> Array:
        """What it adds to ψ_x at each point, before any `filter`."""

    @property
    def filter(self) -> Array | None:
        """A factor on each mode of its share."""
        return None

    @property
    def derivatives(self) -> int:
        """How many of the field's derivatives it takes, each for one more FFT."""
        return 0

    @property
    def description(self) -> str:
        """As in "an equation with …"."""
        return f"the term {type(self).__name__}"

    def rate(self, field: Field) -> Array:
        """How fast it turns each point: its share over iψ. An imaginary part absorbs."""
        lit = field.psi != 0
        return jnp.where(lit, -1j * self.share(field) / jnp.where(lit, field.psi, 1), 0)

    @property
    def only_turns(self) -> bool:
        """Whether the rate is real and depends on |ψ| alone, so that its flow is exact."""
        return False

    @property
    def has_flow(self) -> bool:
        """Whether `flow_change` is exact. Unless it only turns, that serves just a lone term."""
        return self.only_turns

    def flow_change(self, field: Field, length: jax.Array) -> jax.Array:
        """What it adds to the field over that length, on its own."""
        return turning_change(field.psi, length * self.rate(field))

    @property
    def keeps_norm(self) -> bool:
        return self.has_flow

    @property
    def mixes(self) -> bool:
        """Whether it may feed one component from another."""
        return False

    def turned(self, phasor: complex) -> Self:
        """The term that the field obeys once it is multiplied by `phasor`."""
        return self


class PhaseTerm(Term):
    """One that is given by its rate."""

    @abc.abstractmethod
    def rate(self, field: Field) -> Array: ...

    def share(self, field: Field) -> Array:
        return times_i(self.rate(field) * field.psi)


class CoefficientTerm(PhaseTerm):
    """One whose rate has one coefficient. It only turns if that is real."""

    words: ClassVar[tuple[str, str]]  # its description then, and otherwise

    @property
    def description(self) -> str:
        return self.words[not self.only_turns]

    @property
    def only_turns(self) -> bool:
        (coefficient,) = jax.tree.leaves(self)
        return not jnp.issubdtype(coefficient.dtype, jnp.complexfloating)


class FunctionTerm(Term):
    """One that calls a function of the user's."""

    function: Callable[[jax.Array], jax.Array]
    caution: ClassVar[str]  # a sentence on how it may stop a run


def times_i(z: Array) -> jax.Array:
    return jax.lax.complex(-z.imag, z.real)


def turning_change(psi: jax.Array, phase: Array) -> jax.Array:
    """What turning each point by its phase adds to the field."""
    return psi * phasor_less_one(jnp.asarray(phase, psi.real.dtype))
