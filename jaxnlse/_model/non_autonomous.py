"""An equation on a grid whose coefficients are a function of x."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from .._support.checks import Numeric
from .._support.elementary import power
from .._support.quadrature import gauss
from .._tracing.breakpoints import breakpoints_of, first_breakpoint
from .._tracing.jaxprs import shapes_and_dependence
from .._tracing.promotion import promotes_like_numpy
from .discrete import Autonomous
from .interpolant import Interpolant, Varying
from .space import Field, Space

# Places that differ by this many roundings of x are taken as the same.
_MARGIN = 16
# A field is faint below this share of what the sources would add over the whole run.
_FAINT = 1e-7


class NonAutonomous(Varying):
    """A breakpoint is a place where a coefficient passes from one formula to another."""

    space: Space
    function: Callable[[Numeric], Autonomous]  # a pytree
    x_range: tuple[Numeric, Numeric] | None  # beyond which it is not read
    # The tree of its result, and for each leaf its shape and whether it depends on x.
    _tree: Any = eqx.field(static=True)
    _shapes: tuple[Any, ...] = eqx.field(static=True)
    _changing: tuple[bool, ...] = eqx.field(static=True)
    phasor: complex | None = None  # by which the field is turned

    @classmethod
    @promotes_like_numpy
    def of(cls, space: Space, function: Callable[[Numeric], Autonomous], x_range: Any) -> Self:
        tree, shapes, changing = shapes_and_dependence(function, 0.0)
        own = {"_tree": tree, "_shapes": shapes, "_changing": changing}
        return cls(x=x_range[0], space=space, function=function, x_range=x_range, **own)

    def here(self) -> Autonomous:
        return self._at(self.x)

    @property
    def form(self) -> Autonomous:
        return self._tree.unflatten(self._shapes)

    def after(self, distance: Numeric) -> Self:
        return dataclasses.replace(self, x=self.x + distance)

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, phasor=phasor)

    def interpolant(
        self, start: Numeric, length: Numeric, shares: Numeric, dx: Numeric
    ) -> Interpolant:
        """It is read clear of the stretch's ends, where there may be a jump."""
        places, stop, margin = start + length * shares, start + length, self.margin(dx)
        inside = _earlier(_earlier(places, stop - margin, margin), start + margin, -margin)
        samples = jax.vmap(self._at)(places + lax.stop_gradient(inside - places))
        changing = self._tree.unflatten(self._changing)
        steady = eqx.filter(self.here(), changing, inverse=True)
        return Interpolant(
            x=0.0,
            space=self.space,
            steady=steady,
            samples=eqx.filter(samples, changing),
            length=length,
        )

    @promotes_like_numpy
    def weight_of(self, psi: jax.Array) -> Numeric:
        """How much a share of this field matters, from 0 to 1.

        Where a source rises smoothly from nothing, no step is short enough to get its first trace
        right in proportion.
        """
        flags = self._tree.unflatten(self._changing).terms
        if self.x_range is None or not any(jax.tree.leaves([t for t in flags if t.is_source])):
            return 1
        (first, last), field = self.x_range, Field(self.space, psi=psi)

        def supplied(x: jax.Array) -> Numeric:
            return sum(term.share(field) for term in self._at(x).terms if term.is_source)

        sources = jax.vmap(supplied)(first + (last - first) * gauss(32).nodes)
        faint = power(_FAINT * (last - first) * sources).mean()
        return jnp.fmin(1, jnp.sqrt(power(psi).mean() / faint))

    def has_breakpoints(self) -> bool:
        return jax.eval_shape(breakpoints_of, self._reading(), self.x).states.size > 0

    def next_breakpoint(
        self, start: jax.Array, stop: jax.Array, dx: Numeric
    ) -> tuple[Any, jax.Array]:
        """Whether there is one, and where or else `stop`. One that lies at `start` is past."""
        margin = self.margin(dx)
        limit = stop + margin
        if self.x_range is not None:
            limit = _earlier(limit, self.x_range[1] - margin, margin)
        found, place = first_breakpoint(self._reading(), start + margin, limit, margin)
        return found, jnp.where(found, place, stop)

    def margin(self, dx: Numeric) -> jax.Array:
        """It has the sign of the way."""
        ends = jnp.array(self.x_range or (self.x, self.x + dx))
        return lax.stop_gradient(
            _MARGIN * jnp.finfo(ends.dtype).eps * abs(ends).max() * jnp.sign(dx)
        )

    def _at(self, x: Numeric) -> Autonomous:
        equation = self.function(x)
        return equation if self.phasor is None else equation.turned(self.phasor)

    def _reading(self) -> Any:
        return jax.tree_util.Partial(_read_in_full, self.function)


@promotes_like_numpy
def _read_in_full(function: Callable[[Numeric], Autonomous], x: jax.Array) -> Any:
    """A breakpoint may also lie inside a term's own function, of the intensity say."""
    equation = function(x)
    field = Field(equation.space, psi=jnp.ones(equation.space.shape, complex))
    return equation, [term.share(field) for term in equation.terms]


def _earlier(a: Numeric, b: Numeric, way: Numeric) -> jax.Array:
    return jnp.where((a < b) == (way > 0), a, b)
