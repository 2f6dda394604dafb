"""An equation on a grid whose coefficients are a function of x."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._native.stepping.binding import DEGREE
from ..._space.space import FieldSpace
from ..._support.aliases import Array, Real
from ..._support.numerics.elementary import power
from ..._support.numerics.quadrature import gauss
from ..._tracing.jaxprs import shapes_and_dependence
from ..._tracing.loops import worst_of_batch
from ..._tracing.reading.breakpoints import first_breakpoint, is_breakpoint
from ..._tracing.reading.formulas import Formulas
from ..discrete import Autonomous, DiscreteEquation
from ..terms.in_component import is_a
from ..terms.pump import Pump
from ..terms.user import UserTerm
from .interpolant import Interpolant
from .jumps import across

# Places that differ by this many roundings of x are taken as the same.
_MARGIN = 16
# A field is faint below this share of what the sources would add over the whole run. Where they
# rise as a root, no step within reach gets the first trace right, so there it is the second.
_FAINT, _FAINT_IF_ROUGH = 1e-7, 1e-3


class NonAutonomous(DiscreteEquation):
    """A breakpoint is a place where a coefficient passes from one formula to another."""

    function: Callable[[Real], Autonomous]  # a pytree
    x: Any  # where the steps begin
    x_range: tuple[Array, Array]  # beyond which it is not read
    breakpoints: Array  # those that the user has given
    # The tree of its result, and for each leaf its shape and whether it depends on x.
    _tree: Any = eqx.field(static=True)
    _shapes: tuple[Any, ...] = eqx.field(static=True)
    _changing: tuple[bool, ...] = eqx.field(static=True)
    # For each leaf of the function, whether a derivative is being taken in it.
    differentiated: tuple[bool, ...] = eqx.field(static=True, default=())
    phasor: complex | None = None  # by which the field is turned
    varies: ClassVar[bool] = True

    @classmethod
    def of(cls, function: Any, x_range: Any, breakpoints: Array, space: FieldSpace) -> Self:
        """`space` is that of one component."""
        tree, shapes, changing = shapes_and_dependence(function, 0.0)
        space = dataclasses.replace(space, components=tree.unflatten(shapes).space.components)
        return cls(space, function, x_range[0], x_range, breakpoints, tree, shapes, changing)

    def at(self, distance: Real) -> Autonomous:
        return self.at_x(self.x + distance)

    def at_x(self, x: Real) -> Autonomous:
        equation = self.function(x)
        return equation if self.phasor is None else equation.turned(self.phasor)

    @property
    def form(self) -> Autonomous:
        return self._tree.unflatten(self._shapes)

    @property
    def changing(self) -> Autonomous:
        """With whether it depends on x in place of each leaf."""
        return self._tree.unflatten(self._changing)

    def after(self, distance: Real) -> Self:
        return dataclasses.replace(self, x=self.x + distance)

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, phasor=phasor)

    def over(self, length: Real, shares: Array | None = None) -> Interpolant:
        """From its values at Gauss's nodes, or for `Interpolant.blended` at other shares."""
        shares = gauss(DEGREE + 1).nodes if shares is None else shares
        samples = eqx.filter(jax.vmap(self.at_x)(self.inside(length, shares)), self.changing)
        return Interpolant(
            self.space, eqx.filter(self.here(), self.changing, inverse=True), samples, length
        )

    def inside(self, length: Real, shares: Array) -> Array:
        """The x at those shares of a stretch, but clear of its ends, where there may be a jump."""
        places, margin = self.x + length * shares, 2 * self.margin
        clear = _earlier(
            _earlier(places, self.x + length - margin, margin), self.x + margin, -margin
        )
        return places + lax.stop_gradient(clear - places)

    def weight_of(self, psi: jax.Array, is_rough: Any) -> Real:
        """Where a source rises smoothly from nothing, no step gets its first trace right."""
        sources = [term for term in self.changing.terms if is_a(term, Pump | UserTerm)]
        if not any(jax.tree.leaves(sources)):
            return 1
        first, last = self.x_range

        def supplied(x: jax.Array) -> Array:
            shares = self.at_x(x).shares(jnp.zeros_like(psi))
            return power(jnp.where(jnp.isfinite(shares), shares, 0)).mean()

        supplies = self.space.map(supplied, first + (last - first) * gauss(32).nodes)
        faint = (
            jnp.where(is_rough, _FAINT_IF_ROUGH, _FAINT) * (last - first)
        ) ** 2 * supplies.mean()
        return jnp.fmin(1, jnp.sqrt(power(psi).mean() / faint))

    @property
    def margin(self) -> jax.Array:
        """It has the sign of the way."""
        ends = lax.stop_gradient(jnp.array(self.x_range, float))
        return _MARGIN * jnp.finfo(ends.dtype).eps * abs(ends).max() * jnp.sign(ends[1] - ends[0])

    def next_breakpoint(self, length: Real) -> jax.Array | None:
        """The distance to the first within that length, or infinity; None if there never is one.

        The centre of what may be a narrow spike counts as one.
        """
        if (formulas := self._switching(has_centres=True)) is None:
            return None
        margin = self.margin
        limit = _earlier(self.x + length, self.x_range[1] - 2 * margin, margin)
        found, place = first_breakpoint(formulas, self.x + 2 * margin, limit, margin)
        return jnp.where(found, place - lax.stop_gradient(self.x), jnp.inf * margin)

    def across_jumps(self, psi: jax.Array, is_due: Any, order: int) -> jax.Array:
        if (formulas := self._switching()) is None:
            return psi
        reach = 2 * self.margin
        found = worst_of_batch((is_due & is_breakpoint(formulas, self.x, reach)).astype(int))

        @functools.partial(jax.checkpoint, prevent_cse=False)  # or every step keeps room for it all
        def crossed(equation: Self, psi: jax.Array) -> jax.Array:
            return across(equation._slopes, psi, equation.x, reach, order)

        return lax.cond(found > 0, crossed, lambda _, same: same, self, psi)

    def _switching(self, has_centres: bool = False) -> Formulas | None:
        formulas = self._slopes(jnp.ones(self.space.shape, self.space.dtype))
        formulas = formulas.with_centres() if has_centres else formulas
        return formulas if jax.eval_shape(formulas.switches, jnp.zeros(())).states.size else None

    def _slopes(self, psi: jax.Array) -> Formulas:
        """A breakpoint may also lie inside a term's own function, of the intensity say."""

        def slope(x: jax.Array) -> Any:
            return self.at_x(x).slope(psi), x < self.breakpoints

        return Formulas.of(
            slope, self.x, min(self.space.grid), is_told=jnp.size(self.breakpoints) > 0
        )


def _earlier(a: Real, b: Real, way: Real) -> jax.Array:
    return jnp.where((a < b) == (way > 0), a, b)
