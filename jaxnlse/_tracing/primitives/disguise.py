"""Keeping XLA from recognising a sum, except where it must add the parts from several devices."""

from typing import Any

import jax
from jax.interpreters import ad, batching, mlir

from .straight_through import first_operand_primitive


def disguised(size: jax.Array) -> jax.Array:
    """A number that is not negative, for the function of a `lax.reduce`."""
    return _disguised_p.bind(size)


def _lowered(context: Any, size: Any) -> Any:
    if getattr(context.module_context.axis_context, "num_devices", 1) > 1:
        return [size]
    return mlir.lower_fun(abs, multiple_results=False)(context, size)


_disguised_p = first_operand_primitive("jaxnlse_disguised")
mlir.register_lowering(_disguised_p, _lowered)
ad.defjvp(_disguised_p, lambda tangent, _: tangent)
batching.defvectorized(_disguised_p)
