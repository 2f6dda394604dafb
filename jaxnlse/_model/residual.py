"""How far a function is from solving an equation."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from .._support.aliases import Numbers
from .._support.checks import broadcast_shape, function_argument, real_array, require
from .._support.numerics.elementary import power
from .._tracing.promotion import entry_point
from .coupled import Coupled, Stated
from .equation import CUBIC, AnyEquation, Integrable, known_equation
from .functions import StandIn
from .generalized import VARIABLES, arguments_of, is_absent
from .hierarchy import Operator
from .on_grid import equation_at, series_of
from .sampling import values_of


@entry_point
def residual(
    field: Callable[[jax.Array, jax.Array], ArrayLike],
    x: Numbers,
    t: Numbers,
    *,
    equation: AnyEquation = CUBIC,
) -> jax.Array:
    """The equation's left side for ψ = `field(x, t)`, by autodiff. It is 0 for a solution.

    For a `Generalized` equation it is i times the difference of ψ_x and the right side. That needs
    a polynomial dispersion, one number for the loss, and numbers or JAX functions for the rest.

    Args:
        field: A function that is written in JAX, and gets one point at a time.
        x: Distances.
        t: Transverse places.
        equation: As for `solve`.

    Returns:
        Complex numbers, in the shape to which `x` and `t` broadcast.

    Example:
        >>> print(abs(nl.residual(nl.exact.peregrine, 0.3, 0.2)) < 1e-12)
        True
    """
    function_argument(field, "field", "lambda x, t: exact.soliton(x, t, 0.5)")
    known_equation(equation)
    x, t = real_array(x, "x"), real_array(t, "t")
    shape = broadcast_shape({"x": x, "t": t})

    def psi(x: jax.Array, t: jax.Array) -> jax.Array:
        value = jnp.asarray(field(x, t), dtype=complex)
        if value.shape:
            raise ValueError(f"field must return one number for one point, got shape {value.shape}")
        return value

    def left_side(x: jax.Array, t: jax.Array) -> jax.Array:
        _, psi_x = jax.jvp(lambda x: psi(x, t), (x,), (jnp.ones_like(x),))
        if not isinstance(equation, Integrable):
            here = equation if isinstance(equation, Stated) else equation_at(equation, x)
            return 1j * psi_x + _generalized_terms(here, lambda t: psi(x, t), t)
        operator = Operator.of(equation)
        derivatives = _derivatives(lambda t: psi(x, t), t, operator.order)
        return 1j * psi_x + operator.linear(derivatives) + operator.nonlinear(derivatives)

    points = (jnp.broadcast_to(axis, shape).ravel() for axis in (x, t))
    values = jax.vmap(left_side)(*points).reshape(shape)
    return require(
        values,
        jnp.isfinite(values),
        "field and its derivatives must be finite at every point, and so must the equation's terms",
        "leave out the points where one is singular or overflows",
    )


def _generalized_terms(
    equation: Stated, row: Callable[[jax.Array], jax.Array], t: jax.Array
) -> jax.Array:
    if isinstance(equation, Coupled) or not is_absent(equation.term):
        raise ValueError(
            "residual works on one field at one point, so it takes no term and no Coupled; "
            "compare with solve instead"
        )
    if not is_absent(equation.rotation):
        raise ValueError("residual is for one dimension, so it takes no rotation")
    arguments = arguments_of(equation)
    for name, argument in arguments.items():
        _require_pointwise(argument, name)
    series = series_of(equation.dispersion)
    psi, _, *derivatives = _derivatives(row, t, len(series) + 1)
    # On the mode e^{iωt}, ω is −i times the derivative in t.
    dispersion = sum(series[n] * (-1j) ** (n + 2) * d for n, d in enumerate(derivatives))

    def value(name: str, point: jax.Array, factor: Any = 1) -> Any:
        argument = arguments[name]
        return values_of(argument, point, name) if callable(argument) else argument * factor

    turning = value("nonlinearity", power(psi), power(psi)) - value("potential", t)
    return (turning + 0.5j * equation.loss) * psi - dispersion - 1j * value("pump", t)


def _require_pointwise(argument: Any, name: str) -> None:
    if VARIABLES[name] == "omega" and callable(argument):
        way_out = "a sequence (d₂, d₃, …)" if name == "dispersion" else "one number"
        raise ValueError(
            f"residual works one point at a time, so {name} cannot be a function of omega; "
            f"pass {way_out}"
        )
    if isinstance(argument, StandIn) or getattr(argument, "shape", ()) != ():
        raise ValueError(
            f"residual works off the grid, so {name} cannot be an array or a solution's samples; "
            f"pass a function of {VARIABLES[name]}"
        )


def _derivatives(function: Callable[[jax.Array], jax.Array], t: jax.Array, order: int) -> list[Any]:
    if order == 0:
        return [function(t)]
    lower, higher = jax.jvp(
        lambda t: _derivatives(function, t, order - 1), (t,), (jnp.ones_like(t),)
    )
    return [*lower, higher[-1]]
