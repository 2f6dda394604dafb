"""From a generalized equation to its terms, and what must hold of it when a run begins."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.box import Box
from ..._model.equation import CUBIC
from ..._model.generalized import Generalized, arguments_of, is_absent
from ..._model.hierarchy import Operator
from ..._model.on_grid import WHERE_UNDEFINED, OnGrid, Profile
from ..._support.checks import as_constant, failing_as_nan, failing_if, namespace, requirement
from ..._tracing.loops import for_members
from ..._tracing.state import is_traced
from ..places import RowMessages
from ..wording import Wording
from .coefficients import Filters
from .general import GeneralTerms
from .hierarchy import HierarchyTerms
from .terms import Terms
from .varying import VaryingTerms

Guard = Callable[[Any], Any]


def generalized_terms(equation: OnGrid, filters: Filters, box: Box, **grid: Any) -> Terms:
    if isinstance(equation, Profile):
        return VaryingTerms.of(equation, filters, box.x_range, **grid)
    if not filters and _is_cubic(equation):
        return HierarchyTerms.of(Operator(CUBIC), **grid)
    return GeneralTerms.of(equation, filters, **grid)


def response_finite(equation: OnGrid, terms: Terms) -> list[Guard]:
    """For a nonlinearity that is a function, which only a field can be tried on."""
    form = equation.program.shapes if isinstance(equation, Profile) else equation
    return [functools.partial(_finite_response, terms)] if callable(form.nonlinearity) else []


def _is_cubic(equation: Generalized) -> bool:
    ones = equation.dispersion, equation.nonlinearity
    if is_traced(ones) or not all(
        map(is_absent, (equation.potential, equation.loss, equation.pump))
    ):
        return False
    return all(not callable(one) and np.size(one) == 1 and np.all(np.equal(one, 1)) for one in ones)


def _finite_response(terms: Terms, field: jax.Array) -> jax.Array:
    values = as_constant(_responses(*as_constant((terms, field))))
    finite = namespace(values).isfinite(values)
    rule = "nonlinearity must be finite at every intensity of the field"
    return requirement(values, finite, rule, WHERE_UNDEFINED)(field)


@jax.jit
def _responses(terms: Terms, field: jax.Array) -> jax.Array:
    return for_members(terms.coefficients().response, field.ndim - 1)(field)


def finite_at_rows(terms: Terms, box: Box, field: jax.Array, wording: Wording) -> jax.Array:
    """`field`, unless a coefficient that changes along x is undefined at a row."""
    if not isinstance(terms, VaryingTerms):
        return field
    for name, row in as_constant(_first_undefined(*as_constant((terms.profile, box.x)))).items():
        name = dict(wording.names).get(name, name)
        rule = f"{name} must be finite, but {wording.profile} gives it as NaN or inf at {{place}}"
        messages = RowMessages.of(box, f"{rule}; {WHERE_UNDEFINED}", wording)
        if is_traced(row) or failing_as_nan.value:
            field = failing_if(field, row >= 0, jnp.maximum(row, 0), messages)
        elif row >= 0:
            raise ValueError(messages[int(row)])
    return field


@jax.jit
def _first_undefined(profile: Profile, x: jax.Array) -> dict[str, jax.Array]:
    """For each argument that has numbers, the first row where one is not finite, or −1."""

    def undefined(x: jax.Array) -> dict[str, jax.Array]:
        arguments = arguments_of(profile(x))
        if callable(arguments["nonlinearity"]):
            del arguments["nonlinearity"]
        leaves = {name: jax.tree.leaves(argument) for name, argument in arguments.items()}
        return {name: ~jnp.isfinite(jnp.hstack(own)).all() for name, own in leaves.items() if own}

    rows = lax.map(undefined, x)
    return {name: jnp.where(bad.any(), bad.argmax(), -1) for name, bad in rows.items()}
