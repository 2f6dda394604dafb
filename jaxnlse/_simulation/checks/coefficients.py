"""What must hold of an equation's functions when a run begins."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.coupled import all_arguments
from ..._model.discrete import DiscreteEquation
from ..._model.functions import Response, TracedTerm
from ..._model.on_grid import WHERE_UNDEFINED, OnGrid, Profile, form_of
from ..._space.box import Box
from ..._support.checks import as_constant, failing_as_nan, failing_if, namespace, requirement
from ..._tracing.compiling.compiled import compiled
from ..._tracing.state import is_traced
from ..places import RowMessages
from ..wording import Wording

Guard = Callable[[Any], Any]


def response_guards(read: OnGrid, equation: DiscreteEquation) -> list[Guard]:
    """Only a field can be tried on a function of the intensity."""
    has_one = any(isinstance(argument.value, Response) for argument in all_arguments(form_of(read)))
    return [functools.partial(_finite_response, equation)] if has_one else []


def _finite_response(equation: DiscreteEquation, field: jax.Array) -> jax.Array:
    values = as_constant(_responses(*as_constant((equation.in_common_form(), field))))
    finite = namespace(values).isfinite(values)
    rule = "nonlinearity must be finite at every intensity of the field"
    return requirement(values, finite, rule, WHERE_UNDEFINED)(field)


@compiled(hasty=True)
def _responses(equation: DiscreteEquation, field: jax.Array) -> jax.Array:
    return equation.space.for_members(equation.here().rates, field)(field)[1]


def finite_at_rows(
    given: Any, box: Box, field: jax.Array, wording: Wording, room: int | None = None
) -> jax.Array:
    """`field`, unless a coefficient that changes along x is undefined at a row."""
    if not isinstance(profile := getattr(given, "sampled", None), Profile):
        return field
    x = box.x if room is None else box.x[np.minimum(np.arange(room + 1), box.nx - 1)]
    for name, row in as_constant(_first_undefined(*as_constant((profile, x)))).items():
        name = dict(wording.names).get(name, name)
        rule = f"{name} must be finite, but {wording.profile} gives it as NaN or inf at {{place}}"
        messages = RowMessages.of(box, f"{rule}; {WHERE_UNDEFINED}", wording)
        if is_traced(row) or failing_as_nan.value:
            field = failing_if(field, row >= 0, jnp.maximum(row, 0), messages)
        elif row >= 0:
            raise ValueError(messages[int(row)])
    return field


@compiled(hasty=True)
def _first_undefined(profile: Profile, x: jax.Array) -> dict[str, jax.Array]:
    """For each argument that has numbers, the first row where one is not finite, or −1."""

    def undefined(x: jax.Array) -> dict[str, jax.Array]:
        arguments = all_arguments(profile(x))
        numbers = (
            argument
            for argument in arguments
            if not isinstance(argument.value, Response | TracedTerm)
        )
        leaves = {argument.title: jax.tree.leaves(argument.value) for argument in numbers}
        return {
            name: ~jnp.isfinite(jnp.hstack([leaf.ravel() for leaf in arrays])).all()
            for name, arrays in leaves.items()
            if arrays
        }

    rows = lax.map(undefined, x)
    return {name: jnp.where(bad.any(), bad.argmax(), -1) for name, bad in rows.items()}
