"""From a user's options to the parts of a run: the equation, the method and the choice of steps."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._model import discretising
from .._model.discrete import DiscreteEquation
from .._model.equation import CUBIC, Integrable, extended_terms, known_equation
from .._model.generalized import Generalized
from .._model.on_grid import Reading, components_of, on_grid
from .._model.samples import after_any, require_grid_shape, sampled_on
from .._model.state import Layout, Passengers
from .._space.box import Box, grid_of, is_a_ring, row_spacing
from .._space.space import FieldSpace
from .._support.aliases import Array, Flag
from .._support.checks import failing_as_nan, real_list, real_scalar, require, requirement
from .._support.precision import is_single, result_dtype
from .._tracing.primitives.limits import limits_of_a_run
from .._tracing.sharding import split_only_along
from .._tracing.state import is_traced, is_transformed
from .checks.coefficients import Guard, response_guards
from .checks.terms import term_guards
from .choosing import USE_ETDRK4, method_for, named_splitting
from .control.adaptive import adaptive_steps
from .control.control import ONCE, StepControl, Use
from .control.cut import CutSteps
from .control.fixed import fixed_steps
from .kernel.availability import chosen_lanes, lanes_for_ffts
from .methods.pruning import Pruning
from .scales import hint_at_units
from .stepping import Stepping
from .wording import SOLVE, Wording

_ON_A_LINE = "the hierarchy and the Sasa–Satsuma equation are for one dimension, with no walls"
_BEYOND_A_LINE = "in any other box, pass a Generalized, with a term of your own if need be"


class Choices(NamedTuple):
    box: Box
    equation: Any  # for a `Solution`
    stepping: Stepping
    guards: list[Guard]  # for what is required of traced options
    wording: Wording
    layout: Layout | None  # of a state that has passengers

    def field(self, psi: Any, name: str) -> jax.Array:
        """A user's field, ready to step."""
        field: Any = sampled_on(self.box, psi, name)
        require_grid_shape(field, self.box, name)
        self._require_components(field, name)
        if isinstance(psi, jax.Array) and not is_traced(psi):
            field = psi  # stays on its devices
        if (axes := len(self.stepping.equation.space.grid)) > 1:
            field = split_only_along(field, field.ndim - axes)
        space = self.stepping.equation.space
        if self.layout:
            field = self.layout.packed(field, self.layout.passengers.start)
        elif self._is_lone:
            field = field.squeeze(-1 - space.ndim)
        for guard in self.guards:
            field = guard(field)
        # This copies a NumPy array, which the caller may change while the run still reads it.
        field = field.astype(jax.dtypes.canonicalize_dtype(space.dtype))
        return field if space.is_a_line else _on_device_if_large(field)

    def as_given(self, psi: Any) -> Any:
        """A field that the solver has made, in the user's shape; or with passengers a pair."""
        if self.layout:
            return self.layout.unpacked(psi)
        return psi[..., None, *[slice(None)] * len(self.box.names)] if self._is_lone else psi

    @property
    def components(self) -> tuple[int, ...]:
        """Of the user's field."""
        read = getattr(self.equation, "sampled", None)
        return self.layout.components if self.layout else components_of(read)

    @property
    def _is_lone(self) -> bool:
        """Whether it is a `Coupled` of one equation, which is solved as that."""
        return self.components != self.stepping.equation.space.components

    def _require_components(self, field: Array, name: str) -> None:
        grid = grid_of(self.box)
        axis = -1 - len(grid)
        if self.components and field.shape[axis : axis + 1] != self.components:
            (count,) = self.components
            way_out = f"stack the components, as in jnp.stack([...], axis={axis})"
            if count in field.shape[:axis]:
                way_out = f"pass jnp.moveaxis({name}, {field.shape.index(count)}, {axis})"
            raise ValueError(
                f"{name} must have shape {after_any((count, *grid))} for {count} components, "
                f"got {field.shape}; {way_out}"
            )


def choose(
    box: Box,
    *,
    scheme: Any = None,
    equation: Any,
    prune: Any = 0,
    dtype: Any = None,
    backend: Any = "auto",
    rtol: Any = None,
    breakpoints: Any = (),
    data: Any = None,
    amend: discretising.Amendment | None = None,
    passengers: Passengers | None = None,
    wording: Wording = SOLVE,
    use: Use = ONCE,
) -> Choices:
    """`data` tells where the run will take place, and `amend` changes a generalized equation."""
    known_equation(equation)
    pruning, guards = _pruning(box, prune, rtol)
    breakpoints = real_list(() if breakpoints is None else breakpoints, "breakpoints")
    dtype = result_dtype(dtype)
    space = FieldSpace.of(box, dtype, lanes_for_ffts(backend, grid_of(box), dtype, data))
    layout = None if passengers is None else Layout.of(passengers, equation, box)
    if layout:
        equation = layout.carried_by(equation)
        space = dataclasses.replace(space, passengers=layout.count)
    discrete: DiscreteEquation
    if isinstance(equation, Integrable) and not is_a_ring(box):
        discrete = discretising.generalized(Generalized(), space, box.x_range, breakpoints, None)
        guards += _only_if_cubic(equation, _ON_A_LINE, _BEYOND_A_LINE)
    elif isinstance(equation, Integrable):
        splitting = None if scheme is None else named_splitting(scheme)
        discrete = discretising.integrable(equation if splitting is None else CUBIC, space)
        if splitting is not None:
            reason = f"the splitting scheme {splitting.name!r} solves the cubic equation only"
            guards += _only_if_cubic(equation, reason, USE_ETDRK4)
    else:
        equation = Reading(equation, on_grid(equation, box))
        discrete = discretising.generalized(
            equation.sampled, space, box.x_range, breakpoints, amend
        )
        guards += term_guards(discrete, box, chooses_steps=rtol is not None)
        guards += response_guards(equation.sampled, discrete)
    if not is_a_ring(box):
        discrete = jax.tree.map(_on_device_if_large, discrete)
    method = method_for(scheme, discrete, pruning, rtol, use.is_repeated)
    stepping = Stepping(
        discrete, method, row_spacing(box), chosen_lanes(backend, discrete, method, data)
    )
    wording = dataclasses.replace(wording, suspects=wording.suspects or discrete.cautions())
    return Choices(box, equation, stepping, guards, wording, layout)


def _on_device_if_large(leaf: Any) -> Any:
    """Left in NumPy, it would be copied by each compiled call."""
    return jnp.asarray(leaf) if np.size(leaf) > 2**16 and not is_transformed() else leaf


def rtol_or_default(prune: Any, dtype: Any, *, dx: Any, substeps: Any, rtol: Any) -> Any:
    """No one step suits every field. But pruning acts once a step, so it needs them fixed."""
    prunes = is_traced(prune) or real_scalar(prune, "prune") != 0
    if prunes or any(given is not None for given in (dx, substeps, rtol)):
        return rtol
    return default_rtol(dtype)


def default_rtol(dtype: Any) -> float:
    """Single precision rounds off more than 1e-6 in a run of a few dozen steps."""
    return 1e-4 if is_single(dtype) else 1e-6


def choose_control(
    choices: Choices, *, dx: Any, substeps: Any, rtol: Any, use: Use = ONCE
) -> StepControl:
    box, limits = choices.box, limits_of_a_run()  # fixed steps have none, but tell a fit of the run
    if rtol is None:
        control = fixed_steps(box, dx, substeps)
        total = control.substeps * (box.nx - 1)
        if choices.stepping.equation.is_integrable:
            hint_at_units(box, total, dx is None and substeps is None)
        if not choices.stepping.equation.varies:
            return control
        return CutSteps(control.substeps, total, not failing_as_nan.value, choices.wording)
    if dx is not None or substeps is not None:
        raise ValueError(
            f"give rtol or {'substeps' if dx is None else 'dx'}, not both: with rtol the solver "
            "chooses the steps itself"
        )
    if choices.stepping.equation.is_integrable:
        hint_at_units(box, None, False)
    return adaptive_steps(rtol, choices.wording, use, limits)


def _pruning(box: Box, prune: Any, rtol: Any) -> tuple[Pruning | None, list[Guard]]:
    beta = real_scalar(prune, "prune")
    beta = require(beta, beta >= 0, "prune must not be negative", "0 turns pruning off")
    if rtol is not None:
        rule = "prune must be 0 with rtol, as it acts once a step and the steps would vary"
        return None, [requirement(beta, beta == 0, rule, "pass dx or substeps in place of rtol")]
    if not is_a_ring(box):
        rule = "prune must be 0 in this box, as it is for one dimension, with no walls"
        return None, [requirement(beta, beta == 0, rule, "leave it out")]
    if box.n_periods == 1:
        rule = "prune must be 0 in a box of one period, where every mode is a harmonic"
        return None, [requirement(beta, beta == 0, rule, "give the box n_periods > 1")]
    active: Flag = np.bool_(is_traced(beta) or beta != 0)
    return Pruning(beta, active, box.n_periods), []


def _only_if_cubic(equation: Integrable, reason: str, way_out: str) -> list[Guard]:
    return [
        requirement(
            value,
            (_undifferentiated(value, reason, way_out) if is_traced(value) else value) == 0,
            f"{reason}, so the equation's term of order {order} must be 0",
            way_out,
        )
        for order, value in extended_terms(equation).items()
    ]


@functools.partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def _undifferentiated(coefficient: jax.Array, reason: str, way_out: str) -> jax.Array:
    return jnp.asarray(coefficient)


@_undifferentiated.defjvp
def _refuse_derivative(reason: str, way_out: str, primals: Any, tangents: Any) -> Any:
    raise ValueError(
        f"{reason}, so the run has no derivative in the equation's other coefficients, even at 0; "
        + way_out
    )
