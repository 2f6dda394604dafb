"""A call back to Python that is made only if it is due, and once for a whole batch.

It is one operation of the program, which `vmap` widens instead of repeating it.
"""

import abc
import functools
import logging
import traceback
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from .loops import batch_first

ENSEMBLE_AXIS = "jaxnlse_batch"
"""The name of the axis along which `ensemble` maps a function over one batch."""


class Notice(eqx.Module):
    """Under `vmap`, each of its leaves gains the batch as a leading axis."""

    @abc.abstractmethod
    def is_due(self) -> jax.Array:
        """For any member."""

    @abc.abstractmethod
    def give(self, in_ensemble: bool) -> None:
        """In Python, with NumPy arrays for leaves."""


class FailedCheck(Notice):
    """The error `messages[index]`, in a form that `lifting.py` can take out of a program."""

    failed: Any
    index: Any
    messages: Any = eqx.field(static=True)

    def is_due(self) -> jax.Array:
        return self.failed.any()

    def give(self, in_ensemble: bool) -> None:
        if self.failed.any():
            raise ValueError(self.messages[int(self.index.flat[self.failed.argmax()])])


def posted(notice: Notice) -> jax.Array:
    """False, for the program to depend on, or XLA would drop the notice as dead code."""
    leaves, tree = jax.tree.flatten(notice)
    return notice_p.bind(*leaves, tree=tree, in_ensemble=False)


def _give(*leaves: Any, tree: Any, in_ensemble: bool) -> np.bool_:
    jax.tree.unflatten(tree, map(np.asarray, leaves)).give(in_ensemble)
    return np.False_


def _is_anothers(record: logging.LogRecord) -> bool:
    """JAX prints the traceback of a callback's error, and then raises it. Ours need only that."""
    frames = traceback.walk_tb(record.exc_info[2] if record.exc_info else None)
    return all(frame.f_code is not _give.__code__ for frame, _ in frames)


logging.getLogger(jax.pure_callback.__module__).addFilter(_is_anothers)


def _compiled(*leaves: jax.Array, tree: Any, in_ensemble: bool) -> jax.Array:
    def call_python() -> jax.Array:
        give = functools.partial(_give, tree=tree, in_ensemble=in_ensemble)
        return jax.pure_callback(give, jax.ShapeDtypeStruct((), bool), *leaves)

    return lax.cond(jax.tree.unflatten(tree, leaves).is_due(), call_python, lambda: False)


def _batched(
    axis: Any, leaves: Any, dims: Any, *, tree: Any, in_ensemble: bool
) -> tuple[Any, None]:
    if any(dim is not None for dim in dims):
        leaves = [batch_first(leaf, dim, axis.size) for leaf, dim in zip(leaves, dims, strict=True)]
        in_ensemble |= axis.name == ENSEMBLE_AXIS
    return notice_p.bind(*leaves, tree=tree, in_ensemble=in_ensemble), None


def _with_no_derivative(leaves: Any, _: Any, **settings: Any) -> tuple[Any, Any]:
    never = notice_p.bind(*leaves, **settings)
    return never, ad.Zero(jax.core.ShapedArray((), jax.dtypes.float0))


notice_p = Primitive("jaxnlse_notice")
notice_p.def_impl(lambda *leaves, **settings: jnp.asarray(_give(*leaves, **settings)))
notice_p.def_abstract_eval(lambda *_, **__: jax.core.ShapedArray((), np.dtype(bool)))
mlir.register_lowering(notice_p, mlir.lower_fun(_compiled, multiple_results=False))
batching.fancy_primitive_batchers[notice_p] = _batched
ad.primitive_jvps[notice_p] = _with_no_derivative
