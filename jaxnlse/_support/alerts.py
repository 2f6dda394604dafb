"""Warnings that depend on computed values, and are given under `jit`, `vmap` and `grad` too."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._tracing.notices import Notice, posted
from .._tracing.state import is_traced
from .checks import as_constant, failing_as_nan, namespace, spoiled_if
from .deferral import deferred
from .warnings import Origin, users_line, warn

_T = TypeVar("_T")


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

    def in_a_component(self) -> "Alert":
        """For one whose last axis counts components: that of the first in which it is raised."""
        return self.first_of("component", About(self.write, _naming_a_component))

    def first_of(self, name: str, write: Callable[..., str]) -> "Alert":
        """The first that is raised along its last axis, whose index is the new fact `name`."""
        xp, first = namespace(self), self.raised.argmax(axis=-1)
        facts = {
            fact: xp.take_along_axis(own, first[..., None], axis=-1)[..., 0]
            for fact, own in self.facts.items()
        }
        return Alert(self.category, write, self.raised.any(axis=-1), **facts, **{name: first})


@dataclasses.dataclass(frozen=True)
class About:
    """An alert's `write` with a first argument that is no number, such as a name."""

    subject: Hashable
    write: Callable[..., str]

    def __call__(self, member: str, **facts: Any) -> str:
        return self.write(self.subject, member, **facts)


def _naming_a_component(write: Any, member: str, component: int, **facts: Any) -> str:
    return write(f" in component {component}{member.replace(' in ', ' of ', 1)}", **facts)


class Announcement(Notice):
    """The alerts of one call, and the user's line that made it."""

    alerts: Sequence[Alert]
    origin: Origin = eqx.field(static=True)

    def before(self, result: _T) -> _T:
        """`result`, after any warnings. Use it, or XLA drops a traced alert as dead code."""
        if is_traced(self):
            return spoiled_if(result, posted(self))
        as_constant(self).give(in_ensemble=False)
        return result

    def unless(self, excused: Any) -> "Announcement":
        alerts = [
            eqx.tree_at(lambda a: a.raised, own, own.raised & ~excused) for own in self.alerts
        ]
        return Announcement(alerts, self.origin)

    def is_due(self) -> jax.Array:
        return jnp.stack([alert.raised.any() for alert in self.alerts]).any()

    def give(self, in_ensemble: bool) -> None:
        within = " of one of the ensemble's batches" * in_ensemble
        for alert in self.alerts:
            if due := np.argwhere(alert.raised).tolist():
                others = f" (and {len(due) - 1} more)" if len(due) > 1 else ""
                member = f" in member {due[0]}{within}{others}" if due[0] else ""
                facts = {name: value[tuple(due[0])].item() for name, value in alert.facts.items()}
                warn(alert.write(member, **facts), alert.category, self.origin)


def announce(result: _T, alerts: Sequence[Alert]) -> _T:
    """As `Announcement.before`, for the call in hand, unless its checks are off."""
    if failing_as_nan.value or not alerts:
        return result
    if held := deferred():
        held.alerts.extend(alerts)
        return result
    return Announcement(alerts, users_line()).before(result)
