"""A function of each entry of an array, and its derivatives, as a list of simple operations."""

import enum
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..jaxprs import bound, interpreted

# The same numbers as in formula.h.
Operation = enum.IntEnum("Operation", "ADD SUB MUL DIV SQRT EXP", start=0)
_KEEPING = {"convert_element_type", "copy"}
_POWERS = {"square", "integer_pow"}
_KNOWN = {"add", "add_any", "sub", "mul", "div", "sqrt", "exp", "neg", *_POWERS, *_KEEPING}


class Arithmetic(NamedTuple):
    """Values are numbered: the entry, the parameters, the literals, and each operation's result."""

    literals: tuple[float, ...]
    operations: tuple[tuple[int, int, int], ...]  # which one, and its two operands
    outputs: tuple[int, ...]  # the result, and its slopes in the entry and in each parameter


class _UnsupportedError(Exception):
    pass


def arithmetic_of(
    function: Callable[..., jax.Array], entries: Any, parameters: Sequence[Any]
) -> Arithmetic | None:
    """For `function(entries, *parameters)`, of which only types are read; None if it needs more."""
    if any(parameter.shape or parameter.dtype != entries.dtype for parameter in parameters):
        return None
    scalars = [jax.ShapeDtypeStruct((), entries.dtype)] * (1 + len(parameters))
    whole, listing = jax.make_jaxpr(function)(entries, *scalars[1:]), _Listing()

    def of_one(*numbers: jax.Array) -> jax.Array:
        return _through(whole, numbers, _on_scalars)[0]

    inputs = [("input", i) for i in range(len(scalars))]
    try:
        # The value comes first, so that it can be had without the rest.
        steps = of_one, jax.grad(of_one, range(len(scalars)))
        outputs = [
            output
            for step in steps
            for output in _through(jax.make_jaxpr(step)(*scalars), inputs, listing.line)
        ]
        return listing.numbered(inputs, outputs)
    except _UnsupportedError:
        return None


def _through(closed: Any, inputs: Sequence[Any], rule: Any) -> list[Any]:
    def inlining(line: Any, operands: list[Any]) -> list[Any]:
        if line.primitive.name == "jit":
            return _through(line.params["jaxpr"], operands, rule)
        return rule(line, operands)

    if any(np.ndim(value) or isinstance(value, jax.core.Tracer) for value in closed.consts):
        raise _UnsupportedError
    return interpreted(closed, inputs, inlining)


def _on_scalars(line: Any, operands: list[Any]) -> list[Any]:
    name, results = line.primitive.name, [output.aval.dtype for output in line.outvars]
    if results != [np.dtype(float)]:
        raise _UnsupportedError
    if name == "broadcast_in_dim" and not getattr(line.invars[0].aval, "shape", ()):
        return operands
    if name == "pow" and not isinstance(operands[1], jax.core.Tracer):
        base, exponent = operands[0], float(operands[1])
        if exponent == 0.5 or exponent.is_integer():
            return [jnp.sqrt(base) if exponent == 0.5 else base ** int(exponent)]
    if name not in _KNOWN:
        raise _UnsupportedError
    return bound(line, operands)


def _as_value(operand: Any) -> Any:
    return operand if isinstance(operand, tuple) else float(operand)


class _Listing:
    """A value is a literal, or a tuple that names an input or a result. None is found twice."""

    def __init__(self) -> None:
        self.names: dict[Any, Any] = {}  # of each operation's result

    def line(self, line: Any, operands: list[Any]) -> list[Any]:
        name, values = line.primitive.name, list(map(_as_value, operands))
        if name not in _KNOWN:
            raise _UnsupportedError
        if name in _KEEPING:
            return values
        if name == "neg":
            return [self._new(Operation.SUB, 0.0, values[0])]
        if name in _POWERS:
            return [self._power(values[0], 2 if name == "square" else line.params["y"])]
        return [self._new(Operation[name.removesuffix("_any").upper()], values[0], values[-1])]

    def numbered(self, inputs: list[Any], outputs: list[Any]) -> Arithmetic:
        outputs = list(map(_as_value, outputs))
        used = [*outputs, *(operand for operation in self.names for operand in operation[1:])]
        literals = tuple(dict.fromkeys(value for value in used if isinstance(value, float)))
        number = {value: i for i, value in enumerate([*inputs, *literals, *self.names.values()])}
        operations = ((int(kind), number[a], number[b]) for kind, a, b in self.names)
        return Arithmetic(literals, tuple(operations), tuple(number[output] for output in outputs))

    def _new(self, *operation: Any) -> Any:
        return self.names.setdefault(operation, ("result", len(self.names)))

    def _power(self, base: Any, exponent: int) -> Any:
        product = functools.partial(self._new, Operation.MUL)
        size = functools.reduce(product, [base] * abs(exponent) or [1.0])
        return size if exponent >= 0 else self._new(Operation.DIV, 1.0, size)
