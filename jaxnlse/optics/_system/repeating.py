"""Many passes along a line: tracing one, looping it, and checking them.

In a plain call NumPy checks the grid, between two pieces. Under a transformation, each pass does.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from ..._support.alerts import after
from ..._support.aliases import Array
from ..._support.checks import failing_as_nan, spoiled_if
from ..._support.host import hosted, library_of, on_device
from ..._support.members import along
from ..._support.partial import keeping as keeping_partial
from ..._support.partial import partial_as
from ..._support.pieces import in_pieces
from ..._support.report import report_of
from ..._tracing.program import Program
from ..._tracing.state import is_transformed
from .._light.light import members_of
from .line import Line
from .located import Gathering, Located
from .loop import Looped, Notes, Turn, TurnsInPieces, scanned
from .rows import WATCHED_IN_A_PASS, WATCHED_ONCE, Passage, Rows, grid_error_in, steps_in
from .watch import Watch, memory_of, watched_in

# A pass's gradient keeps about so many fields for each element and for each row, and these bytes.
_FIELDS_AN_ELEMENT, _FIELDS_A_ROW, _BYTES_AN_ELEMENT = 10, 2, 40_000

# From the field before a pass, what came of each element, and the rows along the way: the rows to
# gather, and what to keep of the last pass.
Keeping = Callable[[Array, list[Passage], Array], tuple[Array, Any]]


class Repeated(NamedTuple):
    field: Array  # the input, and then the rows that were gathered
    last: Any
    z_m: Array  # of the rows of one pass
    provenance: dict[str, Any]
    passes: int  # how many were made
    leaving: Array  # the field after the last of them


def repeated(
    line: Line, count: int, keeping: Keeping, nothing_yet: Any, places: np.ndarray, progress: bool
) -> Repeated:
    """A pass has `count` rows, and `nothing_yet` is like what is kept of the last pass.

    `places` has for each row that a pass gathers its place in the result, or −1. Any beyond
    `count` are spare.
    """
    gathering, notes, labels = Gathering(line), Notes(), {}
    members, is_plain = members_of(line.pulse), not is_transformed()
    watched = WATCHED_ONCE if line.passes == 1 else WATCHED_IN_A_PASS
    rows = Rows(line.pulse, line.lengths_m, count, watched, width=max(count, places.shape[1]))
    watch = None if failing_as_nan.value else Watch(line, line.routes(rows))
    memory: Any = watch and memory_of(line.pulse)

    def turn(argument: Any) -> tuple[Any, Turn]:
        (entering, memory, _), number = argument
        passages = line.passed(entering, number, rows, gathering.within)
        field, findings, seen = passages[-1].field, gathering.findings, None
        gathered, last = keeping(entering, passages, rows.kept(passages, spare=True))
        error = grid_error_in(passages, members)
        if watch and is_plain:
            seen = watched_in(line, passages)
        elif watch:
            memory, alerts = watch.in_one(passages, memory, number)
            findings = [*findings, *map(gathering.located, alerts)]
            field = spoiled_if(field, report_of(alerts).failed)
        labels.update(line.labels(passages))
        errors = [finding.raised for finding in findings if finding.is_error]
        noted = notes.packed(errors, steps_in(passages), (findings, error))
        return (field, memory, last), Turn(jnp.moveaxis(gathered, len(members), 0), noted, seen)

    def judge(first: int, turns: Turn) -> list[Located]:
        nonlocal memory
        findings, errors = notes.unpacked(turns.notes)
        if watch and is_plain:
            numbers = first + np.arange(len(turns.notes))
            memory, alerts = watch.in_each(turns.watched, errors, memory, numbers)
            if not any(finding.raised.any() for finding in (*findings, *alerts)):
                return []
            findings += map(gathering.located, alerts)
        return findings

    field = on_device(line.pulse.field)
    state = field, None if is_plain else memory, on_device(nothing_yet)
    program = Program(turn, (state, np.int32(0)), free_numbers=True)

    def result_of(end: Looped) -> Repeated:
        first, (leaving, _, last) = along(hosted(field), len(members), None), hosted(end.state)
        xp = library_of(first, end.rows)
        whole = xp.concatenate([first, xp.moveaxis(end.rows, 0, len(members))], len(members))
        whole, last = after(end.report, (whole, last))
        return Repeated(whole, last, rows.z_m, labels | {"steps": end.steps}, end.turns, leaving)

    if not is_plain:
        each = field.nbytes * (_FIELDS_AN_ELEMENT + _FIELDS_A_ROW * watched[0]) + _BYTES_AN_ELEMENT
        weight = each * len(line.parts) + field.nbytes * _FIELDS_A_ROW * count
        return result_of(scanned(program, state, places, judge, weight))
    turns = TurnsInPieces(program, state, places, judge, f"{gathering.names.unit}s")
    with partial_as(result_of), keeping_partial(turns.so_far):
        in_pieces(turns, progress)
        return result_of(turns.concluded())
