"""A value that is already known, with the derivatives of an equal one that need not be computed."""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..loops import batch_first

_T = TypeVar("_T")


def straight_through(known: _T, equal: _T) -> _T:
    """A `custom_jvp` could do this, but the gradient of a `lax.scan` would forget its rule."""

    def leaf(known: jax.Array, equal: jax.Array) -> jax.Array:
        return (
            _straight_through_p.bind(known, equal)
            if jnp.issubdtype(known.dtype, jnp.inexact)
            else known
        )

    return jax.tree.map(leaf, known, equal)


def first_operand_primitive(name: str) -> Primitive:
    """Its other operands matter only to its rules."""
    primitive = Primitive(name)
    primitive.def_impl(lambda first, *_, **__: first)
    primitive.def_abstract_eval(lambda first, *_, **__: first)
    mlir.register_lowering(primitive, lambda _, first, *__, **___: [first])
    return primitive


def _batched(pair: Any, dims: Any) -> tuple[jax.Array, int]:
    parts = list(zip(pair, dims, strict=True))
    size = next(part.shape[dim] for part, dim in parts if dim is not None)
    return _straight_through_p.bind(*(batch_first(*part, size) for part in parts)), 0


_straight_through_p = first_operand_primitive("jaxnlse_straight_through")
ad.primitive_jvps[_straight_through_p] = lambda pair, tangents: (
    _straight_through_p.bind(*pair),
    tangents[1],
)
batching.primitive_batchers[_straight_through_p] = _batched
