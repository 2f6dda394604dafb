"""A generalized equation on a box's grid, with every function replaced by data.

A function is read once, when the run begins. So a later change to what it reads changes no result,
and what it closes over becomes leaves, which derivatives reach.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from .._support.checks import Numeric, failing_as_nan, namespace, require, show
from .._support.elementary import horner
from .._tracing.program import Program
from .._tracing.state import is_traced
from .box import Box
from .equation import BATCH
from .functions import Label, Response, Samples, StandIn, called, evaluated, label_of, on_same_grid
from .generalized import (
    REAL,
    VARIABLES,
    WHERE_COMPLEX_GOES,
    Absent,
    Generalized,
    arguments_of,
    assembled,
    is_absent,
    numbers,
)

WHERE_UNDEFINED = "give it a value where it has none, with jnp.where"


class Profile(StandIn):
    """An equation that changes along x. Called with one x, it gives the equation on the grid."""

    program: Program
    t: Numeric

    def __call__(self, x: Any) -> Generalized:
        return evaluated(self.program, jnp.asarray(x, self.program.argument_types[0].dtype))

    def __repr__(self) -> str:
        return f"<{self.label}>"


OnGrid: TypeAlias = Generalized | Profile


class Reading(NamedTuple):
    """An equation as it was given, and as a run read it."""

    given: Any
    sampled: OnGrid


def on_grid(equation: Any, box: Box) -> OnGrid:
    """For a `Generalized`, or a function of x that gives one."""
    if isinstance(equation, Generalized):
        return _finite(_sampled(equation, box))
    if isinstance(equation, Profile):
        rule = "the equation is known only at the box.t of its solution"
        return on_same_grid(equation, equation.t, box.t, rule)
    # A check within the function would be made at every step, so it is only made to give NaN.
    with failing_as_nan(True):
        program = Program(
            lambda x: _sampled(equation_at(equation, x), box), np.zeros(()), free_numbers=True
        )
    if program.depends_on_argument:
        return Profile(f"{label_of(equation)} of x", program, box.t)
    return on_grid(equation_at(equation, box.x_range[0]), box)


def equation_at(function: Callable[[Any], Any], x: Any) -> Generalized:
    equation = called(function, x, "equation", "x")
    if not isinstance(equation, Generalized):
        raise TypeError(
            "as a function of x, equation must return a Generalized, as in "
            f"lambda x: Generalized(dispersion=1 + x), got {show(equation)}"
        )
    return equation


def has_functions(equation: Any) -> bool:
    """Whether any is still as the user gave it."""
    parts = arguments_of(equation).values() if isinstance(equation, Generalized) else [equation]
    return any(callable(part) and not isinstance(part, StandIn) for part in parts)


def values_of(function: Callable[[Any], Any], points: Any, name: str) -> Numeric:
    """What the argument `name` gives for these points: a value for each, or one for all."""
    variable = VARIABLES[name]
    values = numbers(called(function, points.copy(), name, variable), f"what {name} returns")
    if values.shape not in ((), points.shape):
        raise ValueError(
            f"{name} must return one value for each {variable} that it gets, so shape "
            f"{points.shape}, got shape {values.shape}; compute it from its argument, "
            "entry by entry"
        )
    if name in REAL and values.dtype.kind == "c":
        raise TypeError(f"{name} must return real numbers, got complex ones; {WHERE_COMPLEX_GOES}")
    return values


def energies_of(equation: Generalized, omega: Numeric) -> Numeric:
    """E of each mode. Here and below, the modes are in the order of an FFT."""
    dispersion = equation.dispersion
    if callable(dispersion):
        return namespace(dispersion).fft.ifftshift(dispersion.values)
    return omega**2 * horner(series_of(dispersion), omega)


def series_of(dispersion: Any) -> list[Numeric]:
    """The coefficients of E(ω)/ω²."""
    terms = dispersion if isinstance(dispersion, tuple) else (dispersion,)
    return [term / float(math.factorial(n)) for n, term in enumerate(terms, 2)]


def losses_of(equation: Generalized) -> Numeric | None:
    """The loss of each mode, or one number for all."""
    loss = equation.loss
    if callable(loss):
        return namespace(loss).fft.ifftshift(loss.values)
    return None if is_absent(loss) else loss


def _sampled(equation: Generalized, box: Box) -> Generalized:
    arguments = arguments_of(equation)
    for name, argument in arguments.items():
        if callable(argument):
            argument = _stand_in(argument, name, box)
        arguments[name] = argument if callable(argument) else _plainest(argument, name, box)
    return assembled(arguments)


def _stand_in(function: Any, name: str, box: Box) -> Any:
    label = f"{label_of(function)} of {VARIABLES[name]}"
    if isinstance(function, StandIn):
        label = label_of(function)
    if name == "nonlinearity":
        row = jax.ShapeDtypeStruct((box.nt,), jnp.result_type(float))
        if isinstance(function, Response | Label):
            jax.eval_shape(lambda row: function(row), row)  # refuses what it cannot serve
            return function

        def response(intensity: jax.Array) -> jax.Array:
            return jnp.broadcast_to(values_of(function, intensity, name), intensity.shape)

        return Response(label, Program(response, row, free_numbers=True))
    points = getattr(box, VARIABLES[name])
    values = (
        function(points) if isinstance(function, StandIn) else values_of(function, points, name)
    )
    if name == "loss" and not is_traced(values) and np.all(values == values.flat[0]):
        return values.flat[0]
    if name == "dispersion" or (name == "loss" and values.ndim):
        return Samples(label, points, namespace(values).broadcast_to(values, points.shape))
    return values


def _plainest(argument: Any, name: str, box: Box) -> Any:
    """What is known to be real or zero is marked so by its type, which chooses the scheme."""
    if is_absent(argument):
        return argument
    if isinstance(argument, tuple):
        return tuple(_plainest(term, name, box) for term in argument)
    values = numbers(argument, name)
    if VARIABLES[name] == "t" and values.ndim == 1 and len(values) != box.nt:
        raise ValueError(
            f"{name} must have shape ({box.nt},) to match the box's nt, got {values.shape}; "
            "sample it at box.t, or pass a function of t"
        )
    if values.ndim > (VARIABLES[name] == "t"):
        raise ValueError(BATCH)
    if is_traced(values):
        return values
    if name in ("potential", "loss", "pump") and not values.any():
        return Absent()
    return values if values.imag.any() else values.real


def _finite(equation: Generalized) -> Generalized:
    arguments = arguments_of(equation)
    for name, argument in arguments.items():
        if not isinstance(argument, Response):
            checked = functools.partial(_finite_values, name=name)
            arguments[name] = jax.tree.map(checked, argument)
    return assembled(arguments)


def _finite_values(values: Numeric, name: str) -> Numeric:
    where = f" at every {VARIABLES[name]} of the box" if values.ndim else ""
    way_out = WHERE_UNDEFINED if values.ndim else "remove the NaN or inf"
    holds = namespace(values).isfinite(values)
    return require(values, holds, f"{name} must be finite{where}", way_out)
