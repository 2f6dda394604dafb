"""Many passes along a line: tracing one with its checks, looping it, and reporting."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.checks import Numeric, failing_as_nan, spoiled_if
from ..._tracing.program import Program
from .._light import members_of
from .findings import Findings, Names
from .line import Line
from .loop import looped
from .parts import titles_of
from .rows import Passage, steps_in
from .watch import Outlook, looked_at, memory_of

# The checks look at so many rows of each fibre in a lone pass, and in each of several.
_WATCHED_ONCE, _WATCHED_IN_A_PASS = 32, 4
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
    watched = 1 + (_WATCHED_ONCE if line.passes == 1 else _WATCHED_IN_A_PASS)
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
    end = looped(program, state, places, weight, f"{unit}s" if progress else None)
    result = jnp.concatenate([jnp.expand_dims(field, axis), jnp.moveaxis(end.rows, 0, axis)], axis)
    (result, last), steps = findings.reported((result, end.state[2]), end.notes)
    return Repeated(result, last, rows.z_m, traced | {"steps": steps})
