"""Native code that stands in for its plain twin, where it can run and no derivative is taken.

The choice is made when the program is lowered, as only then is it known where it will run. Unlike
`lax.platform_dependent`, that traces only the one that is chosen. And it is a primitive because the
gradient of a `lax.scan` can forget a `custom_jvp`.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..jaxprs import jvp_of_moving
from ..loops import batch_first, ready_for_loop
from ..promotion import entry_point
from ..state import is_transformed, platform_of


def native_call(
    plain: Callable[..., Any],
    native: Callable[..., Any],
    like: Any,
    /,
    *arguments: Any,
    **settings: Any,
) -> Any:
    """`native(*arguments, **settings)`, or else `plain`'s, and with `plain`'s derivatives.

    `like` has the shapes and types of the result. The settings must be hashable, and the functions
    at the top of a module, so that two traces of one program are equal.
    """
    if not is_transformed():
        return native(*arguments, **settings)
    (leaves, tree), (results, structure) = jax.tree.flatten(arguments), jax.tree.flatten(like)
    # The first operands only give the results' types, which under shard_map are more than shapes.
    types = ready_for_loop([jax.numpy.zeros(leaf.shape, leaf.dtype) for leaf in results], leaves)
    call = _Twins(plain, native, tree, tuple(settings.items()), len(types))
    return jax.tree.unflatten(structure, _native_call_p.bind(*types, *leaves, call=call))


def lowers_natively(context: Any) -> bool:
    """For a lowering rule. An exported program must run where this library is not."""
    module = context.module_context
    return tuple(module.platforms) == ("cpu",) and not module.lowering_parameters.for_export


@dataclasses.dataclass(frozen=True)
class _Twins:
    plain: Callable[..., Any]
    native: Callable[..., Any]
    tree: Any
    settings: tuple[tuple[str, Any], ...]
    results: int
    batches: tuple[tuple[int | None, ...], ...] = ()  # each vmap's axes, from the innermost

    @entry_point
    def run(self, operands: Sequence[Any], natively: bool) -> list[jax.Array]:
        def function(*leaves: Any) -> list[jax.Array]:
            chosen = self.native if natively else self.plain
            return jax.tree.leaves(chosen(*self.tree.unflatten(leaves), **dict(self.settings)))

        return functools.reduce(jax.vmap, self.batches, function)(*operands[self.results :])


def _lowered(context: Any, *operands: Any, call: _Twins) -> Any:
    natively = lowers_natively(context)
    return mlir.lower_fun(lambda *values: call.run(values, natively))(context, *operands)


def _jvp(operands: Any, tangents: Any, *, call: _Twins) -> tuple[Any, Any]:
    return jvp_of_moving(functools.partial(call.run, natively=False), operands, tangents)


def _batched(axis: Any, operands: Any, dims: Any, *, call: _Twins) -> tuple[Any, Any]:
    count = call.results
    if all(dim is None for dim in dims[count:]):
        return _native_call_p.bind(*operands, call=call), dims[:count]
    types = (batch_first(*pair, axis.size) for pair in zip(operands[:count], dims, strict=False))
    wider = dataclasses.replace(call, batches=(*call.batches, tuple(dims[count:])))
    return _native_call_p.bind(*types, *operands[count:], call=wider), [0] * count


_native_call_p = Primitive("jaxnlse_native_call")
_native_call_p.multiple_results = True
_native_call_p.def_impl(lambda *operands, call: call.run(operands, platform_of(operands) == "cpu"))
_native_call_p.def_abstract_eval(lambda *operands, call: operands[: call.results])
mlir.register_lowering(_native_call_p, _lowered)
ad.primitive_jvps[_native_call_p] = _jvp
batching.fancy_primitive_batchers[_native_call_p] = _batched
