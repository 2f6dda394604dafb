"""First derivatives from code that JAX cannot differentiate, and higher ones from its plain twin.

`custom_vjp` would lose forward mode, and the gradient of a `lax.scan` forgets a `custom_jvp`, which
makes second derivatives quietly wrong. So there are two primitives. One is the value. The other is
its derivative: a linear operation that gives a JVP as it stands, and a VJP once it is transposed.
"""

import abc
import dataclasses
import enum
import functools
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..compiling.compiled import compiled
from ..jaxprs import jvp_of_moving, placed
from ..loops import batch_first, ready_for_loop
from ..promotion import entry_point
from .lifting import Lifted
from .native_call import lowers_natively
from .notices import posted
from .straight_through import first_operand_primitive


class Request(NamedTuple):
    """For a JVP or a VJP. `direction` is like the point, with None for each leaf that is held."""

    direction: Any
    cotangent: jax.Array | None
    moving: Any  # like the point, with whether each leaf is
    choice: jax.Array | None = None  # that a JVP has made for the guide
    is_varied: bool = False  # whether a higher derivative is being taken of it


class Guide(enum.Enum):
    """What a tangent from `guided_gradient.py` is to a derivative."""

    OF_NO_USE = enum.auto()
    TAKEN = enum.auto()  # if another derivative wants it
    WANTED = enum.auto()
    GIVEN = enum.auto()


class CustomDerivative(eqx.Module):
    """A function from a pytree to an array, with what is known of it at one point."""

    value: eqx.AbstractVar[jax.Array]

    @abc.abstractmethod
    def plain(self, point: Any) -> jax.Array:
        """The function in pure JAX."""

    @abc.abstractmethod
    def derivative(self, point: Any, request: Request, natively: bool) -> Any:
        """The tangent of the value, or the cotangents of the moving leaves, and then anything.

        If it takes a guide, what follows the tangent is its choice, an integer. Native code may be
        called only if `natively`.
        """

    def guide(self, point: Any, moving: Any) -> Guide:
        return Guide.OF_NO_USE

    def is_native(self, point: Any) -> bool:
        """Whether native code does nearly all the work, so that the rest may compile hastily."""
        return False

    def tuned(self, point: Any, request: Request) -> Self:
        """With any choices that `derivative` makes for this request, for `plain` to follow."""
        return self


def with_custom_derivative(custom: CustomDerivative, point: Any) -> jax.Array:
    """`custom.value`, with derivatives in the point, whose leaves must be arrays."""
    # Under shard_map, this sums over the devices the gradient of what they share.
    point = ready_for_loop(point, custom.value)
    arrays, settings = eqx.partition(custom, eqx.is_array)
    known, tree = jax.tree.flatten((arrays, point))
    count = len(jax.tree.leaves(point))
    return _value_p.bind(custom.value, *known, call=_Call(tree, settings, (False,) * count))


@dataclasses.dataclass(frozen=True)
class _Call:
    """Its known operands are the leaves of the custom derivative and of the point.

    The value has itself before those, and a derivative has its linear operands after them.
    """

    tree: Any
    settings: Any  # the custom derivative's leaves that are not arrays
    moving: tuple[bool, ...]  # for each leaf of the point
    sources: tuple[Any, ...] = ()  # the types of one member's linear operands
    results: tuple[Any, ...] = ()
    transposed: bool = False
    # For each vmap, from the innermost, the axis of each known operand. The others lead with it.
    batches: tuple[tuple[int | None, ...], ...] = ()
    guide: Guide = Guide.OF_NO_USE
    has_choice: bool = False  # as one more known operand
    is_varied: bool = False

    def split(self, operands: Sequence[Any]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        count = self.tree.num_leaves + self.has_choice
        return tuple(operands[:count]), tuple(operands[count:])

    def moved(self, operands: Sequence[Any]) -> list[Any]:
        """The leaves of the point that move."""
        return [*compress(operands[: self.tree.num_leaves][-len(self.moving) :], self.moving)]

    @entry_point
    def apply(self, function: Any, known: Sequence[Any], linear: Sequence[Any]) -> list[jax.Array]:
        """`function` is `quickly` or `plainly`, and is mapped over the members."""
        for axes in self.batches:
            function = jax.vmap(function, (axes, 0))
        return function(tuple(known), tuple(linear))

    def expanded(self, operands: Sequence[Any], natively: bool) -> list[jax.Array]:
        """The derivative as the program that it stands for."""
        return self.apply(functools.partial(self.quickly, natively=natively), *self.split(operands))

    def quickly(self, known: Any, linear: Any, natively: bool = True) -> list[jax.Array]:
        custom, point = self._rebuilt(known)
        request = self._request(point, linear)._replace(
            choice=known[-1] if self.has_choice else None, is_varied=self.is_varied
        )
        found = custom.derivative(point, request, natively)
        return jax.tree.leaves(found)[: len(self.results)]

    def plainly(self, known: Sequence[Any], linear: Sequence[Any]) -> list[jax.Array]:
        custom, point = self._rebuilt(known)
        fixed = jax.lax.stop_gradient((point, linear))
        custom = custom.tuned(fixed[0], self._request(*fixed)._replace(is_varied=True))
        leaves, tree = jax.tree.flatten(point)

        def function(*moved: jax.Array) -> jax.Array:
            return custom.plain(jax.tree.unflatten(tree, placed(leaves, self.moving, moved)))

        start = [*compress(leaves, self.moving)]
        if self.transposed:
            return list(jax.vjp(function, *start)[1](linear[0]))
        return [jax.jvp(function, start, list(linear))[1]]

    def _request(self, point: Any, linear: Sequence[Any]) -> Request:
        tree: Any = jax.tree.structure(point)
        if self.transposed:
            return Request(None, linear[0], tree.unflatten(self.moving))
        direction = placed([None] * len(self.moving), self.moving, linear)
        return Request(tree.unflatten(direction), None, tree.unflatten(self.moving))

    def _rebuilt(self, known: Sequence[Any]) -> tuple[CustomDerivative, Any]:
        arrays, point = self.tree.unflatten(known[: self.tree.num_leaves])
        return eqx.combine(jax.lax.stop_gradient(arrays), self.settings), point


def _strong_type(array: jax.Array) -> Any:
    return jax.typeof(array).update(weak_type=False)


def _at_once(*operands: jax.Array, call: _Call) -> list[jax.Array]:
    arrays, point = call.tree.unflatten(operands[: call.tree.num_leaves])
    is_native = eqx.combine(arrays, call.settings).is_native(point)
    results, notice = (_hastily_with_notice if is_native else _with_notice)(operands, call)
    if notice is not None:
        posted(notice)
    return results


@compiled(static=["call"])
def _with_notice(operands: Sequence[jax.Array], call: _Call) -> tuple[list[jax.Array], Any]:
    """A program that called back to Python, to give it, could not be kept on disk."""
    expanded = functools.partial(call.expanded, natively=jax.default_backend() == "cpu")
    return Lifted(expanded, operands, False)(operands)


@compiled(static=["call"], hasty=True)
def _hastily_with_notice(operands: Sequence[jax.Array], call: _Call) -> tuple[list[jax.Array], Any]:
    return _with_notice(operands, call)


@functools.partial(jax.jit, static_argnames="call")
def _plainly(known: Sequence[Any], linear: Sequence[Any], call: _Call) -> list[jax.Array]:
    return call.apply(call.plainly, known, linear)


def _lowered(context: Any, *operands: Any, call: _Call) -> Any:
    natively = lowers_natively(context)
    return mlir.lower_fun(lambda *values: call.expanded(values, natively))(context, *operands)


def _types(*operands: Any, call: _Call) -> list[Any]:
    batch = operands[-1].shape[: len(call.batches)]
    return [result.update(shape=batch + result.shape) for result in call.results]


def _jvp(operands: Any, tangents: Any, *, call: _Call) -> tuple[Any, Any]:
    (known, linear), (shifts, slopes) = call.split(operands), call.split(tangents)
    shifted = [type(shift) is not ad.Zero for shift in shifts]
    if call.guide is Guide.GIVEN and not (call.transposed or any(shifted)):
        return _following_guide(known, linear, slopes, call)
    call = dataclasses.replace(call, is_varied=True)
    results, parts = derivative_p.bind(*operands, call=call), []
    if any(type(slope) is not ad.Zero for slope in slopes):
        slopes = tuple(map(ad.instantiate_zeros, slopes))
        parts.append(derivative_p.bind(*known, *slopes, call=call))
    if any(shifted):
        parts.append(jvp_of_moving(lambda moved: _plainly(moved, linear, call), known, shifts)[1])
    return results, [functools.reduce(jnp.add, terms) for terms in zip(*parts, strict=True)]


def _following_guide(known: Any, guide: Any, slopes: Any, call: _Call) -> tuple[Any, Any]:
    call = dataclasses.replace(call, guide=Guide.OF_NO_USE)
    integer = _strong_type(jnp.zeros_like(guide[0], int, shape=()))
    choosing = dataclasses.replace(call, results=(*call.results, integer))
    *results, choice = derivative_p.bind(*known, *guide, call=choosing)
    batches = tuple((*axes, 0) for axes in call.batches)
    chosen = dataclasses.replace(call, batches=batches, has_choice=True)
    slopes = map(ad.instantiate_zeros, slopes)
    return results, derivative_p.bind(*known, choice, *slopes, call=chosen)


def _transposed(cotangents: Any, *operands: Any, call: _Call) -> list[Any]:
    known, linear = call.split(operands)
    reverse = dataclasses.replace(
        call,
        sources=call.results,
        results=call.sources,
        transposed=not call.transposed,
    )
    results = derivative_p.bind(*known, *map(ad.instantiate_zeros, cotangents), call=reverse)
    pairs = zip(linear, results, strict=True)
    return [None] * len(known) + [
        new if ad.is_undefined_primal(old) else None for old, new in pairs
    ]


def _batched(axis: Any, operands: Any, dims: Any, *, call: _Call) -> tuple[Any, Any]:
    if all(dim is None for dim in dims):
        results = derivative_p.bind(*operands, call=call)
        return results, [None] * len(results)
    (known, linear), (axes, linear_axes) = call.split(operands), call.split(dims)
    linear = tuple(batch_first(*pair, axis.size) for pair in zip(linear, linear_axes, strict=True))
    wider = dataclasses.replace(call, batches=(*call.batches, axes))
    results = derivative_p.bind(*known, *linear, call=wider)
    return results, [0] * len(results)


def _value_jvp(operands: Any, tangents: Any, *, call: _Call) -> tuple[Any, Any]:
    value, count = _value_p.bind(*operands, call=call), len(call.moving)
    moving = tuple(type(tangent) is not ad.Zero for tangent in tangents[-count:])
    if not any(moving):
        return value, ad.Zero(_strong_type(value))

    def derivative(value: jax.Array, known: Any, direction: Any) -> jax.Array:
        types = tuple(map(_strong_type, direction)), (_strong_type(value),)
        arrays, point = call.tree.unflatten(known)
        flags = jax.tree.unflatten(jax.tree.structure(point), moving)
        guide = eqx.combine(arrays, call.settings).guide(point, flags)
        one_member = _Call(call.tree, call.settings, moving, *types, guide=guide)
        return derivative_p.bind(*known, *direction, call=one_member)[0]

    for axes in call.batches:
        derivative = jax.vmap(derivative, (0, axes, tuple(compress(axes[-count:], moving))))
    return value, derivative(value, tuple(operands[1:]), tuple(compress(tangents[-count:], moving)))


def _value_batched(axis: Any, operands: Any, dims: Any, *, call: _Call) -> tuple[Any, Any]:
    if all(dim is None for dim in dims):
        return _value_p.bind(*operands, call=call), None
    value = batch_first(operands[0], dims[0], axis.size)
    wider = dataclasses.replace(call, batches=(*call.batches, tuple(dims[1:])))
    return _value_p.bind(value, *operands[1:], call=wider), 0


_value_p = first_operand_primitive("jaxnlse_value")
ad.primitive_jvps[_value_p] = _value_jvp
batching.fancy_primitive_batchers[_value_p] = _value_batched

derivative_p = Primitive("jaxnlse_derivative")
derivative_p.multiple_results = True
derivative_p.def_impl(_at_once)
derivative_p.def_abstract_eval(_types)
mlir.register_lowering(derivative_p, _lowered)
ad.primitive_jvps[derivative_p] = _jvp
ad.primitive_transposes[derivative_p] = _transposed
batching.fancy_primitive_batchers[derivative_p] = _batched
