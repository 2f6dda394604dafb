"""Many turns of one compiled program, such as the spans of a link or a laser's round trips.

A turn takes (state, its number), and gives the next state and a `Turn`.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.aliases import Array, Real
from ..._support.checks import as_constant
from ..._support.host import hosted, on_device
from ..._support.memory import bytes_of
from ..._support.pieces import Work
from ..._support.report import Report, filed
from ..._tracing.compiling.compiled import compiled
from ..._tracing.loops import ready_for_loop
from ..._tracing.program import Program
from .located import Located, earliest, good_turns

# A piece's room does not depend on the number of turns, so that another number needs no compiling.
_BYTES_A_PIECE, _MOST_IN_A_PIECE = 2**22, 1024
# A gradient keeps what each turn needs if it all comes to less, and else does each turn again.
_MOST_BYTES_KEPT = 6e8
# A piece ends once its turns take so many times the steps that they did, as the gain may be running
# away. The host then sees that before the steps have shrunk to a crawl.
_MOST_GROWTH = 2


class Turn(NamedTuple):
    """What one leaves. For several, each has another axis in front."""

    rows: Array  # along a leading axis
    notes: Array  # a vector: whether it has failed, its steps, and whatever its checks saw
    watched: Any = None  # what is seen of the rows that are to be checked on the host


# What the checks find in the turns from that number on.
Judge = Callable[[int, Turn], list[Located]]


class Looped(NamedTuple):
    """In a plain call, these are of the turns that did not fail."""

    state: Any
    rows: Array  # along the leading axis
    turns: int
    steps: Array | np.integer
    report: Report


class TurnsInPieces(Work):
    """`places` has for each row of each turn its place in the result, or −1."""

    def __init__(
        self, turn: Program, state: Any, places: np.ndarray, judge: Judge, unit: str
    ) -> None:
        self.turn, self.state, self.places, self.judge = on_device(turn), state, places, judge
        self.extent, like = (len(places), unit), turn.shapes[1]
        self.rows = np.zeros((places.max() + 1, *like.rows.shape[1:]), like.rows.dtype)
        self.room = int(np.clip(_BYTES_A_PIECE // bytes_of(like), 1, _MOST_IN_A_PIECE))
        self.steps: Array | np.integer = np.int64(0)
        self.most_steps = np.inf
        self.report: Report | None = None

    def piece(self, size: int) -> tuple[Any, Turn, Report | None]:
        state, turns = self._turns(min(size, self.room, len(self.places) - self.done))
        findings, count = self.judge(self.done, turns), len(turns.notes)
        if not any(finding.raised.any() for finding in findings):
            return state, turns, None
        if (good := int(good_turns(findings, count))) < count:
            state, turns = self._turns(good)  # once more, for the state before the turn that failed
        return state, turns, earliest(findings, self.done, good)

    def _turns(self, most: int) -> tuple[Any, Turn]:
        count, state, turns = jax.block_until_ready(
            _piece(self.turn, self.state, self.done, most, self.most_steps, self.room)
        )
        turns = Turn(as_constant(turns.rows), as_constant(turns.notes), hosted(turns.watched))
        return state, jax.tree.map(operator.itemgetter(slice(int(count))), turns)

    def keep(self, found: tuple[Any, Turn, Report | None]) -> int:
        self.state, (rows, notes, _), report = found
        places = self.places[self.done : self.done + len(notes)]
        self.rows[places[places >= 0]] = rows[places >= 0]
        self.done, self.steps = self.done + len(notes), self.steps + notes[:, 1].astype(int).sum()
        self.most_steps = _MOST_GROWTH * float(notes[-1:, 1].sum())
        if report is not None:
            self.report = report if self.report is None else self.report._then(report)
        self.goes_on = self.done < len(self.places) and not (report is not None and report.failed)
        return len(notes)

    def so_far(self) -> Looped:
        rows = self.rows[: self.places[: self.done].max(initial=-1) + 1]
        warnings = (self.report or Report())._only("warning")
        return Looped(self.state, rows, self.done, self.steps, warnings)

    def concluded(self) -> Looped:
        filed((self.report or Report())._only("error"))
        return self.so_far()


@compiled(static=["room"])
def _piece(turn: Program, state: Any, first: Any, most: Any, most_steps: Any, room: int) -> Any:
    def goes_on(carry: Any) -> jax.Array:
        failed, steps = carry[2].notes[jnp.maximum(carry[0] - 1, 0), :2]
        return (carry[0] < most) & (failed == 0) & (steps <= most_steps)

    def once(carry: Any) -> Any:
        done, state, kept = carry
        state, new = turn((state, (first + done).astype(np.int32)))
        write = functools.partial(lax.dynamic_update_index_in_dim, index=done, axis=0)
        return done + 1, state, jax.tree.map(write, kept, new)

    blanks = jax.tree.map(lambda like: jnp.zeros((room, *like.shape), like.dtype), turn.shapes[1])
    return lax.while_loop(goes_on, once, (jnp.array(0, int), state, blanks))


def scanned(turn: Program, state: Any, places: np.ndarray, judge: Judge, weight: float) -> Looped:
    """Under a transformation. A turn's gradient needs about `weight` bytes."""
    count, redoes = len(places), weight * len(places) > _MOST_BYTES_KEPT
    state, turns = _scanned(turn, state, places, int(places.max()) + 1, redoes)
    turns = turns._replace(notes=as_constant(turns.notes))
    findings = judge(0, turns)
    report = earliest(findings, 0, good_turns(findings, count))
    return Looped(state, turns.rows, count, turns.notes[:, 1].sum().astype(int), report)


@compiled(static=["count", "redoes"])
def _scanned(turn: Program, state: Any, places: jax.Array, count: int, redoes: bool) -> Any:
    def once(carry: Any, given: Any) -> Any:
        (state, kept), (number, places) = carry, given
        state, new = (jax.checkpoint(one, prevent_cse=False) if redoes else one)(state, number)
        # Each row that is not wanted goes to a spare place of its own.
        places = jnp.where(places < 0, count + np.arange(len(places)), places)
        return (state, kept.at[places].set(new.rows, unique_indices=True)), new.notes

    def one(state: Any, number: jax.Array) -> Any:
        return turn((state, number))

    like = turn.shapes[1].rows
    start = state, jnp.zeros((count + places.shape[1], *like.shape[1:]), like.dtype)
    numbers = jnp.arange(len(places), dtype=np.int32)
    (state, kept), notes = lax.scan(once, ready_for_loop(start, state, turn), (numbers, places))
    return state, Turn(kept[:count], notes)


class Notes:
    """A turn's small results as one vector, so that its program holds none of their words."""

    def packed(self, errors: list[Array], steps: list[Array], others: Any) -> jax.Array:
        """`errors` has the flag of each check that can fail, and `steps` those of each fibre."""
        leaves, self._tree = jax.tree.flatten(others)
        traced = [leaf for leaf in leaves if isinstance(leaf, jax.Array)]
        self._leaves = [_type_of(leaf) if isinstance(leaf, jax.Array) else leaf for leaf in leaves]
        return _joined(errors, steps, traced)

    def unpacked(self, notes: Array) -> Any:
        """The `others` of several turns, with a first axis for those."""
        leaves, start = [], 2
        for like in self._leaves:
            shape = len(notes), *np.shape(like)
            if isinstance(like, jax.ShapeDtypeStruct):
                columns, start = notes[:, start : start + like.size], start + like.size
                leaves.append(columns.reshape(shape).astype(like.dtype))
            else:
                leaves.append(np.broadcast_to(like, shape))
        return jax.tree.unflatten(self._tree, leaves)


@compiled
def _joined(errors: list[Array], steps: list[Array], others: list[jax.Array]) -> jax.Array:
    """It is one operation, since a turn is traced on every call."""
    failed = jnp.array([raised.any() for raised in errors], bool).any()
    numbers: list[Real] = [failed, 1.0 * sum(steps), *others]
    return lax.stop_gradient(jnp.concatenate(list(map(jnp.ravel, numbers)), dtype=float))


def _type_of(array: jax.Array) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(array.shape, array.dtype)
