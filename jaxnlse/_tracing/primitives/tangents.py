"""How a value changes with the arguments of the `grad` that it is computed under.

A rule for reverse mode sees only its own operands, and so cannot tell a change that the user's
parameters can make from one that they cannot. But by then JAX has written down the linear program
that leads from those parameters to the operand, and that can be run forward.
"""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Literal, Primitive
from jax.interpreters import ad, batching, mlir

from ..compiling.compiled import compiled
from ..jaxprs import bound, every_line
from ..loops import ready_for_loop
from ..releases import differs_between_devices, set_current_trace

# The parameters are dealt into at most so many sets, each of which counts alike in any units.
_MOST_SETS = 8
# These cannot be run forward for a batch, so what comes out of them counts as a parameter.
_OPAQUE = {"custom_lin", "linear_call"}
# These may take as long as a run, and so may a program with more parameters than that.
_COSTLY, _FEW = {"while", "scan", "custom_linear_solve", "jaxnlse_derivative"}, 64


def typical_tangent(value: jax.Array, only_if_cheap: bool = False) -> jax.Array:
    """In reverse mode, its change with an arbitrary change of all the parameters. Otherwise 0.

    It has no derivative itself, and its size means nothing. With `only_if_cheap`, what comes out of
    a loop counts as a parameter, and it is 0 if there are more than a few.
    """
    return typical_tangent_p.bind(value, only_if_cheap=only_if_cheap)


class _Sampling(Primitive):
    def bind_with_trace(self, trace: Any, operands: Any, *others: Any) -> Any:
        if not hasattr(trace, "tangent_trace"):
            return super().bind_with_trace(trace, operands, *others)
        primal, tangent = trace.to_primal_tangent_pair(*operands)
        with set_current_trace(trace.parent_trace):
            outer = self.bind(primal, **others[-1])
            inner = _sampled(primal, tangent, **others[-1]) if hasattr(tangent, "parent") else None
            return outer if inner is None else _sum(outer, lax.stop_gradient(inner))


@compiled(hasty=True)
def _sum(one: jax.Array, other: jax.Array) -> jax.Array:
    return one + other


def _sampled(primal: jax.Array, tangent: Any, only_if_cheap: bool) -> jax.Array | None:
    opaque = _OPAQUE | _COSTLY if only_if_cheap else _OPAQUE
    lines, parameters, constants = _program_of(tangent, opaque)
    random, sizes = np.random.default_rng(0), [parameter.aval.size for parameter in parameters]
    sets = min(sum(sizes), _MOST_SETS)
    if not sets or (only_if_cheap and sum(sizes) > _FEW):
        return None

    def dealt(parameter: Any, first: int) -> Any:
        aval = parameter.aval
        real, imaginary = random.uniform(1, 2, (2, aval.size))
        values = real + 1j * imaginary if aval.dtype.kind == "c" else real
        is_in = np.equal.outer(range(sets), (first + np.arange(aval.size)) % sets)
        rows = (is_in * values).astype(aval.dtype).reshape(sets, *aval.shape)
        return ready_for_loop(rows, primal) if differs_between_devices(parameter) else rows

    def run(*changes: Any) -> jax.Array:
        values = constants | dict(zip([each.val for each in parameters], changes, strict=True))
        for line in lines:
            atoms = (tracer.val for tracer in line.in_tracers)
            operands = [atom.val if isinstance(atom, Literal) else values[atom] for atom in atoms]
            values.update(zip(line.outvars, bound(line, operands), strict=True))
        return values[tangent.val]

    changes = list(map(dealt, parameters, np.cumsum([0, *sizes])))
    return _blended(jax.vmap(run)(*changes))


@compiled(hasty=True)
def _blended(rows: jax.Array) -> jax.Array:
    sizes = abs(rows).max(axis=tuple(range(1, rows.ndim)), keepdims=True)
    weights = np.sqrt(np.arange(2, len(rows) + 2, dtype=sizes.dtype)).reshape(sizes.shape)
    return (rows * jnp.where(sizes > 0, weights / sizes, 0).astype(rows.dtype)).sum(axis=0)


def _program_of(tangent: Any, opaque: set[str]) -> tuple[list[Any], list[Any], dict[Any, Any]]:
    """The lines that lead to it in their order, its unknown inputs, and its known ones."""
    lines, parameters, constants, seen = [], [], {}, set()
    stack = [(tangent, False)]
    while stack:
        tracer, is_ready = stack.pop()
        if is_ready:
            lines.append(tracer.parent)
        elif isinstance(tracer.val, Literal) or tracer.val in seen:
            continue
        elif tracer.parent is not None and not any(_obstacles(tracer.parent, opaque)):
            seen.update(tracer.parent.outvars)
            stack += [(tracer, True), *((operand, False) for operand in tracer.parent.in_tracers)]
        else:
            seen.add(tracer.val)
            if (known := tracer.get_const()) is not None:
                constants[tracer.val] = known
            else:
                parameters.append(tracer)
    return lines, parameters, constants


def _obstacles(whole: Any, opaque: set[str]) -> Iterator[bool]:
    for line in every_line([whole]):
        name = line.primitive.name.removeprefix("vjp_node[").removesuffix("]")  # as in JAX 0.12
        yield name in opaque or bool(line.effects)


def _with_no_derivative(values: Any, _: Any, only_if_cheap: bool) -> tuple[Any, Any]:
    sample = typical_tangent(values[0], only_if_cheap)
    return sample, ad.Zero(jax.typeof(sample).to_tangent_aval())


def _nothing(value: jax.Array, only_if_cheap: bool) -> jax.Array:
    return jnp.zeros_like(value)


typical_tangent_p = _Sampling("jaxnlse_typical_tangent")
typical_tangent_p.def_impl(compiled(_nothing, hasty=True, static=["only_if_cheap"]))
typical_tangent_p.def_abstract_eval(lambda value, **_: value)
mlir.register_lowering(typical_tangent_p, mlir.lower_fun(_nothing, multiple_results=False))
batching.defvectorized(typical_tangent_p)
ad.primitive_jvps[typical_tangent_p] = _with_no_derivative
