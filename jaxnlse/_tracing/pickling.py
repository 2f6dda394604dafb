"""Functions and jaxprs as bytes, for another process that has the same JAX.

`jax.export` would keep a jaxpr's values and a VJP, but not its `vmap` or its forward mode.
"""

import copyreg
import functools
import importlib
import io
import pickle
import sys
from collections.abc import Sequence
from typing import Any, cast

import cloudpickle
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import JaxprEqn, Primitive

from .jaxprs import WITH_RULES, bound, called_by, evaluated
from .releases import new_jaxpr_eqn
from .state import untransformed

# A derivative's rule often calls its own function, and so has no end. It is kept to this order.
_ORDERS = 3
_NUMBERS: tuple[type, ...] = int, float, complex


def dumps(value: Any, orders: int = _ORDERS) -> bytes:
    with io.BytesIO() as file, untransformed():
        _Pickler(file, orders).dump(value)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, orders: int) -> None:
        super().__init__(file)
        self.orders = orders

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Primitive):
            return _attribute, _home_of(value)
        if type(value).__module__.startswith("jaxnlse.") and type(value) in copyreg.dispatch_table:
            # Its own rule would start another pickler, without end if its function refers to it.
            return value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        if isinstance(value, jax.core.ShapedArray):  # without this process's devices and layouts
            return jax.core.ShapedArray, (value.shape, value.dtype, value.weak_type)
        if type(value).__module__ == "jax._src.literals" and (parts := _parts_of_literal(value)):
            return type(value), parts
        if not isinstance(value, JaxprEqn):
            return super().reducer_override(value)
        ends = value.invars, value.outvars
        if value.primitive.name not in WITH_RULES:  # without its traceback, which has no pickle
            return new_jaxpr_eqn, (*ends, value.primitive, value.params, value.effects)
        is_forward = value.primitive.name == "custom_jvp_call"
        # The constants that its function closes over come first, and have no derivatives.
        first = value.params["num_consts"]
        moving = [i for i in _inexact(value.invars) if i >= first]
        rule = dumps(_rule_of(value, moving, is_forward), self.orders - 1) if self.orders else None
        return _line_with_rule, (*ends, called_by(value), moving, is_forward, rule)


def _parts_of_literal(value: Any) -> tuple[Any, ...]:
    """JAX's own pickle of a number or an array with a type is broken, in each release another."""
    if isinstance(value, np.ndarray):
        return np.asarray(value), jax.typeof(value)
    numbers = (
        (kind(value), cast(Any, value).dtype) for kind in _NUMBERS if isinstance(value, kind)
    )
    return next(numbers, ())


@functools.cache
def _home_of(primitive: Primitive) -> tuple[str, str]:
    """A primitive is known by its identity, and so is pickled by name, as a function is."""
    for module_name, module in list(sys.modules.items()):
        for name, value in list(getattr(module, "__dict__", {}).items()):
            if value is primitive and module_name != "__main__":
                return module_name, name
    raise pickle.PicklingError(
        f"a function of the equation uses the operation `{primitive.name}`, which another process "
        "could not import; define it at the top of a module"
    )


def _attribute(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


def _rule_of(line: JaxprEqn, moving: list[int], is_forward: bool) -> Any:
    """The jaxpr from its operands, and tangents or cotangents, to the other of those two."""
    results = _inexact(line.outvars)

    def rule(operands: list[Any], linear: list[Any]) -> Any:
        def function(*moved: Any) -> list[Any]:
            outputs = bound(line, _placed(operands, moving, moved))
            return [outputs[i] for i in results]

        point = [operands[i] for i in moving]
        if is_forward:
            return jax.jvp(function, point, linear)[1]
        return jax.vjp(function, *point)[1](linear)

    linear = [line.invars[i] for i in moving] if is_forward else [line.outvars[i] for i in results]
    return jax.make_jaxpr(rule)(_types(line.invars), _types(linear))


def _line_with_rule(
    operands: Any, outputs: Any, inner: Any, moving: list[int], is_forward: bool, rule: bytes | None
) -> JaxprEqn:
    function: Any = functools.partial(evaluated, inner)
    if rule is not None:
        derivative, results = functools.partial(evaluated, pickle.loads(rule)), _inexact(outputs)
        function = (jax.custom_jvp if is_forward else jax.custom_vjp)(function)

        def forward(point: Any, tangents: Any) -> Any:
            none = [np.zeros(output.aval.shape, jax.dtypes.float0) for output in outputs]
            slopes = derivative(*point, *(tangents[i] for i in moving))
            return function(*point), _placed(none, results, slopes)

        def backward(point: Any, cotangents: Any) -> Any:
            slopes = derivative(*point, *(cotangents[i] for i in results))
            return tuple(_placed([None] * len(point), moving, slopes))

        if is_forward:
            function.defjvp(forward)
        else:
            function.defvjp(lambda *point: (function(*point), point), backward)
    # Under jit it is one line. The copies keep JAX from dropping an output that is an operand.
    whole = jax.jit(lambda *values: [jnp.copy(output) for output in function(*values)])
    (line,) = jax.make_jaxpr(whole)(*_types(operands)).eqns
    assert (len(line.invars), len(line.outvars)) == (len(operands), len(outputs))
    return line.replace(invars=operands, outvars=outputs)


def _inexact(atoms: Sequence[Any]) -> list[int]:
    return [i for i, atom in enumerate(atoms) if jnp.issubdtype(atom.aval.dtype, jnp.inexact)]


def _placed(parts: Sequence[Any], places: Sequence[int], others: Sequence[Any]) -> list[Any]:
    return list((dict(enumerate(parts)) | dict(zip(places, others, strict=True))).values())


def _types(atoms: Sequence[Any]) -> list[jax.ShapeDtypeStruct]:
    kinds = (atom.aval for atom in atoms)
    return [
        jax.ShapeDtypeStruct(kind.shape, kind.dtype, weak_type=kind.weak_type) for kind in kinds
    ]
