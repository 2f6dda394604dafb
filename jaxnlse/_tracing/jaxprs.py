"""Reading a traced function line by line."""

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, cast

import jax
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal
from jax.interpreters import ad

from .releases import jaxprs_in_params

# Of an operand: its line, and which it is. The outputs count as one more line.
Place = tuple[int, int]
# From a line and its operands to its outputs.
Rule = Callable[[JaxprEqn, list[Any]], list[Any]]

# These carry rules for derivatives, as Python functions that are new in every trace.
WITH_RULES = ("custom_jvp_call", "custom_vjp_call")
_CALLS = {"jit", "closed_call", "eval_jaxpr", "remat2", "composite", "xla_metadata_call"}
_CALLS |= {*WITH_RULES, "custom_vmap_call"}


def traced_anew(function: Callable[[Any], Any], argument: Any) -> tuple[Any, Any]:
    """Its closed jaxpr and the shapes of its result. JAX would answer with an earlier trace."""
    return jax.make_jaxpr(lambda value: function(value), return_shape=True)(argument)


def evaluated(closed: Any, *arguments: Any) -> list[Any]:
    return jax.core.eval_jaxpr(closed.jaxpr, closed.consts, *arguments)


def placed(parts: Sequence[Any], flags: Sequence[bool], others: Iterable[Any]) -> list[Any]:
    """The parts, with the others in place of those that are flagged."""
    remaining = iter(others)
    return [next(remaining) if flag else part for part, flag in zip(parts, flags, strict=True)]


def jvp_of_moving(function: Callable[[list[Any]], Any], operands: Any, tangents: Any) -> Any:
    """`jax.jvp` for a rule, which holds each operand whose tangent is a symbolic zero."""
    moving = [type(tangent) not in (ad.Zero, SymbolicZero) for tangent in tangents]
    start, change = ([*itertools.compress(values, moving)] for values in (operands, tangents))
    return jax.jvp(lambda *moved: function(placed(operands, moving, moved)), start, change)


def bound(line: JaxprEqn, inputs: Sequence[Any]) -> list[Any]:
    """The outputs of one line."""
    # Older releases of JAX give inner functions apart from the other settings.
    found: Any = line.primitive.get_bind_params(line.params)
    functions, settings = found if isinstance(found, tuple) else ((), found)
    with line.ctx.manager:
        outputs = line.primitive.bind(*functions, *inputs, **settings)
    return outputs if line.primitive.multiple_results else [outputs]


def called_by(line: JaxprEqn) -> Any:
    """The jaxpr, open or closed, of a line that only calls one with its operands; or None."""
    if line.primitive.name not in _CALLS:
        return None
    (inner,) = (value for value in line.params.values() if isinstance(value, Jaxpr | ClosedJaxpr))
    return inner


def every_line(lines: Iterable[JaxprEqn]) -> Iterator[JaxprEqn]:
    """These lines, with those of their loops, branches and calls."""
    for line in lines:
        yield line
        for inner in jaxprs_in_params(line.params):
            yield from every_line(inner.eqns)


def rewritten(value: Any, change: Callable[[JaxprEqn], JaxprEqn]) -> Any:
    """A jaxpr, or a setting that may hold some, with every line changed for one of its type."""
    if type(value) is tuple:
        parts = tuple(rewritten(part, change) for part in value)
        return value if all(map(operator.is_, parts, value)) else parts
    if isinstance(value, ClosedJaxpr) and value.jaxpr is not value:
        inner = rewritten(value.jaxpr, change)
        return value if inner is value.jaxpr else value.replace(jaxpr=inner)
    if isinstance(value, JaxprEqn):
        settings = tuple(value.params.values())
        if (new := rewritten(settings, change)) is not settings:
            value = value.replace(params=dict(zip(value.params, new, strict=True)))
        return change(value)
    if isinstance(value, Jaxpr):
        lines = [rewritten(line, change) for line in value.eqns]
        return value if all(map(operator.is_, lines, value.eqns)) else value.replace(eqns=lines)
    return value


def among(variables: set[Any], atoms: Sequence[Any]) -> list[bool]:
    return [not isinstance(atom, Literal) and atom in variables for atom in atoms]


def numbers_in(jaxpr: Jaxpr) -> dict[Place, np.ndarray]:
    """Its real and complex literals, but for the simple exponents that XLA makes products of.

    With them are the Python integers that it passes to a function, as in `jnp.clip(x, 0, 5)`.
    """
    found = {}
    operands = [(line.primitive.name, line.invars) for line in jaxpr.eqns] + [("", jaxpr.outvars)]
    for line, (name, atoms) in enumerate(operands):
        for i, atom in enumerate(atoms):
            aval = cast(Any, atom.aval)
            kinds = "fci" if name == "jit" and getattr(aval, "weak_type", False) else "fc"
            if isinstance(atom, Literal) and aval.dtype.kind in kinds:
                value = np.asarray(atom.val, aval.dtype)
                if (name, i) != ("pow", 1) or not np.isin(value, (-1, 0.5, 1, 2, 3)).all():
                    found[line, i] = value
    return found


def interpreted(closed: Any, inputs: Sequence[Any], rule: Rule) -> list[Any]:
    """The outputs of a jaxpr, open or closed, with each line's given by `rule`.

    The inputs may begin with the constants, and must if the jaxpr does not hold those.
    """
    jaxpr = getattr(closed, "jaxpr", closed)
    variables = [*jaxpr.constvars, *jaxpr.invars]
    constants = closed.consts if len(inputs) < len(variables) else []
    values = dict(zip(variables, [*constants, *inputs], strict=True))

    def read(atoms: Sequence[Any]) -> list[Any]:
        return [atom.val if isinstance(atom, Literal) else values[atom] for atom in atoms]

    for line in jaxpr.eqns:
        values.update(zip(line.outvars, rule(line, read(line.invars)), strict=True))
    return read(jaxpr.outvars)


def evaluated_with(numbers: dict[Place, Any], jaxpr: Jaxpr, inputs: Sequence[Any]) -> list[Any]:
    """Its outputs, with these numbers in place of some literals."""
    lines = itertools.count()

    def replaced(operands: list[Any]) -> list[Any]:
        line = next(lines)
        return [numbers.get((line, i), operand) for i, operand in enumerate(operands)]

    return replaced(interpreted(jaxpr, inputs, lambda line, given: bound(line, replaced(given))))


def dependent_outputs(jaxpr: Jaxpr, chosen: Iterable[bool] = itertools.repeat(True)) -> list[bool]:
    """For each output, whether it may depend on the chosen arguments, which by default are all."""
    reached: set[Any] = set(itertools.compress(jaxpr.invars, chosen))
    for line in jaxpr.eqns:
        if any(among(reached, line.invars)):
            reached.update(line.outvars)
            # A line may also write to a mutable array among its operands.
            reached.update(atom for atom in line.invars if hasattr(atom.aval, "inner_aval"))
    return among(reached, jaxpr.outvars)


def shapes_and_dependence(
    function: Callable[[Any], Any], argument: Any
) -> tuple[Any, tuple[Any, ...], tuple[bool, ...]]:
    """The result's tree, and each leaf's shape and whether it depends on the argument."""
    closed, result = traced_anew(function, argument)
    shapes = (jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in jax.tree.leaves(result))
    return jax.tree.structure(result), tuple(shapes), tuple(dependent_outputs(closed.jaxpr))
