"""A report as one operation of a program, which `vmap` widens instead of repeating it.

Unless `lifting.py` takes it out, it calls back to Python: only if it is due, and once for a batch.
"""

import abc
import functools
import logging
import traceback
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.sharding import Mesh, PartitionSpec

from ..loops import batch_first

ENSEMBLE_AXIS = "jaxnlse_batch"
"""The name of the axis along which `ensemble` maps a function over one batch."""


class Notice(eqx.Module):
    """What this room needs of a `Report`. With zeros for leaves, it has nothing to say."""

    @abc.abstractmethod
    def _kinds(self) -> frozenset[str]:
        """Which of "error" and "warning" it may hold. It reads no leaf."""

    @abc.abstractmethod
    def _is_due(self) -> Any:
        """Whether any member has an error or a warning."""

    @abc.abstractmethod
    def _give(self, in_ensemble: bool) -> None:
        """Warn and raise, in Python, with NumPy arrays for leaves."""

    @abc.abstractmethod
    def _beside(self, later: Self) -> Self:
        """Joined with the notice of the checks that follow."""

    @abc.abstractmethod
    def _then(self, later: Self) -> Self:
        """Merged with the notice of the same checks in a later turn of a loop."""


def posted(notice: Notice, mesh: Mesh | None = None) -> jax.Array:
    """False, for the program to depend on, or XLA would drop the notice as dead code.

    With a `mesh`, each of its devices gives it.
    """
    leaves, tree = jax.tree.flatten(notice)
    return notice_p.bind(*leaves, tree=tree, in_ensemble=False, mesh=mesh)


def _give(*leaves: Any, tree: Any, in_ensemble: bool, mesh: Mesh | None = None) -> np.bool_:
    jax.tree.unflatten(tree, map(np.asarray, leaves))._give(in_ensemble)
    return np.False_


def _is_anothers(record: logging.LogRecord) -> bool:
    """JAX prints the traceback of a callback's error, and then raises it. Ours need only that."""
    frames = traceback.walk_tb(record.exc_info[2] if record.exc_info else None)
    return all(frame.f_code is not _give.__code__ for frame, _ in frames)


logging.getLogger(jax.pure_callback.__module__).addFilter(_is_anothers)


def _compiled(*leaves: jax.Array, tree: Any, in_ensemble: bool, mesh: Mesh | None) -> jax.Array:
    def if_due(*leaves: jax.Array) -> jax.Array:
        give = functools.partial(_give, tree=tree, in_ensemble=in_ensemble)
        call = functools.partial(jax.pure_callback, give, jax.ShapeDtypeStruct((), bool), *leaves)
        return lax.cond(jax.tree.unflatten(tree, leaves)._is_due(), call, lambda: False)

    if mesh is None:
        return if_due(*leaves)
    all_of = PartitionSpec()
    on_each = jax.shard_map(if_due, mesh=mesh, in_specs=all_of, out_specs=all_of, check_vma=False)
    return on_each(*leaves)


def _batched(axis: Any, leaves: Any, dims: Any, *, in_ensemble: bool, **settings: Any) -> Any:
    if any(dim is not None for dim in dims):
        leaves = [batch_first(leaf, dim, axis.size) for leaf, dim in zip(leaves, dims, strict=True)]
        in_ensemble |= axis.name == ENSEMBLE_AXIS
    return notice_p.bind(*leaves, in_ensemble=in_ensemble, **settings), None


def _with_no_derivative(leaves: Any, _: Any, **settings: Any) -> tuple[Any, Any]:
    never = notice_p.bind(*leaves, **settings)
    return never, ad.Zero(jax.core.ShapedArray((), jax.dtypes.float0))


notice_p = Primitive("jaxnlse_notice")
notice_p.def_impl(lambda *leaves, **settings: jax.device_put(_give(*leaves, **settings)))
notice_p.def_abstract_eval(lambda *_, **__: jax.core.ShapedArray((), np.dtype(bool)))
mlir.register_lowering(notice_p, mlir.lower_fun(_compiled, multiple_results=False))
batching.fancy_primitive_batchers[notice_p] = _batched
ad.primitive_jvps[notice_p] = _with_no_derivative
