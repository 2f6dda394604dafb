"""The errors and warnings of a list of elements, each with its element and its turn."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np

from ..._support.alerts import Alert
from ..._support.checks import Numeric, namespace
from ..._support.members import replaced
from ..._support.report import Finding, Report, diverted, report_of, with_axes
from ..._support.warnings import users_line
from .parts import naming


class Names(NamedTuple):
    titles: tuple[str, ...]  # of the elements
    unit: str  # of a turn
    last: int | None  # the number of turns, if they are taken from the last to the first

    def place(self, element: int, turn: int) -> str:
        """An element below 0 stands for them all."""
        when = f"{self.unit} {turn + 1 if self.last is None else self.last - turn}"
        return f"in {when}" if element < 0 else f"in {self.titles[element]}, {when}"


class Located(Finding):
    finding: Finding
    element: Numeric
    turn: Numeric
    names: Names = eqx.field(static=True)

    def words(self, member: str) -> str:
        place = self.names.place(int(self.element), int(self.turn))
        return f"{place}: {self.finding.words(member)}"


def located(finding: Finding, names: Names, element: Numeric = -1) -> Located:
    """In the first turn. An alert may have an `element` of its own among its facts."""
    if isinstance(finding, Alert) and "element" in finding.facts:
        facts = dict(finding.facts)
        element, finding = facts.pop("element"), replaced(finding, facts=facts)
    zero = np.zeros(finding.raised.shape, int)
    return Located(finding.raised, finding.category, finding, zero + element, zero, names)


@dataclasses.dataclass
class Gathering:
    """Of what the elements' own checks find in one turn."""

    names: Names
    findings: list[Located] = dataclasses.field(default_factory=list)

    @contextlib.contextmanager
    def within(self, element: int) -> Iterator[None]:
        def receive(report: Report) -> None:
            self.findings += [located(own, self.names, element) for own in report._findings]

        with naming(self.names.titles[element]), diverted(receive):
            yield


def good_turns(findings: Sequence[Finding], count: int) -> Numeric:
    """Those before any error, for findings whose first axis counts so many turns."""
    xp = namespace(findings)
    failed = [own.raised.reshape(count, -1).any(axis=1) for own in findings if own.is_error]
    return xp.append(xp.stack(failed).any(axis=0), True).argmax() if failed else np.int64(count)


def earliest(findings: Sequence[Located], first: int, good: Numeric) -> Report:
    """For each member: the errors of the turn that failed, then the first warnings before it.

    Their first axis counts the turns from `first` on, of which so many are `good`.
    """

    def of(own: Located) -> Finding:
        xp, turns = namespace(own, good), np.arange(len(own.raised))
        own = own.unless(turns != good if own.is_error else turns >= good)
        turn = own.raised.argmax(axis=0)

        def leaf(values: Numeric) -> Numeric:
            return xp.take_along_axis(values, with_axes(turn[None], values), axis=0)[0]

        return replaced(jax.tree.map(leaf, own), turn=first + turn)

    in_order = sorted(findings, key=lambda own: not own.is_error)
    return report_of(list(map(of, in_order)), users_line())
