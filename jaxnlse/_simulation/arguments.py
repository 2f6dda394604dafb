"""From a user's options to the parts of a run: the equation, the method and the choice of steps."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._model import discretising
from .._model.box import Box, row_spacing
from .._model.discrete import DiscreteEquation
from .._model.equation import CUBIC, Integrable, extended_terms, known_equation
from .._model.on_grid import Reading, components_of, on_grid
from .._model.samples import sampled_on
from .._model.space import FieldSpace
from .._support.checks import Numeric, failing_as_nan, real_list, real_scalar, require, requirement
from .._support.precision import is_single, result_dtype
from .._tracing.state import is_traced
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
from .schemes.scheme import Scheme
from .stepping import Stepping
from .wording import SOLVE, Wording


class Choices(NamedTuple):
    box: Box
    equation: Any  # for a `Solution`
    stepping: Stepping
    guards: list[Guard]  # for what is required of traced options
    wording: Wording

    def field(self, psi: Any, name: str) -> jax.Array:
        """A user's field, ready to step."""
        field = sampled_on(self.box, psi, name)
        require_row_length(field, self.box, name)
        self._require_components(field, name)
        if isinstance(psi, jax.Array) and not is_traced(psi):
            field = psi  # stays on its devices
        if self._is_lone:
            field = field[..., 0, :]
        for guard in self.guards:
            field = guard(field)
        return field.astype(jax.dtypes.canonicalize_dtype(self.stepping.equation.space.dtype))

    def as_given(self, psi: jax.Array) -> jax.Array:
        """The other way."""
        return psi[..., None, :] if self._is_lone else psi

    @property
    def components(self) -> tuple[int, ...]:
        return components_of(getattr(self.equation, "sampled", None))

    @property
    def _is_lone(self) -> bool:
        """Whether it is a `Coupled` of one equation, which is solved as that."""
        return self.components != self.stepping.equation.space.components

    def _require_components(self, field: Numeric, name: str) -> None:
        if self.components and field.shape[-2:-1] != self.components:
            (count,), nt = self.components, self.box.nt
            way_out = "stack the components, as in jnp.stack([...], axis=-2)"
            if count in field.shape[:-2]:
                way_out = f"pass jnp.moveaxis({name}, {field.shape.index(count)}, -2)"
            raise ValueError(
                f"{name} must have shape (..., {count}, {nt}) for {count} components, "
                f"got {field.shape}; {way_out}"
            )


def require_row_length(field: Numeric, box: Box, name: str) -> None:
    if field.shape[-1:] != (box.nt,):
        raise ValueError(
            f"{name} must have shape (..., {box.nt}) to match the box's nt, got {field.shape}; "
            "sample it at box.t, with t along the last axis"
        )


def choose(
    box: Box,
    *,
    scheme: Any,
    equation: Any,
    prune: Any,
    dtype: Any,
    backend: Any,
    rtol: Any = None,
    breakpoints: Any = (),
    data: Any = None,
    amend: discretising.Amendment | None = None,
    wording: Wording = SOLVE,
    use: Use = ONCE,
) -> Choices:
    """`data` tells where the run will take place, and `amend` changes a generalized equation."""
    known_equation(equation)
    pruning, guards = _pruning(box, prune, rtol)
    breakpoints = real_list(() if breakpoints is None else breakpoints, "breakpoints")
    dtype = result_dtype(dtype)
    space = FieldSpace.of(box, dtype, lanes_for_ffts(backend, box.nt, dtype, data))
    discrete: DiscreteEquation
    if isinstance(equation, Integrable):
        splitting = None if scheme is None else named_splitting(scheme)
        discrete = discretising.integrable(equation if splitting is None else CUBIC, space)
        guards += [] if splitting is None else _only_if_cubic(extended_terms(equation), splitting)
    else:
        equation = Reading(equation, on_grid(equation, box))
        discrete = discretising.generalized(
            equation.sampled, space, box.x_range, breakpoints, amend
        )
        guards += term_guards(discrete, box, chooses_steps=rtol is not None)
        guards += response_guards(equation.sampled, discrete)
    method = method_for(scheme, discrete, pruning, rtol, use.is_repeated)
    stepping = Stepping(
        discrete, method, row_spacing(box), chosen_lanes(backend, discrete, method, data)
    )
    wording = dataclasses.replace(wording, suspects=wording.suspects or discrete.cautions())
    return Choices(box, equation, stepping, guards, wording)


def rtol_or_default(equation: Any, dtype: Any, *, dx: Any, substeps: Any, rtol: Any) -> Any:
    """A generalized equation may be in any units, so no step can be its default."""
    if isinstance(equation, Integrable) or any(given is not None for given in (dx, substeps, rtol)):
        return rtol
    return default_rtol(dtype)


def default_rtol(dtype: Any) -> float:
    """Single precision rounds off more than 1e-6 in a run of a few dozen steps."""
    return 1e-4 if is_single(dtype) else 1e-6


def choose_control(
    choices: Choices, *, dx: Any, substeps: Any, rtol: Any, use: Use = ONCE
) -> StepControl:
    box = choices.box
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
    return adaptive_steps(rtol, choices.wording, use)


def _pruning(box: Box, prune: Any, rtol: Any) -> tuple[Pruning | None, list[Guard]]:
    beta = real_scalar(prune, "prune")
    beta = require(beta, beta >= 0, "prune must not be negative", "0 turns pruning off")
    if rtol is not None:
        rule = "prune must be 0 with rtol, as it acts once a step and the steps would vary"
        return None, [requirement(beta, beta == 0, rule, "pass dx or substeps in place of rtol")]
    if box.n_periods == 1:
        rule = "prune must be 0 in a box of one period, where every mode is a harmonic"
        return None, [requirement(beta, beta == 0, rule, "give the box n_periods > 1")]
    active: Numeric = np.bool_(is_traced(beta) or beta != 0)
    return Pruning(beta, active, box.n_periods), []


def _only_if_cubic(extended: dict[int, Numeric], scheme: Scheme) -> list[Guard]:
    return [
        requirement(
            coefficient,
            (_undifferentiated(coefficient) if is_traced(coefficient) else coefficient) == 0,
            f"the splitting scheme {scheme.name!r} solves the cubic equation only, so the "
            f"equation's term of order {order} must be 0",
            USE_ETDRK4,
        )
        for order, coefficient in extended.items()
    ]


@jax.custom_jvp
def _undifferentiated(coefficient: jax.Array) -> jax.Array:
    return jnp.asarray(coefficient)


@_undifferentiated.defjvp
def _refuse_derivative(primals: Any, tangents: Any) -> Any:
    raise ValueError(
        "a splitting scheme solves the cubic equation only, so it has no derivative in the "
        f"equation's other coefficients, even at 0; {USE_ETDRK4}"
    )
