"""How far a function is from solving an equation."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from .._support.checks import broadcast_shape, function_argument, real_array, require
from .._support.precision import promotes_like_numpy
from .equation import CUBIC, AnyEquation, known_equation
from .hierarchy import Operator


@promotes_like_numpy
def residual(
    field: Callable[[jax.Array, jax.Array], Any], x: Any, t: Any, *, equation: AnyEquation = CUBIC
) -> jax.Array:
    """The equation's left side for ψ = `field(x, t)`, by autodiff. It is 0 for a solution.

    `field` is written in JAX and gets one point at a time. `x` and `t` broadcast.
    """
    function_argument(field, "field", "lambda x, t: exact.soliton(x, t, 0.5)")
    operator = Operator(known_equation(equation))
    x, t = real_array(x, "x"), real_array(t, "t")
    shape = broadcast_shape({"x": x, "t": t})

    def psi(x: jax.Array, t: jax.Array) -> jax.Array:
        value = jnp.asarray(field(x, t), dtype=complex)
        if value.shape:
            raise ValueError(f"field must return one number for one point, got shape {value.shape}")
        return value

    def left_side(x: jax.Array, t: jax.Array) -> jax.Array:
        _, psi_x = jax.jvp(lambda x: psi(x, t), (x,), (jnp.ones_like(x),))
        derivatives = _derivatives(lambda t: psi(x, t), t, operator.order)
        return 1j * psi_x + operator.linear(derivatives) + operator.nonlinear(derivatives)

    points = (jnp.broadcast_to(axis, shape).ravel() for axis in (x, t))
    values = jax.vmap(left_side)(*points).reshape(shape)
    return require(
        values,
        jnp.isfinite(values),
        "field and its derivatives must be finite at every point",
        "leave out the points where it is singular or overflows",
    )


def _derivatives(function: Callable[[jax.Array], jax.Array], t: jax.Array, order: int) -> list[Any]:
    if order == 0:
        return [function(t)]
    lower, higher = jax.jvp(
        lambda t: _derivatives(function, t, order - 1), (t,), (jnp.ones_like(t),)
    )
    return [*lower, higher[-1]]
