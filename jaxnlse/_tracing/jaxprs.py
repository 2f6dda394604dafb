"""Reading a traced function line by line."""

from collections.abc import Sequence
from typing import Any

from jax.extend.core import Jaxpr, JaxprEqn, Literal


def read(values: dict[Any, Any], atoms: Sequence[Any]) -> list[Any]:
    return [atom.val if isinstance(atom, Literal) else values[atom] for atom in atoms]


def bound(line: JaxprEqn, inputs: Sequence[Any]) -> list[Any]:
    """The outputs of one line."""
    # Older releases of JAX give inner functions apart from the other settings.
    found: Any = line.primitive.get_bind_params(line.params)
    functions, settings = found if isinstance(found, tuple) else ((), found)
    with line.ctx.manager:
        outputs = line.primitive.bind(*functions, *inputs, **settings)
    return outputs if line.primitive.multiple_results else [outputs]


def among(variables: set[Any], atoms: Sequence[Any]) -> list[bool]:
    return [not isinstance(atom, Literal) and atom in variables for atom in atoms]


def dependent_outputs(jaxpr: Jaxpr) -> list[bool]:
    """For each output, whether it may depend on the arguments, and not only on the constants."""
    reached = set(jaxpr.invars)
    for line in jaxpr.eqns:
        if any(among(reached, line.invars)):
            reached.update(line.outvars)
    return among(reached, jaxpr.outvars)
