"""Many passes along a line: tracing one with its checks, looping it, and reporting."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.checks import Numeric, failing_as_nan, spoiled_if
from ..._support.partial import keeping as keeping_partial
from ..._tracing.program import Program
from ..._tracing.state import is_transformed
from .._light import members_of
from .._stopped import checked_partial_as
from .findings import Findings, Names
from .line import Line
from .loop import Looped, looped
from .parts import titles_of
from .rows import WATCHED_IN_A_PASS, WATCHED_ONCE, Passage, steps_in
from .watch import Outlook, looked_at, memory_of

# A pass's gradient keeps about so many fields for each element and for each row, and these bytes.
_FIELDS_AN_ELEMENT, _FIELDS_A_ROW, _BYTES_AN_ELEMENT = 10, 2, 40_000

# From the field before a pass, what came of each element, and the rows along the way: the rows to
# gather, and what to keep of the last pass.
Keeping = Callable[[jax.Array, list[Passage], jax.Array], tuple[jax.Array, Any]]


class Repeated(NamedTuple):
    field: jax.Array  # the input, and then the rows that were gathered
    last: Any
    z_m: Numeric  # of the rows of one pass
    provenance: dict[str, Any]
    passes: int  # that were made
    leaving: jax.Array  # the last of those


def repeated(
    line: Line,
    unit: str,
    rows_in_a_pass: int,
    keeping: Keeping,
    nothing_yet: Any,
    places: np.ndarray,
    outlook_at: Callable[[jax.Array], Outlook],
    progress: bool,
) -> Repeated:
    """`places` is as for `looped`, and `nothing_yet` is like what is kept of the last pass."""
    names = Names(titles_of(line.parts), unit, line.passes if line.is_backward else None)
    findings, axis, traced = Findings(names), len(members_of(line.pulse)), {}
    watched = WATCHED_ONCE if line.passes == 1 else WATCHED_IN_A_PASS
    rows = line.rows(rows_in_a_pass, True, (watched, watched))

    def turn(argument: Any) -> Any:
        (entering, memory, _), number = argument
        passages = line.passed(entering, number, rows, findings.within)
        field, along = passages[-1].field, rows.kept(passages)
        if memory is not None:
            memory, alerts, runaway = looked_at(line, passages, memory, outlook_at(number))
            findings.add(alerts)
            findings.faults.append(runaway.fault())
            field = spoiled_if(field, runaway.found.any())
        gathered, last = keeping(entering, passages, along)
        traced.update(line.labels(passages))
        notes = findings.noted(steps_in(passages))
        return (field, memory, last), jnp.moveaxis(gathered, axis, 0), notes

    field = jnp.asarray(line.pulse.field)
    state = field, None if failing_as_nan.value else memory_of(line.pulse), nothing_yet
    program = Program(turn, (state, np.int32(0)), free_numbers=True)
    each = field.nbytes * (_FIELDS_AN_ELEMENT + _FIELDS_A_ROW * watched) + _BYTES_AN_ELEMENT
    weight = each * len(line.parts) + field.nbytes * _FIELDS_A_ROW * rows_in_a_pass

    def result_of(end: Looped) -> Repeated:
        later, (leaving, _, last) = jnp.moveaxis(end.rows, 0, axis), end.state
        result, steps = jnp.concatenate([jnp.expand_dims(field, axis), later], axis), 0
        if passes := len(end.notes):
            (result, last), steps = findings.reported((result, last), end.notes)
        return Repeated(result, last, rows.z_m, traced | {"steps": steps}, passes, leaving)

    def of_good_passes(end: Looped) -> Repeated:
        return result_of(end._replace(notes=end.notes[end.notes[:, 0] == 0]))

    with checked_partial_as(of_good_passes):
        end = looped(program, state, places, weight, f"{unit}s" if progress else None)
        with keeping_partial(lambda: None if is_transformed() else end):
            return result_of(end)
