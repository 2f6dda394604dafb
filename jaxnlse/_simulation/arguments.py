"""From a user's options to the parts of a run: the terms, the method and the choice of steps."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box, row_spacing
from .._model.equation import CUBIC, Integrable, extended_terms, known_equation
from .._model.hierarchy import Operator
from .._model.on_grid import Reading, on_grid
from .._model.samples import sampled_on
from .._support.checks import Numeric, namespace, real_scalar, require, requirement
from .._support.precision import is_single, result_dtype
from .._tracing.state import is_traced
from .choosing import USE_ETDRK4, adams_for, method_for, named_splitting, splitting_for, wants_adams
from .control.adaptive import adaptive_steps
from .control.control import StepControl, Stepping
from .control.fixed import fixed_steps
from .pruning import Pruning
from .scales import hint_at_units
from .schemes.catalogue import DEFAULT_SCHEME
from .schemes.scheme import Scheme
from .terms.coefficients import Filters
from .terms.hierarchy import HierarchyTerms
from .terms.reading import Guard, generalized_terms, response_finite
from .terms.terms import Terms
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
        if isinstance(psi, jax.Array) and not is_traced(psi):
            field = psi  # stays on its devices
        for guard in self.guards:
            field = guard(field)
        return field.astype(jax.dtypes.canonicalize_dtype(self.stepping.terms.dtype))

    def provenance(self) -> dict[str, Any]:
        terms, method, _ = self.stepping
        beta = np.float64(0) if terms.pruning is None else terms.pruning.beta
        return method.provenance() | {"prune": beta}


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
    filters: Filters | None = None,
    wording: Wording = SOLVE,
) -> Choices:
    """`filters` make a generalized equation's nonlinearity that of a fibre."""
    known_equation(equation)
    pruning, guards = _pruning(box, prune, rtol)
    omega = namespace(box.period).fft.ifftshift(box.omega)
    grid = {"omega": omega, "pruning": pruning, "dtype": result_dtype(dtype)}
    terms: Terms
    if isinstance(equation, Integrable):
        extended = extended_terms(equation)
        usual = None if extended else DEFAULT_SCHEME
        splitting = usual if scheme is None else named_splitting(scheme)
        terms = HierarchyTerms.of(Operator(equation if splitting is None else CUBIC), **grid)
        guards += [] if splitting is None else _only_if_cubic(extended, splitting)
    else:
        equation = Reading(equation, on_grid(equation, box))
        terms = generalized_terms(equation.sampled, filters or {}, box, **grid)
        splitting = splitting_for(scheme, terms.traits)
        guards += response_finite(equation.sampled, terms)
    if splitting is None and wants_adams(scheme, terms, chosen_steps=rtol is not None):
        method = adams_for(rtol, terms, backend)
    else:
        method = method_for(splitting, terms, backend)
    wording = dataclasses.replace(wording, suspects=wording.suspects or terms.traits.suspects)
    return Choices(box, equation, Stepping(terms, method, row_spacing(box)), guards, wording)


def rtol_or_default(equation: Any, dtype: Any, *, dx: Any, substeps: Any, rtol: Any) -> Any:
    """A generalized equation may be in any units, so no step can be its default."""
    if isinstance(equation, Integrable) or any(given is not None for given in (dx, substeps, rtol)):
        return rtol
    return default_rtol(dtype)


def default_rtol(dtype: Any) -> float:
    """Single precision rounds off more than 1e-6 in a run of a few dozen steps."""
    return 1e-4 if is_single(dtype) else 1e-6


def choose_control(choices: Choices, *, dx: Any, substeps: Any, rtol: Any) -> StepControl:
    box, traits = choices.box, choices.stepping.terms.traits
    if rtol is None:
        control = fixed_steps(box, dx, substeps)
        if not traits.generalized:
            hint_at_units(box, control.substeps * (box.nx - 1), dx is None and substeps is None)
        return control
    if dx is not None or substeps is not None:
        raise ValueError(
            f"give rtol or {'substeps' if dx is None else 'dx'}, not both: with rtol the solver "
            "chooses the steps itself"
        )
    return adaptive_steps(rtol, choices.wording)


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
