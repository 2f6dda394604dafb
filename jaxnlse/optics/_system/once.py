"""One pass along a list, element by element. It needs no loop, and may stop within a fibre."""

import contextlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..._support.alerts import announce
from ..._support.aliases import Array
from ..._support.checks import failing_as_nan
from ..._support.host import hosted, library_of
from ..._support.members import along
from ..._support.partial import concluded
from .._light.light import members_of
from .._results.propagation import Propagation
from .line import Line
from .located import Gathering, naming
from .route import joined_routes
from .rows import WATCHED_IN_FIBRES, WATCHED_ONCE, Passage, Rows, grid_error_in, steps_in
from .watch import Watch, alerts_for, with_cost


def along_fibers(line: Line, nz: int, progress: bool) -> Propagation:
    """Nothing but fibres, which are watched as a whole."""
    pulse = line.pulse
    rows = Rows(pulse, line.lengths_m, nz - 1, WATCHED_IN_FIBRES, by_length=False)

    def within(index: int) -> AbstractContextManager[Any]:
        note = f"This is in elements[{index}], where z counts from its own start."
        return naming("", note) if len(line.parts) > 1 else contextlib.nullcontext()

    def checked(field: Array, passages: list[Passage]) -> Array:
        each = [passage.watched for passage in passages]
        seen = library_of(each).concatenate(each, rows.axis)
        route = joined_routes(list(line.routes(rows, passages).values()), pulse.grid)
        alerts = alerts_for(seen, pulse.grid, route, polarized=pulse.polarized)
        return announce(field, with_cost(alerts, line, grid_error_in(passages, members_of(pulse))))

    return _once(line, rows, within, checked, progress)


def along_elements(line: Line, nz: int, progress: bool) -> Propagation:
    """Any list in a plain call, with the rows and the checks of a link's one span."""
    gathering, rows = Gathering(line), Rows(line.pulse, line.lengths_m, nz - 1, WATCHED_ONCE)

    def checked(field: Array, passages: list[Passage]) -> Array:
        alerts = Watch(line, line.routes(rows, passages)).in_a_lone_pass(passages)
        return announce(field, [*gathering.findings, *map(gathering.located, alerts)])

    return _once(line, rows, gathering.within, checked, progress)


def _once(
    line: Line,
    rows: Rows,
    within: Callable[[int], AbstractContextManager[Any]],
    checked: Callable[[Array, list[Passage]], Array],
    progress: bool,
) -> Propagation:
    first = hosted(line.pulse.field)

    def result_of(passages: list[Passage]) -> Propagation:
        is_whole = len(passages) == len(line.parts) and passages[-1].is_whole
        later, z_m = (rows.kept(passages), rows.z_m) if is_whole else _so_far(line, rows, passages)
        field = library_of(first, later).concatenate(
            [along(first, rows.axis, None), later], rows.axis
        )
        # A fibre that stopped before its second row has shown nothing new.
        seen = [done for done in passages if done.is_whole or done.watched.shape[rows.axis] > 1]
        field = checked(field, seen) if seen and not failing_as_nan.value else field
        provenance = line.labels(passages) | {"steps": sum(steps_in(passages))}
        return line.propagation(field, z_m, provenance)

    return concluded(lambda: line.passed(first, 0, rows, within, progress), result_of)


def _so_far(line: Line, rows: Rows, passages: list[Passage]) -> tuple[Array, Any]:
    """The rows that are finished and their z. If there are none, the last light that was seen."""
    axis, last = rows.axis, passages[-1]
    fibers = [passage for passage in passages if passage.element in rows.shares]
    if any(rows.shares[passage.element] for passage in fibers):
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
