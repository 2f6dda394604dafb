"""Warnings that depend on computed values, and are given under `jit`, `vmap` and `grad` too.

A call's alerts on traced values become one operation of the program. `vmap` widens it instead of
repeating it, so a batch gives each warning once, and Python is called only if there is one to give.
"""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from .checks import failing_as_nan, is_traced, namespace, spoiled_if
from .loops import batch_first
from .warnings import Origin, users_line, warn

_T = TypeVar("_T")

ENSEMBLE_AXIS = "jaxnlse_batch"
"""The name of the axis along which `ensemble` maps a function over one batch."""


class Alert(eqx.Module):
    """A warning that is due for each member of a batch where `raised` is true.

    `write(member, **facts)` words it, given one member's facts and a phrase such as
    " in member [3]", which is empty for a lone run. It must be a function at the top of a module,
    or an `About`, so that two traces of one program are equal.
    """

    raised: Any
    facts: dict[str, Any]
    category: type[Warning] = eqx.field(static=True)
    write: Callable[..., str] = eqx.field(static=True)

    def __init__(
        self, category: type[Warning], write: Callable[..., str], raised: Any, **facts: Any
    ) -> None:
        xp = namespace(raised, facts)
        self.raised, *values = xp.broadcast_arrays(raised, *facts.values())
        self.facts = dict(zip(facts, values, strict=True))
        self.category, self.write = category, write


@dataclasses.dataclass(frozen=True)
class About:
    """An alert's `write` with a first argument that is no number, such as a name."""

    subject: Hashable
    write: Callable[..., str]

    def __call__(self, member: str, **facts: Any) -> str:
        return self.write(self.subject, member, **facts)


class Announcement(eqx.Module):
    """The alerts of one call, and the user's line that made it."""

    alerts: Sequence[Alert]
    origin: Origin = eqx.field(static=True)

    def before(self, result: _T) -> _T:
        """`result`, after any warnings. Use it, or XLA drops a traced alert as dead code."""
        leaves, tree = jax.tree.flatten(self)
        if is_traced(leaves):
            return spoiled_if(result, alert_p.bind(*leaves, tree=tree, within=""))
        _give(*leaves, tree=tree, within="")
        return result


def announce(result: _T, alerts: Sequence[Alert]) -> _T:
    """As `Announcement.before`, for the call in hand, unless its checks are off."""
    return result if failing_as_nan.value else Announcement(alerts, users_line()).before(result)


def _give(*leaves: Any, tree: Any, within: str) -> np.bool_:
    """Gives the warnings that are due, and returns False for the program to depend on."""
    announcement = jax.tree.unflatten(tree, map(np.asarray, leaves))
    for alert in announcement.alerts:
        if due := np.argwhere(alert.raised).tolist():
            others = f" (and {len(due) - 1} more)" if len(due) > 1 else ""
            member = f" in member {due[0]}{within}{others}" if due[0] else ""
            facts = {name: value[tuple(due[0])].item() for name, value in alert.facts.items()}
            warn(alert.write(member, **facts), alert.category, announcement.origin)
    return np.False_


def _compiled(*leaves: jax.Array, tree: Any, within: str) -> jax.Array:
    def call_python() -> jax.Array:
        give = functools.partial(_give, tree=tree, within=within)
        return jax.pure_callback(give, jax.ShapeDtypeStruct((), bool), *leaves)

    due = [alert.raised.any() for alert in jax.tree.unflatten(tree, leaves).alerts]
    return lax.cond(jnp.stack(due).any(), call_python, lambda: False)


def _batched(axis: Any, leaves: Any, dims: Any, *, tree: Any, within: str) -> tuple[Any, None]:
    if any(dim is not None for dim in dims):
        leaves = [batch_first(leaf, dim, axis.size) for leaf, dim in zip(leaves, dims, strict=True)]
        within = " of one of the ensemble's batches" if axis.name == ENSEMBLE_AXIS else within
    return alert_p.bind(*leaves, tree=tree, within=within), None


def _with_no_derivative(leaves: Any, _: Any, **settings: Any) -> tuple[Any, Any]:
    never = alert_p.bind(*leaves, **settings)
    return never, ad.Zero(jax.core.ShapedArray((), jax.dtypes.float0))


alert_p = Primitive("jaxnlse_alert")
alert_p.def_impl(lambda *leaves, **settings: jnp.asarray(_give(*leaves, **settings)))
alert_p.def_abstract_eval(lambda *_, **__: jax.core.ShapedArray((), np.dtype(bool)))
mlir.register_lowering(alert_p, mlir.lower_fun(_compiled, multiple_results=False))
batching.fancy_primitive_batchers[alert_p] = _batched
ad.primitive_jvps[alert_p] = _with_no_derivative
