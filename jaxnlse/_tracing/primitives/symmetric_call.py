"""Native code for a linear map that is its own transpose, as an FFT is.

It then gives every derivative of itself. As in `native_call.py`, a plain twin takes its place in a
program that is not lowered for this CPU.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from .native_call import lowers_natively


def symmetric_call(
    plain: Callable[..., jax.Array],
    native: Callable[..., jax.Array],
    rows: jax.Array,
    **settings: Any,
) -> jax.Array:
    """Either one of `(rows, **settings)`, which acts along the last axis and keeps the type."""
    return _symmetric_p.bind(rows, twins=(plain, native), settings=tuple(settings.items()))


def _lowered(context: Any, rows: Any, *, twins: Any, settings: Any) -> Any:
    chosen = functools.partial(twins[lowers_natively(context)], **dict(settings))
    return mlir.lower_fun(chosen, multiple_results=False)(context, rows)


def _batched(operands: Any, dims: Any, **parameters: Any) -> tuple[jax.Array, int]:
    return _symmetric_p.bind(jnp.moveaxis(operands[0], dims[0], 0), **parameters), 0


_symmetric_p = Primitive("jaxnlse_symmetric_call")
_symmetric_p.def_impl(lambda rows, twins, settings: twins[0](rows, **dict(settings)))
_symmetric_p.def_abstract_eval(lambda rows, **_: rows)
mlir.register_lowering(_symmetric_p, _lowered)
ad.deflinear2(_symmetric_p, lambda cotangent, _, **params: [_symmetric_p.bind(cotangent, **params)])
batching.primitive_batchers[_symmetric_p] = _batched
