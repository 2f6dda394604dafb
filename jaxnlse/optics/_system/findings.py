"""The errors and warnings of a loop's turns, noted as numbers and given afterward by name."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from ..._support.alerts import About, Alert, announce
from ..._support.checks import Numeric, as_constant, failing_as_nan, failing_if, namespace
from ..._support.deferral import Fault, deferring
from ..._tracing.state import is_traced
from .parts import naming

_T = TypeVar("_T")


class Names(NamedTuple):
    titles: tuple[str, ...]  # of the elements
    unit: str  # of a turn
    last: int | None  # the number of turns, if they are taken from the last to the first

    def place(self, element: int, turn: int) -> str:
        """An element below 0 stands for them all."""
        when = f"{self.unit} {turn + 1 if self.last is None else self.last - turn}"
        return f"in {when}" if element < 0 else f"in {self.titles[element]}, {when}"


@dataclasses.dataclass
class Findings:
    """It is filled while a turn is traced, and then reads the notes of them all."""

    names: Names
    alerts: list[Alert] = dataclasses.field(default_factory=list)
    faults: list[tuple[Any, Fault]] = dataclasses.field(default_factory=list)  # with the element

    @contextlib.contextmanager
    def within(self, element: int) -> Iterator[None]:
        with naming(self.names.titles[element]), deferring() as held:
            yield
        self.add(held.alerts, element)
        self.faults += [(element, fault) for fault in held.faults]

    def add(self, alerts: list[Alert], element: int = -1) -> None:
        """An alert may have an `element` of its own."""
        for own in alerts:
            if is_traced(own.raised) or own.raised.any():
                facts = {_keys_for(own)[0]: element} | own.facts
                self.alerts.append(Alert(own.category, own.write, own.raised, **facts))

    def noted(self, steps: Numeric) -> jax.Array:
        """The notes of the turn in hand."""
        faults = [(own.failed, own.index, element) for element, own in self.faults]
        failed = jnp.array([own[0] for own in faults], bool).any()
        leaves = jax.tree.leaves((failed, steps, faults, self.alerts))
        return jax.lax.stop_gradient(
            jnp.concatenate([jnp.ravel(own) for own in leaves], dtype=float)
        )

    def reported(self, result: _T, notes: Numeric) -> tuple[_T, Numeric]:
        """`result` after any error or warnings, and the steps of all the turns."""
        notes, count = as_constant(notes), 3 * len(self.faults)
        faults, rest = notes[:, 2 : 2 + count].reshape(len(notes), -1, 3), notes[:, 2 + count :]
        result = self._unless_failed(result, faults) if self.faults else result
        alerts = []
        for alert in self.alerts:
            leaves, tree = jax.tree.flatten(alert)
            size, read = math.prod(alert.raised.shape), []
            for like in leaves:
                own, rest = rest[:, :size], rest[:, size:]
                read.append(own.T.reshape(*like.shape, len(notes)).astype(like.dtype))
            keys = _keys_for(alert)
            write = About((alert.write, self.names, keys), _located)
            alerts.append(jax.tree.unflatten(tree, read).first_of(keys[1], write))
        return announce(result, alerts), notes[:, 1].sum().astype(int)

    def _unless_failed(self, result: _T, faults: Numeric) -> _T:
        """`faults` has for each turn and fault: whether it is due, its index and its element."""
        flat = faults.reshape(-1, 3).astype(int)
        failed, first = flat[:, 0].any(), flat[:, 0].argmax()
        messages = _Messages(self.names, [own.messages for _, own in self.faults], len(faults))
        code = namespace(flat).where(failed, messages.code(first, *flat[first, 1:]), 0)
        if is_traced(code) or failing_as_nan.value:
            return failing_if(result, failed, code, messages)
        if failed:
            raise ValueError(messages[int(code)])
        return result


class _Messages:
    """Of each fault in each turn, by one number."""

    def __init__(self, names: Names, each: list[Any], turns: int) -> None:
        self._names, self._each, self._turns = names, each, turns
        self._sizes = max(map(len, each)), len(names.titles)

    def __len__(self) -> int:
        """A loop around this one leaves room for so many."""
        return self._turns * len(self._each) * math.prod(self._sizes)

    def code(self, fault: Numeric, index: Numeric, element: Numeric) -> Numeric:
        """`fault` counts through all the turns."""
        return (fault * self._sizes[0] + index) * self._sizes[1] + element

    def __getitem__(self, code: int) -> str:
        rest, element = divmod(code, self._sizes[1])
        rest, index = divmod(rest, self._sizes[0])
        turn, fault = divmod(rest, len(self._each))
        return f"{self._names.place(element, turn)}: {self._each[fault][index]}"


def _keys_for(alert: Alert) -> tuple[str, str]:
    """Of the facts for its element and its turn. One from a loop within this has its own."""
    suffix = "_outer" * sum(name.startswith("turn") for name in alert.facts)
    return f"element{suffix}", f"turn{suffix}"


def _located(subject: Any, member: str, **facts: Any) -> str:
    write, names, keys = subject
    element, turn = (int(facts.pop(key)) for key in keys)
    return f"{names.place(element, turn)}: {write(member, **facts)}"
