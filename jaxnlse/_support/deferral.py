"""Holding back the errors and warnings of a loop's body, so that they can name their turn."""

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._tracing.releases import current_trace


class Fault(NamedTuple):
    """The error `messages[index]`, which is due if `failed`."""

    failed: Any
    index: Any
    messages: Any


@dataclasses.dataclass
class Deferred:
    trace: Any
    faults: list[Fault] = dataclasses.field(default_factory=list)
    alerts: list[Any] = dataclasses.field(default_factory=list)


_DEFERRED: contextvars.ContextVar[Deferred | None] = contextvars.ContextVar("held", default=None)


@contextlib.contextmanager
def deferring() -> Iterator[Deferred]:
    """Within it, traced checks and all alerts are gathered, for the caller to give."""
    held = Deferred(current_trace())
    token = _DEFERRED.set(held)
    try:
        yield held
    finally:
        _DEFERRED.reset(token)


def deferred() -> Deferred | None:
    """Where to put them. The values of an inner transformation cannot leave it, so not those."""
    held = _DEFERRED.get()
    return held if held is not None and held.trace == current_trace() else None
