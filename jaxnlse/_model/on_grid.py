"""A generalized or coupled equation on a box's grid, with every function replaced by data.

A function is read once, when the run begins. So a later change to what it reads changes no result,
and what it closes over becomes leaves, which derivatives reach.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._space.box import Box, axes_of, for_each_axis, grid_of, is_a_line, is_periodic
from .._space.space import FieldSpace
from .._support.aliases import Array
from .._support.checks import failing_as_nan, namespace, require, require_that, show
from .._support.numerics.elementary import horner
from .._tracing.program import Program
from .._tracing.reading.phases import only_turns_phases
from .._tracing.state import is_traced
from .coupled import MATRICES, Argument, Coupled, Stated, all_arguments, with_arguments
from .equation import BATCH
from .functions import (
    Label,
    Response,
    Samples,
    StandIn,
    TracedTerm,
    called,
    evaluated,
    label_of,
    on_same_grid,
)
from .generalized import (
    VARIABLES,
    Absent,
    Generalized,
    is_absent,
    numbers,
)
from .intensities import space_for
from .sampling import even_in_omega, must_be_even, on_the_points, values_of
from .term_space import Space

WHERE_UNDEFINED = "give it a value where it has none, with jnp.where"
FOR_HARD_WALLS = (
    "For hard walls, end the box at them, with boundary='dirichlet', or 'radial' for a round one"
)


class Profile(StandIn):
    """An equation that changes along x. Called with one x, it gives the equation on the grid."""

    program: Program
    t: Array
    component: int | None = eqx.field(static=True, default=None)  # if it is only that one's

    def __call__(self, x: Any) -> Stated:
        x = jnp.asarray(x, self.program.argument_types[0].dtype)
        return self._own(evaluated(self.program, x))

    @property
    def form(self) -> Stated:
        """With shapes and types in place of arrays."""
        return self._own(self.program.shapes)

    def _own(self, whole: Any) -> Stated:
        return whole if self.component is None else whole.equations[self.component]

    def __repr__(self) -> str:
        return f"<{self.label}>"


OnGrid: TypeAlias = Stated | Profile


class Reading(NamedTuple):
    """An equation as it was given, and as a run read it."""

    given: Any
    sampled: OnGrid


def on_grid(equation: Any, box: Box) -> OnGrid:
    """For a `Generalized`, a `Coupled`, or a function of x that gives one."""
    if isinstance(equation, Stated):
        return with_arguments(_sampled(equation, box), _once_for_each(_finite))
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


def equation_at(function: Callable[[Any], Any], x: Any) -> Stated:
    equation = called(function, x, "equation", "x")
    if not isinstance(equation, Stated):
        raise TypeError(
            "as a function of x, equation must return a Generalized or a Coupled, as in "
            f"lambda x: Generalized(dispersion=1 + x), got {show(equation)}"
        )
    return equation


def has_functions(equation: Any) -> bool:
    """Whether any is still as the user gave it."""
    if isinstance(equation, Stated):
        return any(has_functions(argument.value) for argument in all_arguments(equation))
    return callable(equation) and not isinstance(equation, StandIn)


def form_of(equation: Any) -> Any:
    """For one on a grid: itself, or if it is a `Profile` the form of what that gives."""
    return equation.form if isinstance(equation, Profile) else equation


def components_of(equation: Any) -> tuple[int, ...]:
    """The length of their axis, if the fields of an equation on a grid have one."""
    if isinstance(equation, Label):
        return equation.components
    form = form_of(equation)
    return (len(form.equations),) if isinstance(form, Coupled) else ()


def component_of(equation: Any, index: int) -> Any:
    """That one's own equation, for any that has components."""
    if isinstance(equation, Label):
        return Label(equation.label, equation.name)
    if isinstance(equation, Profile):
        return dataclasses.replace(equation, component=index)
    return equation.equations[index]


def energies_of(equation: Generalized, space: FieldSpace) -> Array:
    """E of each mode. Here and below, the modes are in the order of `space.fft`."""
    dispersion = equation.dispersion
    if callable(dispersion):
        return space.in_mode_order(dispersion.values)
    first, *others = series = series_of(dispersion)
    return space.laplacian_symbol() * (horner(series, space.omega) if others else first)


def series_of(dispersion: Any) -> list[Array]:
    """The coefficients of E(ω)/ω²."""
    terms = dispersion if isinstance(dispersion, tuple) else (dispersion,)
    return [term / float(math.factorial(n)) for n, term in enumerate(terms, 2)]


def losses_of(equation: Generalized, space: FieldSpace) -> Array | None:
    """The loss of each mode, or one number for all."""
    loss = equation.loss
    if callable(loss):
        return space.in_mode_order(loss.values)
    return None if is_absent(loss) else loss


def _sampled(equation: Stated, box: Box) -> Stated:
    def sampled(argument: Argument) -> Any:
        name, value, component = argument
        shape = (*(components_of(equation) if component is None else ()), *grid_of(box))
        try:
            value = _stand_in(value, name, box, shape) if callable(value) else value
            return value if callable(value) else _fitting(_plainest(value, name, box), name, box)
        except (TypeError, ValueError) as error:
            if component is None:
                raise
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"in component {component}, {error}") from error

    return with_arguments(equation, _once_for_each(sampled))


def _once_for_each(change: Callable[[Argument], Any]) -> Callable[[Argument], Any]:
    """What components share stays one object, so that they are seen to be alike if it is traced."""
    done: dict[Any, Any] = {}

    def remembering(argument: Argument) -> Any:
        key = argument.name, id(argument.value), argument.component is None
        return done[key] if key in done else done.setdefault(key, change(argument))

    return remembering


def _traced_term(term: Any, label: str, box: Box, shape: tuple[int, ...]) -> TracedTerm:
    def at(psi: jax.Array, space: Space) -> Any:
        return called(term, psi, "term", VARIABLES["term"], space)

    def share(psi: jax.Array) -> jax.Array:
        given = at(psi, space_for(at, psi, box))
        values = numbers(given, "what term returns")
        if values.shape != shape:
            raise ValueError(
                f"term must return an array of psi's shape {shape}, got shape {values.shape}; "
                "it is added to ψ_x as it stands, so multiply a rate by psi, and stack components "
                "with jnp.stack"
            )
        return jnp.asarray(values, psi.dtype)

    field = jax.ShapeDtypeStruct(shape, jnp.result_type(complex))
    program = Program(share, field, free_numbers=True)
    return TracedTerm(label, program, box.t, only_turns_phases(program, grid_of(box)))


def _stand_in(function: Any, name: str, box: Box, shape: tuple[int, ...]) -> Any:
    """`shape` is that of the field on which it acts."""
    label = f"{label_of(function)} of {VARIABLES[name]}"
    if isinstance(function, StandIn):
        label = label_of(function)
    if name == "term":
        return _traced_term(function, label, box, shape)
    if name == "nonlinearity":
        row = jax.ShapeDtypeStruct(grid_of(box), jnp.result_type(float))
        if isinstance(function, Response | Label):
            jax.eval_shape(lambda row: function(row), row)  # refuses what it cannot serve
            return function

        def response(intensity: jax.Array) -> jax.Array:
            return jnp.broadcast_to(values_of(function, intensity, name), intensity.shape)

        return Response(label, Program(response, row, free_numbers=True))
    points = getattr(box, VARIABLES[name])
    is_read = isinstance(function, StandIn)
    values = function(*for_each_axis(points)) if is_read else values_of(function, points, name)
    if VARIABLES[name] == "omega" and not is_read:
        values = even_in_omega(values, function, axes_of(box), points, name)
    if name == "loss" and not is_traced(values) and not np.ptp(np.asarray(values)):
        return np.ravel(values)[0]
    if name == "dispersion" or (name == "loss" and values.ndim):
        return Samples(label, points, namespace(values).broadcast_to(values, grid_of(box)))
    return values


def _plainest(argument: Any, name: str, box: Box) -> Any:
    """What is known to be real or zero is marked so by its type, which chooses the scheme."""
    if is_absent(argument):
        return argument
    if isinstance(argument, tuple):
        return tuple(_plainest(term, name, box) for term in argument)
    values = numbers(argument, name)
    if VARIABLES.get(name) == "t" and values.ndim:
        values = on_the_points(values, name, box)
    elif values.ndim not in (0, 2 * (name in MATRICES)):
        raise ValueError(BATCH)
    if is_traced(values):
        return values
    if name in ("potential", "loss", "pump", "rotation", *MATRICES) and not values.any():
        return Absent()
    return values if values.imag.any() else values.real


def _fitting(argument: Any, name: str, box: Box) -> Any:
    """Some have a meaning only on a line, and others only beyond it."""
    if name == "rotation" and not is_absent(argument):
        _require_a_plane(box)
    if isinstance(argument, tuple) and len(argument) > 1 and not is_a_line(box):
        raise ValueError(
            f"dispersion must be one number or a function in a box of {len(box.nt)} axes, as a "
            "sequence holds the orders of one; for a coefficient on each axis, pass a function "
            "such as lambda p, q: (p**2 - q**2) / 2"
        )
    if isinstance(argument, tuple) and not is_periodic(box):
        rule = must_be_even("dispersion", axes_of(box)[0])
        is_even = namespace(argument).array([term == 0 for term in argument[1::2]], bool)
        first, *others = (0 * term if n % 2 else term for n, term in enumerate(argument))
        return require_that(first, is_even, *rule), *others
    return argument


def _require_a_plane(box: Box) -> None:
    kinds = for_each_axis(box.boundary)[:2]
    if round_kind := next((axis.kind for axis in axes_of(box) if axis.dimensions > 1), None):
        raise ValueError(
            f"rotation has no angle to act on in a box with a {round_kind} axis. On a field with "
            "winding m it only adds −rotation·m to the potential, so pass that; for vortices off "
            "the centre, use a plane such as Box((0, 10), (20, 20))"
        )
    if len(kinds) < 2:
        raise ValueError(
            "rotation needs a box with two or three axes, such as Box((0, 10), (20, 20)), but this "
            "one has one"
        )
    if any(axis.open_ends for axis in axes_of(box)[:2]):
        raise ValueError(
            f"rotation would carry the field through the walls of boundary={box.boundary!r}; give "
            "the first two axes 'dirichlet' or 'periodic'"
        )


def _finite(argument: Argument) -> Any:
    def checked(values: Array) -> Array:
        variable = values.ndim and VARIABLES.get(argument.name)
        where = f" at every {variable} of the box" if variable else ""
        rule = f"{argument.title} must be finite{where}"
        way_out = WHERE_UNDEFINED if variable else "remove the NaN or inf"
        way_out += f". {FOR_HARD_WALLS}" * (argument.name == "potential" and bool(variable))
        return require(values, namespace(values).isfinite(values), rule, way_out)

    if isinstance(argument.value, Response | TracedTerm):
        return argument.value
    return jax.tree.map(checked, argument.value)
