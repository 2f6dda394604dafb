"""From a user's options to the parts of a run: the terms, the method and the choice of steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box, row_spacing
from .._model.equation import CUBIC, extended_terms, known_equation
from .._model.hierarchy import Operator
from .._model.samples import sampled_on
from .._support.checks import Numeric, is_traced, namespace, real_scalar, require, requirement
from .._support.precision import result_dtype
from .control.adaptive import adaptive_steps
from .control.control import StepControl, Stepping
from .control.fixed import fixed_steps
from .integrators.exponential import ExponentialMethod
from .integrators.integrator import Method
from .integrators.kernel.availability import chosen_lanes
from .integrators.kernel.exponential import KernelExponential
from .integrators.kernel.splitting import KernelSplitting
from .integrators.splitting import SplittingMethod
from .pruning import Pruning
from .scales import hint_at_units
from .schemes.catalogue import DEFAULT_SCHEME, ETDRK4, find_scheme
from .schemes.scheme import Scheme
from .terms import Terms

Guard = Callable[[Any], Any]


class Choices(NamedTuple):
    box: Box
    stepping: Stepping
    guards: list[Guard]  # for what is required of traced options

    def field(self, psi: Any, name: str) -> jax.Array:
        """A user's field, ready to step."""
        field, nt = sampled_on(self.box, psi, name), self.box.nt
        if field.shape[-1:] != (nt,):
            raise ValueError(
                f"{name} must have shape (..., {nt}) to match the box's nt, got {field.shape}; "
                "sample it at box.t, with t along the last axis"
            )
        if isinstance(psi, jax.Array) and not is_traced(psi):
            field = psi  # stays on its devices
        for guard in self.guards:
            field = guard(field)
        return field.astype(jax.dtypes.canonicalize_dtype(self.stepping.terms.dtype))

    def provenance(self) -> dict[str, Any]:
        terms, method, _ = self.stepping
        beta = np.float64(0) if terms.pruning is None else terms.pruning.beta
        return method.provenance() | {"prune": beta}


def choose(
    box: Box, *, scheme: Any, equation: Any, prune: Any, dtype: Any, backend: Any, rtol: Any = None
) -> Choices:
    extended = extended_terms(known_equation(equation))
    splitting = _splitting_scheme(scheme, bool(extended))
    operator = Operator(equation if splitting is None else CUBIC)
    guards = [] if splitting is None else _only_if_cubic(extended, splitting)

    beta = real_scalar(prune, "prune")
    beta = require(beta, beta >= 0, "prune must not be negative", "0 turns pruning off")
    pruning = None
    if rtol is not None:
        rule = "prune must be 0 with rtol, as it acts once a step and the steps would vary"
        guards.append(requirement(beta, beta == 0, rule, "pass dx or substeps in place of rtol"))
    elif box.n_periods > 1:
        active: Numeric = np.bool_(is_traced(beta) or beta != 0)
        pruning = Pruning(beta, active, box.n_periods)
    else:
        rule = "prune must be 0 in a box of one period, where every mode is a harmonic"
        guards.append(requirement(beta, beta == 0, rule, "give the box n_periods > 1"))

    omega = namespace(box.period).fft.ifftshift(box.omega)
    terms = Terms(omega, operator, pruning, result_dtype(dtype))
    return Choices(
        box, Stepping(terms, _method(splitting, terms, backend), row_spacing(box)), guards
    )


def choose_control(box: Box, *, dx: Any, substeps: Any, rtol: Any) -> StepControl:
    if rtol is None:
        control = fixed_steps(box, dx, substeps)
        hint_at_units(box, control.substeps * (box.nx - 1), dx is None and substeps is None)
        return control
    if dx is not None or substeps is not None:
        raise ValueError(
            f"give rtol or {'substeps' if dx is None else 'dx'}, not both: with rtol the solver "
            "chooses the steps itself"
        )
    return adaptive_steps(rtol)


def _splitting_scheme(scheme: Any, extended: bool) -> Scheme | None:
    """None stands for ETDRK4."""
    if scheme is None:
        return None if extended else DEFAULT_SCHEME
    return None if isinstance(scheme, str) and scheme == ETDRK4 else find_scheme(scheme)


def _method(splitting: Scheme | None, terms: Terms, backend: Any) -> Method:
    lanes = chosen_lanes(backend, terms.nt, terms.dtype)
    if splitting is None:
        return ExponentialMethod() if lanes is None else KernelExponential(lanes)
    return (
        SplittingMethod(splitting)
        if lanes is None
        else KernelSplitting(scheme=splitting, lanes=lanes)
    )


def _only_if_cubic(extended: dict[int, Numeric], scheme: Scheme) -> list[Guard]:
    return [
        requirement(
            coefficient,
            (_undifferentiated(coefficient) if is_traced(coefficient) else coefficient) == 0,
            f"the splitting scheme {scheme.name!r} solves the cubic equation only, so the "
            f"equation's term of order {order} must be 0",
            f"leave scheme out, or pass scheme={ETDRK4!r}",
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
        f"equation's other coefficients, even at 0; leave scheme out, or pass scheme={ETDRK4!r}"
    )
