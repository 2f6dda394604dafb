"""Reading a traced function line by line."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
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


def shapes_and_dependence(
    function: Callable[[Any], Any], argument: Any
) -> tuple[Any, tuple[Any, ...], tuple[bool, ...]]:
    """The result's tree, and each leaf's shape and whether it depends on the argument."""
    # The lambda is new each time, which keeps JAX from answering with an earlier trace.
    closed, result = jax.make_jaxpr(lambda value: function(value), return_shape=True)(argument)
    shapes = (jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(result))
    return jax.tree.structure(result), tuple(shapes), tuple(dependent_outputs(closed.jaxpr))
