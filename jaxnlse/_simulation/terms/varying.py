"""A generalized equation on a grid, with coefficients that change along x."""

import dataclasses
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax

from ..._model.on_grid import Profile
from ..._support.checks import Numeric
from ..._support.elementary import power
from ..._support.quadrature import gauss
from ..._tracing.breakpoints import breakpoints_of, first_breakpoint
from ..._tracing.promotion import promotes_like_numpy
from .coefficients import Coefficients, Filters
from .general import traits_of
from .interpolant import Interpolant
from .terms import Terms

# Places that differ by this many roundings of x are taken as the same.
_MARGIN = 16
# A field is faint below this share of what the pump would add over the whole run.
_FAINT = 1e-7


class VaryingTerms(Terms):
    """A breakpoint is a place where a coefficient passes from one formula to another."""

    profile: Profile
    filters: Filters
    x: Numeric  # where the steps begin
    x_range: tuple[Numeric, Numeric] | None  # beyond which the profile is not read
    phasor: complex | None = None  # of the pump
    # An error is seen only where coefficients are read, so steps must not leap over a feature.
    fewest_steps: ClassVar[int] = 256

    @classmethod
    def of(cls, profile: Profile, filters: Filters, x_range: Any, **grid: Any) -> Self:
        traits = traits_of(profile.program.shapes, filters)
        traits = traits._replace(
            varies=True,
            drifts_steadily=False,
            against_kernel="coefficients that change along x",
            suspects=f"{traits.suspects} Or equation, as a function of x, may be singular there.",
        )
        return cls(
            profile=profile, filters=filters, x=x_range[0], x_range=x_range, traits=traits, **grid
        )

    def coefficients(self) -> Coefficients:
        return self._at(self.x)

    def after(self, distance: Numeric) -> Self:
        return dataclasses.replace(self, x=self.x + distance)

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, phasor=phasor)

    @promotes_like_numpy
    def weight_of(self, psi: jax.Array) -> Numeric:
        """How much a share of this field matters, from 0 to 1.

        Where a pump rises smoothly from nothing, no step is short enough to get its first trace
        right in proportion.
        """
        if "pump" not in self.profile.changing or self.x_range is None:
            return 1
        first, last = self.x_range
        pumps = jax.vmap(lambda x: self._at(x).pump)(first + (last - first) * gauss(32).nodes)
        faint = power(_FAINT * (last - first) * pumps).mean()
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

    def interpolant(
        self, start: jax.Array, length: Numeric, shares: Numeric, dx: Numeric
    ) -> Interpolant:
        """Read at these shares of the way, but clear of the ends, where there may be a jump."""
        places, stop, margin = start + length * shares, start + length, self.margin(dx)
        inside = _earlier(_earlier(places, stop - margin, margin), start + margin, -margin)
        samples = jax.vmap(self._at)(places + lax.stop_gradient(inside - places))
        changing = {name: getattr(samples, name) for name in self.profile.changing}
        grid = self.omega, None, self.dtype, self.traits
        return Interpolant(*grid, self.coefficients(), changing, length)

    def _at(self, x: Numeric) -> Coefficients:
        found = Coefficients.of(self.profile(x), self.omega)._replace(**self.filters)
        found = found if self.phasor is None else found.turned(self.phasor)
        return found if "potential" in self.profile.changing else found.with_detuning_exact()

    def _reading(self) -> Any:
        return jax.tree_util.Partial(_read_in_full, self.profile)


def _read_in_full(profile: Profile, x: jax.Array) -> Any:
    """A breakpoint in x may also lie inside the function of the intensity."""
    g = (equation := profile(x)).nonlinearity
    return equation, g(jnp.ones(len(profile.t))) if callable(g) else None


def _earlier(a: Numeric, b: Numeric, way: Numeric) -> jax.Array:
    return jnp.where((a < b) == (way > 0), a, b)
