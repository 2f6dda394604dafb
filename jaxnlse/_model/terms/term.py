"""What methods, step control and checks may ask of a term."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._space.space import Field
from ..._support.checks import Numeric
from ..._support.modules import QuickModule
from ..._support.numerics.elementary import phasor_less_one


class Term(QuickModule):
    """A pytree of its coefficients. Only `share` must be written: every default is the safe one.

    A property may read the shapes and types of the coefficients, but never their values.
    """

    # Whether it acts even where the field is zero, and whether it is linear in the field.
    is_source: ClassVar[bool] = False
    is_linear: ClassVar[bool] = False
    is_integrable: ClassVar[bool] = False
    # Whether it only scales each mode, so that its flow, `growth_of_modes`, joins the dispersion's.
    scales_modes: ClassVar[bool] = False
    # Whether it moves the field across the grid, which must then be clear of the edges.
    turns_frame: ClassVar[bool] = False
    # A sentence on how it may stop a run.
    caution: ClassVar[str] = ""

    @abc.abstractmethod
    def share(self, field: Field) -> Numeric:
        """What it adds to ψ_x at each point, before any `filter`."""

    @property
    def filter(self) -> Numeric | None:
        """A factor on each mode of that."""
        return None

    @property
    def derivatives(self) -> int:
        """How many of the field's derivatives it takes, each for one more FFT."""
        return 0

    @property
    def description(self) -> str:
        """As in "an equation with …"."""
        return f"the term {type(self).__name__}"

    def rate(self, field: Field) -> Numeric:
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

    def growth_of_modes(self, modes: jax.Array, length: jax.Array, loss: Numeric) -> jax.Array:
        """The share of itself that each gains over that length, while all have the same loss."""
        raise NotImplementedError

    @property
    def joins_dispersion(self) -> bool:
        """Whether a splitting follows it together with the linear operator."""
        return self.scales_modes

    @property
    def keeps_norm(self) -> bool:
        return self.has_flow

    @property
    def keeps_velocity(self) -> bool:
        """Whether the field's centre of mass goes on moving steadily."""
        return False

    @property
    def is_opaque(self) -> bool:
        """Whether it may be a source, depend on t or heed the field's phase, for all one knows."""
        return False

    @property
    def mixes(self) -> bool:
        """Whether it may feed one component from another."""
        return False

    @property
    def may_be_rough(self) -> bool:
        """As a function of the field, so that a method of high order would gain nothing."""
        return False

    def turned(self, phasor: complex) -> Self:
        """The term that the field obeys once it is multiplied by `phasor`."""
        return self

    def coefficients(self, changing: Self, field: Field) -> list[Numeric]:
        """What is interpolated along x. `changing` tells for each leaf whether it depends on x."""
        return jax.tree.leaves(eqx.filter(self, changing))

    def blended(self, samples: Self, weights: Numeric) -> "Term":
        """Between nodes in x. `samples` has each leaf that this one lacks, at all the nodes."""
        return blend_leaves(self, samples, weights)


class PhaseTerm(Term):
    """One that is given by its rate."""

    @abc.abstractmethod
    def rate(self, field: Field) -> Numeric: ...

    def share(self, field: Field) -> Numeric:
        return times_i(self.rate(field) * field.psi)


def times_i(z: jax.Array) -> jax.Array:
    return jax.lax.complex(-z.imag, z.real)


def turning_change(psi: jax.Array, phase: jax.Array) -> jax.Array:
    """What turning each point by its phase adds to the field."""
    return psi * phasor_less_one(phase.astype(psi.real.dtype))


def blend(weights: Numeric, samples: Numeric) -> Numeric:
    """The samples have the nodes along their first axis."""
    return sum(weights[node] * samples[node] for node in range(len(samples)))


def blend_leaves(steady: Any, samples: Any, weights: Numeric) -> Any:
    return eqx.combine(jax.tree.map(lambda own: blend(weights, own), samples), steady)


def blend_results(steady: Any, samples: Any, weights: Numeric) -> Callable[[jax.Array], jax.Array]:
    """The same for a function. What it closes over may be x itself, so its results are blended."""
    if not jax.tree.leaves(samples):
        return steady
    return lambda argument: blend(
        weights, jax.vmap(lambda own: eqx.combine(own, steady)(argument))(samples)
    )
