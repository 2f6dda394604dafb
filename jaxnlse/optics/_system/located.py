"""The errors and warnings of a list of elements, each with its element and its turn."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np

from ..._support.alerts import Alert
from ..._support.aliases import Array, Real
from ..._support.checks import namespace
from ..._support.members import replaced
from ..._support.report import Finding, Report, diverted, report_of, with_axes
from ..._support.warnings import users_line
from .line import Line


class Names(NamedTuple):
    titles: tuple[str, ...]  # of the elements
    unit: str  # of a turn
    last: int | None  # the number of turns, if they are taken from the last to the first

    def place(self, element: int, turn: int) -> str:
        """An element below 0 stands for them all."""
        when = f"{self.unit} {turn + 1 if self.last is None else self.last - turn}"
        return f"in {when}" if element < 0 else f"in {self.titles[element]}, {when}"


@contextlib.contextmanager
def naming(title: str, note: str = "") -> Iterator[None]:
    """An error within it begins with where it arose, or has only that note if there is one."""
    try:
        yield
    except Exception as error:
        is_plain = type(error) in (TypeError, ValueError) and len(error.args) == 1
        if is_plain and not note:
            error.args = (f"in {title}: {error}",)
        else:
            error.add_note(note or f"This is in {title}.")
        raise


class Located(Finding):
    finding: Finding
    element: Real
    turn: Array
    names: Names = eqx.field(static=True)

    def words(self, member: str) -> str:
        place = self.names.place(int(self.element), int(self.turn))
        return f"{place}: {self.finding.words(member)}"


class Gathering:
    """It collects what the elements' own checks find in one turn."""

    def __init__(self, line: Line) -> None:
        titles = (f"elements[{index}] ({part._name})" for index, part in enumerate(line.parts))
        unit = "round trip" if line.is_ring else "span"
        self.names = Names(tuple(titles), unit, line.passes if line.is_backward else None)
        self.findings: list[Located] = []

    @contextlib.contextmanager
    def within(self, element: int) -> Iterator[None]:
        def receive(report: Report) -> None:
            self.findings += [self.located(finding, element) for finding in report._findings]

        with naming(self.names.titles[element]), diverted(receive):
            yield

    def located(self, finding: Finding, element: Real = -1) -> Located:
        """The finding, placed in the first turn. An alert's facts may name its `element`."""
        if isinstance(finding, Alert) and "element" in finding.facts:
            facts = dict(finding.facts)
            element, finding = facts.pop("element"), replaced(finding, facts=facts)
        zero = np.zeros(finding.raised.shape, int)
        return Located(finding.raised, finding.category, finding, zero + element, zero, self.names)


def good_turns(findings: Sequence[Finding], count: int) -> Real:
    """How many turns precede any error, for findings whose first axis counts `count` turns."""
    xp = namespace(findings)
    failed = [
        finding.raised.reshape(count, -1).any(axis=1) for finding in findings if finding.is_error
    ]
    return xp.append(xp.stack(failed).any(axis=0), True).argmax() if failed else count


def earliest(findings: Sequence[Located], first: int, good: Real) -> Report:
    """For each member: the errors of the turn that failed, then the first warnings before it.

    Their first axis counts the turns from `first` on, of which so many are `good`.
    """

    def of(finding: Located) -> Finding:
        xp, turns = namespace(finding, good), np.arange(len(finding.raised))
        finding = finding.unless(turns != good if finding.is_error else turns >= good)
        turn = finding.raised.argmax(axis=0)

        def leaf(values: Array) -> Array:
            return xp.take_along_axis(values, with_axes(turn[None], values), axis=0)[0]

        return replaced(jax.tree.map(leaf, finding), turn=first + turn)

    in_order = sorted(findings, key=lambda finding: not finding.is_error)
    return report_of(list(map(of, in_order)), users_line())
