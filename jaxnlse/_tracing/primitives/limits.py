"""Limits on the work of the runs within a traced function, which are set once that is traced.

A run may lie deep in a user's `jit` or loop, where no argument reaches it. So it asks for its
limits by an operation, and `limited` puts numbers in the place of each of those.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Jaxpr, JaxprEqn, Primitive
from jax.interpreters import mlir

from ..jaxprs import WITH_RULES, bound, called_by, every_line, interpreted, traced_anew
from ..releases import scan_counts
from ..state import asking_for_limits


class RunLimits(NamedTuple):
    steps: Any = np.inf  # the most that a run may take
    rtol: Any = 0.0  # the least that it need meet


def limits_of_a_run() -> RunLimits | None:
    """They are the defaults unless `limited` sets them."""
    return RunLimits(*_limits_p.bind()) if asking_for_limits.value else None


def holds_a_run(jaxpr: Jaxpr) -> bool:
    return _asks(jaxpr.eqns)


def limited(function: Callable[[Any], Any], limits: RunLimits, argument: Any) -> Any:
    """`function(argument)`, with those limits for each run."""
    closed, shapes = traced_anew(function, argument)
    outputs = _evaluated(closed, limits, *jax.tree.leaves(argument))
    return jax.tree.unflatten(jax.tree.structure(shapes), outputs)


def _asks(lines: list[JaxprEqn]) -> bool:
    return any(line.primitive is _limits_p for line in every_line(lines))


def _evaluated(closed: Any, limits: RunLimits, *inputs: Any) -> list[Any]:
    return interpreted(closed, inputs, functools.partial(_line, limits))


def _line(limits: RunLimits, line: JaxprEqn, inputs: list[Any]) -> list[Any]:
    name, settings = line.primitive.name, line.params

    def function(closed: Any, constants: list[Any]) -> Callable[..., list[Any]]:
        return functools.partial(_evaluated, closed, limits, *constants)

    if line.primitive is _limits_p:
        return [jnp.array(limits, float)]
    if name in WITH_RULES or not _asks([line]):  # opening a call would lose its own derivative
        return bound(line, inputs)
    if name == "cond":
        return lax.switch(
            inputs[0], [function(way, []) for way in settings["branches"]], *inputs[1:]
        )
    if name == "while":
        first, last = settings["cond_nconsts"], settings["cond_nconsts"] + settings["body_nconsts"]
        test = function(settings["cond_jaxpr"], inputs[:first])
        body = function(settings["body_jaxpr"], inputs[first:last])
        return lax.while_loop(lambda now: test(*now)[0], lambda now: body(*now), inputs[last:])
    if name == "scan":
        first, count = scan_counts(settings)
        body = function(settings["jaxpr"], inputs[:first])

        def turn(carry: list[Any], row: list[Any]) -> tuple[list[Any], list[Any]]:
            outputs = body(*carry, *row)
            return outputs[:count], outputs[count:]

        start, rows = inputs[first:][:count], inputs[first + count :]
        end, stacked = lax.scan(turn, start, rows, settings["length"], settings["reverse"])
        return [*end, *stacked]
    inner = called_by(line)
    return bound(line, inputs) if inner is None else function(inner, [])(*inputs)


_limits_p = Primitive("jaxnlse_limits")
_limits_p.def_impl(lambda: jnp.array(RunLimits(), float))
_limits_p.def_abstract_eval(
    lambda: jax.core.ShapedArray((len(RunLimits()),), jnp.result_type(float))
)
mlir.register_lowering(_limits_p, mlir.lower_fun(_limits_p.impl, multiple_results=False))
