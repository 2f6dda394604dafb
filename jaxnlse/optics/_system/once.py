"""One pass along a list, element by element. It needs no loop, and may stop within a fibre."""

import contextlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..._support.alerts import announce
from ..._support.checks import Numeric, failing_as_nan
from ..._support.host import hosted, library_of, on_device
from ..._support.members import along
from ..._support.partial import keeping, partial_as
from ..._tracing.state import is_transformed
from .._light import members_of
from .._propagation import Propagation
from .._route import joined_routes
from .._watch import Cost, alerts_for
from .line import Line
from .located import Gathering, Names, located
from .parts import naming, titles_of
from .rows import WATCHED_ONCE, Passage, Rows, grid_error_in, steps_in
from .watch import ONE_PASS, Watch, memory_of

# The checks look at so many rows of each fibre, however many are kept.
_WATCHED = 33, 65


def along_fibers(line: Line, nz: int, progress: bool) -> Propagation:
    """Nothing but fibres, which are watched as a whole."""
    pulse, rows = line.pulse, line.rows(nz - 1, False, _WATCHED)

    def within(index: int) -> AbstractContextManager[Any]:
        note = f"This is in elements[{index}], where z counts from its own start."
        return naming("", note) if len(line.parts) > 1 else contextlib.nullcontext()

    def checked(field: Numeric, passages: list[Passage]) -> Numeric:
        each = [own.watched for own in passages]
        seen = library_of(each).concatenate(each, rows.axis)
        route = joined_routes(list(line.routes(rows, passages).values()), pulse.grid)
        cost = Cost(grid_error_in(passages, members_of(pulse)), line.asked.get("rtol"))
        return announce(field, alerts_for(seen, pulse.polarized, pulse.grid, route, cost))

    return _once(line, rows, within, checked, progress)


def along_elements(line: Line, nz: int, progress: bool) -> Propagation:
    """Any list in a plain call, with the rows and the checks of a link's one span."""
    names = Names(titles_of(line.parts), "span", 1 if line.is_backward else None)
    gathering, rows = Gathering(names), line.rows(nz - 1, True, (WATCHED_ONCE, WATCHED_ONCE))

    def checked(field: Numeric, passages: list[Passage]) -> Numeric:
        watch = Watch.of(line, line.routes(rows, passages))
        _, *alerts = watch.in_one(passages, memory_of(line.pulse), ONE_PASS)[1]
        return announce(field, [*gathering.findings, *(located(own, names) for own in alerts)])

    return _once(line, rows, gathering.within, checked, progress)


def _once(
    line: Line,
    rows: Rows,
    within: Callable[[int], AbstractContextManager[Any]],
    checked: Callable[[Numeric, list[Passage]], Numeric],
    progress: bool,
) -> Propagation:
    pulse, first = line.pulse, hosted(line.pulse.field)

    def result_of(passages: list[Passage]) -> Propagation:
        is_whole = len(passages) == len(line.parts) and passages[-1].is_whole
        later, z_m = (rows.kept(passages), rows.z_m) if is_whole else _so_far(line, rows, passages)
        field = library_of(first, later).concatenate(
            [along(first, rows.axis, None), later], rows.axis
        )
        # A fibre that stopped before its second row has shown nothing new.
        seen = [own for own in passages if own.is_whole or own.watched.shape[rows.axis] > 1]
        field = checked(field, seen) if seen and not failing_as_nan.value else field
        provenance = line.labels(passages) | {"steps": steps_in(passages)}
        z_m = library_of(z_m).append(np.zeros(1), z_m)
        field, z_m = on_device((field, z_m))
        return Propagation(pulse.grid, field, z_m, provenance, pulse.polarized)

    with partial_as(result_of):
        passages = line.passed(first, 0, rows, within, progress)
        with keeping(lambda: None if is_transformed() else passages):
            return result_of(passages)


def _so_far(line: Line, rows: Rows, passages: list[Passage]) -> tuple[Numeric, Any]:
    """The rows that are finished and their z. If there are none, the last light that was seen."""
    axis, last = rows.axis, passages[-1]
    fibers = [own for own in passages if own.element in rows.shares]
    if any(rows.shares[own.element] for own in fibers):
        kept, following = rows.kept(passages), last.element + (-1 if line.is_backward else 1)
        # The last row is not one of the result's, or lumped elements have yet to act on it.
        is_spare = not (last.is_whole and following in rows.shares)
        if count := kept.shape[axis] - bool(is_spare and rows.shares[fibers[-1].element]):
            return along(kept, axis, slice(count)), rows.z_m[:count]
    if not fibers or fibers[-1].watched.shape[axis] == 1:
        return along(last.watched, axis, slice(0)), np.zeros(0)
    index, newest = fibers[-1].element, along(fibers[-1].watched, axis, slice(-1, None))
    z_m = line.routes(rows, fibers[-1:])[index].places["z"]
    return newest, rows.starts_m[index] + abs(z_m[-1:] - z_m[0])
