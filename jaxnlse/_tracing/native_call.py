"""Native code that stands in for its plain twin, wherever no derivative is taken.

It is a primitive, as the gradient of a `lax.scan` can forget a `custom_jvp`.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from .loops import batch_first, ready_for_loop
from .promotion import promotes_like_numpy
from .state import is_transformed


def native_call(
    plain: Callable[..., jax.Array],
    native: Callable[..., jax.Array],
    shape: tuple[int, ...],
    /,
    *arguments: Any,
    **settings: Any,
) -> jax.Array:
    """`native(*arguments, **settings)`, a complex array of that shape, with `plain`'s derivatives.

    The settings must be hashable, and the functions at the top of a module, so that two traces of
    one program are equal.
    """
    if not is_transformed():
        return native(*arguments, **settings)
    leaves, tree = jax.tree.flatten(arguments)
    # The first operand only gives the result its type, which under shard_map is more than a shape.
    like = ready_for_loop(jnp.zeros(shape, complex), leaves)
    return _native_call_p.bind(
        like, *leaves, call=_Call(plain, native, tree, tuple(settings.items()))
    )


@dataclasses.dataclass(frozen=True)
class _Call:
    plain: Callable[..., jax.Array]
    native: Callable[..., jax.Array]
    tree: Any
    settings: tuple[tuple[str, Any], ...]
    batches: tuple[tuple[int | None, ...], ...] = ()  # each vmap's axes, from the innermost

    @promotes_like_numpy
    def run(self, leaves: Sequence[Any], plainly: bool) -> jax.Array:
        def function(*leaves: Any) -> jax.Array:
            chosen = self.plain if plainly else self.native
            return chosen(*self.tree.unflatten(leaves), **dict(self.settings))

        return functools.reduce(jax.vmap, self.batches, function)(*leaves)


def _lowered(context: Any, *operands: Any, call: _Call) -> Any:
    # An exported program must run where this library is not.
    module = context.module_context
    plainly = module.lowering_parameters.for_export or tuple(module.platforms) != ("cpu",)
    lower = mlir.lower_fun(lambda _, *leaves: call.run(leaves, plainly), multiple_results=False)
    return lower(context, *operands)


def _jvp(operands: Any, tangents: Any, *, call: _Call) -> tuple[Any, Any]:
    leaves = dict(enumerate(operands[1:]))
    moving = {i: tangent for i, tangent in enumerate(tangents[1:]) if type(tangent) is not ad.Zero}

    def plain(moved: dict[int, Any]) -> jax.Array:
        return call.run(list((leaves | moved).values()), plainly=True)

    return jax.jvp(plain, ({i: leaves[i] for i in moving},), (moving,))


def _batched(axis: Any, operands: Any, dims: Any, *, call: _Call) -> tuple[Any, Any]:
    if all(dim is None for dim in dims[1:]):
        return _native_call_p.bind(*operands, call=call), None
    like = batch_first(operands[0], dims[0], axis.size)
    wider = dataclasses.replace(call, batches=(*call.batches, tuple(dims[1:])))
    return _native_call_p.bind(like, *operands[1:], call=wider), 0


_native_call_p = Primitive("jaxnlse_native_call")
_native_call_p.def_impl(lambda _, *leaves, call: call.run(leaves, plainly=False))
_native_call_p.def_abstract_eval(lambda like, *_, call: like)
mlir.register_lowering(_native_call_p, _lowered)
ad.primitive_jvps[_native_call_p] = _jvp
batching.fancy_primitive_batchers[_native_call_p] = _batched
