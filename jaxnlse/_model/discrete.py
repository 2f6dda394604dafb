"""An equation on a grid, as a linear operator and a list of terms: ψ_x = Lψ + N(ψ).

What may be split and what the checks may assume is asked of the terms.
"""

import abc
import dataclasses
from types import UnionType
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np

from .._space.space import Field, FieldSpace
from .._support.aliases import Array, Flag, Real
from .._support.checks import namespace
from .._support.modules import QuickModule
from .linear import LinearOperator, applied
from .terms.in_component import is_a
from .terms.integrable import IntegrableTerm
from .terms.kerr import Kerr
from .terms.pump import Pump
from .terms.response import IntensityResponse
from .terms.rotation import Rotation
from .terms.saturable_gain import SaturableGain
from .terms.term import Term, turning_change
from .terms.user import UserTerm

# A component this much fainter than the rest, and fed by them, is what rounding has left of a 0.
_ROUNDING = 1e-14
# These act alike at every point.
_UNIFORM = Kerr | IntensityResponse | IntegrableTerm


class DiscreteEquation(QuickModule):
    """Distances count from where its steps begin. The defaults are for constant coefficients."""

    space: FieldSpace
    varies: ClassVar[bool]  # along x

    @abc.abstractmethod
    def at(self, distance: Real) -> "Autonomous":
        """With the coefficients that it has there."""

    def here(self) -> "Autonomous":
        return self.at(0.0)

    @property
    def form(self) -> "Autonomous":
        """The equation at any x, of which only shapes and types may be read."""
        return self.here()

    def over(self, length: Real) -> "DiscreteEquation":
        """As a method must get it, for steps that cover a smooth stretch of that length."""
        return self

    @property
    def linear_part_changes(self) -> bool:
        return False

    def linear_between(self, start: Real, stop: Real) -> LinearOperator:
        """The linear operator's mean between those distances."""
        return self.here().linear

    def between(self, start: Real, stop: Real) -> "Autonomous":
        """The equation whose coefficients are their means between those distances."""
        return self.here()

    def mean(self) -> "Autonomous":
        """The equation whose coefficients are their means over its whole stretch."""
        return self.here()

    def integrating_factor(self, distance: Real) -> jax.Array | None:
        """The flow up to there of what the linear part has beyond its mean, if anything."""
        return None

    def across_jumps(self, psi: jax.Array, is_due: Any, order: int) -> jax.Array:
        """`psi`, with the derivatives up to that order in the places of any jumps here."""
        return psi

    def weight_of(self, psi: jax.Array, is_rough: Any) -> Real:
        """How much a share of this field matters, from 0 to 1, where polynomials fit or do not."""
        return 1

    def after(self, distance: Real) -> Self:
        """For steps that begin so much farther along x."""
        return self

    def turned(self, phasor: complex) -> Self:
        """What the field obeys once it is multiplied by `phasor`."""
        return self

    def starting_from(self, psi0: jax.Array) -> Self:
        """Knowing which components are unlit in any member of this field."""
        if not self.space.components:
            return self
        norms = self.space.norm(jax.lax.stop_gradient(psi0))
        unlit = norms <= (_ROUNDING**2 * self.mixes) * self.space.total(norms)[..., None]
        unlit = unlit.reshape(-1, *self.space.components).any(axis=0)
        return dataclasses.replace(self, space=dataclasses.replace(self.space, unlit=unlit))

    @property
    def is_integrable(self) -> bool:
        return all(isinstance(term, IntegrableTerm) for term in self.form.terms)

    def has(self, kind: type | UnionType) -> bool:
        """Whether any term is of that kind."""
        return any(is_a(term, kind) for term in self.form.terms)

    @property
    def mixes(self) -> bool:
        """Whether one component may feed another."""
        form = self.form
        feeds = form.linear.mixes or any(term.mixes for term in form.terms)
        return feeds and bool(self.space.components)

    def error_scales(self, before: jax.Array, after: jax.Array) -> tuple[jax.Array, ...]:
        """The fields by which a step's error is measured.

        A pumped field may start as 0, and a component that is fed by others may pass through 0.
        """
        return (before, after) if self.mixes else (after,)

    @property
    def amplifies(self) -> bool:
        """Whether some parts of the field may grow or fade while others do not."""
        form = self.form
        return form.linear.damps_unevenly or not all(term.keeps_norm for term in form.terms)

    @property
    def keeps_norm(self) -> bool:
        return self.form.linear.keeps_norm and not self.amplifies

    def is_lossless(self) -> Flag:
        """Whether it keeps the norm, if only because its loss has the value 0."""
        return self.keeps_norm

    def in_common_form(self) -> Self:
        """The same equation, whose compiled run also serves it with a loss or more dispersion.

        It is for stepping, once a method has been chosen, as it knows less about itself.
        """
        return self

    @property
    def keeps_velocity(self) -> bool:
        """Whether the field's centre of mass moves steadily."""
        form = self.form
        is_alone = not (self.varies or self.amplifies or self.space.components)
        is_plain = is_alone and form.linear.is_quadratic
        return is_plain and all(isinstance(term, _UNIFORM) for term in form.terms)

    def against_splitting(self) -> str | None:
        """What has no exact flow, as in "an equation with …"."""
        form, terms = self.form, self.form.at_points().terms
        fit = (term.has_flow if len(terms) == 1 else term.only_turns for term in terms)
        causes = [term.description for term, is_fit in zip(terms, fit, strict=True) if not is_fit]
        causes += ["a loss that depends on omega"] * form.linear.damps_unevenly
        # The flow of one that scales the modes is exact only if all else changes their size alike.
        scaling, loss = form.scaling_terms, form.linear.loss
        is_even = not form.linear.mixes and (loss is None or loss.size == 1)
        if len(scaling) > 1 or (scaling and (self.varies or not is_even)):
            causes.append(f"{scaling[0].description}, and an uneven loss or a change along x")
        causes += ["a rotation and a coupling"] * bool(form.rotation and form.linear.mixes)
        return causes[0] if causes else None

    def cautions(self) -> str:
        """What else than its steps may stop a run, as sentences."""
        if self.is_integrable:
            return ""
        cautions = ["The equation itself may make the field collapse, or grow without bound."]
        cautions += [kind.caution for kind in (IntensityResponse, UserTerm) if self.has(kind)]
        cautions += ["Or equation, as a function of x, may be singular there."] * self.varies
        return " ".join(cautions)


class Autonomous(DiscreteEquation):
    """One whose coefficients are the same at every x."""

    linear: LinearOperator
    terms: tuple[Term, ...]
    varies: ClassVar[bool] = False

    def at(self, distance: Real) -> "Autonomous":
        return self

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, terms=tuple(term.turned(phasor) for term in self.terms))

    def is_lossless(self) -> Flag:
        if self.linear.loss is None or self.amplifies or self.linear.mixes:
            return self.keeps_norm
        return namespace(self.linear.loss).all(self.linear.loss == 0)

    def in_common_form(self) -> Self:
        if self.is_integrable:
            return self
        linear, space = self.linear, self.space
        # The flow of a gain that components share takes only one loss for them all.
        if linear.loss is None and not (space.components and self.scaling_terms):
            loss = space.spread(np.zeros(space.components)) if space.components else np.zeros(())
            linear = dataclasses.replace(linear, loss=loss)
        # On more axes, the kernel takes a quadratic one axis by axis.
        if space.is_a_line and space.is_periodic:
            linear = dataclasses.replace(linear, is_quadratic=False)
        return dataclasses.replace(self, linear=linear)

    @property
    def scaling_terms(self) -> list[SaturableGain]:
        """They only scale each mode, so their flow joins the dispersion's."""
        return [term for term in self.terms if isinstance(term, SaturableGain)]

    @property
    def rotation(self) -> Any:
        """That term, if there is one."""
        return next((term for term in self.terms if isinstance(term, Rotation)), None)

    def at_points(self) -> Self:
        """Without the terms that join the dispersion."""
        has_shears = self.rotation and self.rotation.d2 is not None
        joining = SaturableGain | Rotation if has_shears else SaturableGain
        terms = tuple(term for term in self.terms if not isinstance(term, joining))
        return dataclasses.replace(self, terms=terms)

    def nonlinear(self, modes: jax.Array) -> jax.Array:
        """N, from the field's FFT to its own."""
        field, fft = Field(self.space, modes=modes), self.space.fft
        parts = [
            term.filter.astype(modes.dtype) * fft(self._summed([term], field))
            for term in self.terms
            if term.filter is not None
        ]
        if unfiltered := [term for term in self.terms if term.filter is None]:
            parts.append(fft(self._summed(unfiltered, field)))
        return sum(parts[1:], parts[0])

    def slope(self, psi: jax.Array) -> jax.Array:
        """ψ_x."""
        modes = self.space.fft(psi)
        linear = applied(self.linear.factors().astype(modes.dtype), modes)
        return self.space.ifft(linear + self.nonlinear(modes))

    def shares(self, psi: jax.Array) -> jax.Array:
        """N at each point, with no filter."""
        return self._summed(self.terms, Field(self.space, psi=psi))

    def rates(self, psi: jax.Array) -> tuple[Array, jax.Array]:
        """How fast the terms turn each point: all of them, and those that are nonlinear."""
        field = Field(self.space, psi=psi)
        turning = [term for term in self.terms if not isinstance(term, Pump)]
        nonlinear = jnp.asarray(sum(term.rate(field) for term in turning if not term.is_linear))
        return sum((term.rate(field) for term in turning if term.is_linear), nonlinear), nonlinear

    def flow_change(self, psi: jax.Array, length: jax.Array) -> jax.Array:
        """What the terms alone add to the field over a length, if they can be split off."""
        if len(self.terms) == 1:
            return self.terms[0].flow_change(Field(self.space, psi=psi), length)
        return turning_change(psi, length * self.rates(psi)[0])

    def _summed(self, terms: Any, field: Field) -> jax.Array:
        first, *others = (term.share(field) for term in terms)
        return jnp.broadcast_to(sum(others, first), self.space.shape).astype(self.space.dtype)
