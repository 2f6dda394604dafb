"""Warnings that depend on computed values, and are given under `jit`, `vmap` and `grad` too."""

import dataclasses
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import equinox as eqx
from jax.sharding import Mesh

from .._tracing.state import is_traced
from .checks import failing_as_nan, namespace, spoiled_if
from .report import Finding, Report, filed, report_of
from .warnings import Origin, users_line

_T = TypeVar("_T")


class Alert(Finding):
    """A finding with some numbers, which `write(member, **facts)` words.

    That must be a function at the top of a module, or an `About`, so that two traces of one program
    are equal.
    """

    facts: dict[str, Any]
    write: Callable[..., str] = eqx.field(static=True)

    def __init__(
        self, category: type[Exception], write: Callable[..., str], raised: Any, **facts: Any
    ) -> None:
        xp = namespace(raised, facts)
        self.raised, *values = xp.broadcast_arrays(raised, *facts.values())
        self.facts = dict(zip(facts, values, strict=True))
        self.category, self.write = category, write

    def words(self, member: str) -> str:
        return self.write(member, **{name: fact.item() for name, fact in self.facts.items()})

    def in_a_component(self) -> "Alert":
        """For one whose last axis counts components: that of the first in which it is raised."""
        xp, first = namespace(self), self.raised.argmax(axis=-1)
        facts = {
            fact: xp.take_along_axis(values, first[..., None], axis=-1)[..., 0]
            for fact, values in self.facts.items()
        }
        write = About(self.write, _naming_a_component)
        return Alert(self.category, write, self.raised.any(axis=-1), **facts, component=first)


@dataclasses.dataclass(frozen=True)
class About:
    """An alert's `write` with a first argument that is no number, such as a name."""

    subject: Hashable
    write: Callable[..., str]

    def __call__(self, member: str, **facts: Any) -> str:
        return self.write(self.subject, member, **facts)


def _naming_a_component(write: Any, member: str, component: int, **facts: Any) -> str:
    return write(f" in component {component}{member.replace(' in ', ' of ', 1)}", **facts)


def announce(result: _T, findings: Sequence[Finding], origin: Origin | None = None) -> _T:
    """`result`, after any of them. Use it, or XLA drops a traced one as dead code.

    A derivative's rule is traced after its call has returned, and so passes that call's `origin`.
    """
    if (origin is None and failing_as_nan.value) or not findings:
        return result
    if not is_traced(findings) and not any(finding.raised.any() for finding in findings):
        return result
    return after(report_of(findings, origin or users_line()), result)


def after(report: Report, result: _T, mesh: Mesh | None = None) -> _T:
    """`announce` for a whole report. If that has an error, `result` is NaN."""
    never = filed(report, mesh)
    failed = report.failed if never is None else report.failed | never
    return spoiled_if(result, failed) if is_traced(failed) else result
