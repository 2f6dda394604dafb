"""A frame that turns in the plane of the first two axes, a and b: Ω·(a∂_b − b∂_a)ψ."""

from typing import ClassVar

import jax
import jax.numpy as jnp

from ..._space.space import Field, FieldSpace
from ..._support.aliases import Array
from ..._support.numerics.elementary import exp_less_one
from ..linear import LinearOperator
from .term import Term


class Rotation(Term):
    speed: Array  # Ω, or that of each component
    d2: Array | None = None  # that of the dispersion, if it is a Laplacian on a periodic plane
    is_linear: ClassVar[bool] = True

    def share(self, field: Field) -> Array:
        space = field.space
        a, b = map(space.points_along, (0, 1))
        along_a, along_b = (space.slope(field.psi, axis) for axis in (0, 1))
        return space.spread(self.speed) * (a * along_b - b * along_a)

    def rate(self, field: Field) -> Array:
        """That of one unit of angular momentum."""
        return field.space.spread(self.speed)

    @property
    def derivatives(self) -> int:
        return 2

    @property
    def description(self) -> str:
        return "a rotation, and walls or a function for its dispersion"

    @property
    def keeps_norm(self) -> bool:
        return True

    def flow_with(
        self, linear: LinearOperator, space: FieldSpace, psi: jax.Array, length: jax.Array
    ) -> jax.Array:
        """What it adds to the field over that length, together with the linear operator.

        A turn by θ is three shears: along b by tan(θ/2), along a by sin θ, and along b again. Each
        is a phase on the modes of one axis. The Laplacian commutes with the turn, and is exact too
        if the shears carry the shares 1/(1 + cos θ), cos θ and 1/(1 + cos θ) of their axes' parts.
        """
        assert self.d2 is not None
        angle, spread = space.spread(length * self.speed), space.spread(length * self.d2 / 2)
        a, b = map(space.points_along, (0, 1))
        p, q, *rest = map(space.omega_along, range(space.ndim))
        # What is left of the operator is the same for all modes, and so that of the lowest.
        turn, decay = jax.tree.map(
            lambda part: space.spread(space.first(part)) if part.ndim else part,
            linear.exponents(length),
        )
        outer = exp_less_one(
            jnp.tan(angle / 2) * a * q - spread * q**2 / (1 + jnp.cos(angle)), None
        )
        squares = sum((r**2 - r[..., :1] ** 2 for r in rest), jnp.cos(angle) * p**2)
        inner = exp_less_one(turn - jnp.sin(angle) * b * p - spread * squares, decay)

        def sheared(change: jax.Array, factors: jax.Array, axes: list[int]) -> jax.Array:
            return change + space.multiplied(psi + change, factors, axes)

        change = sheared(jnp.zeros_like(psi), outer, [1])
        return sheared(sheared(change, inner, [0, *range(2, space.ndim)]), outer, [1])
