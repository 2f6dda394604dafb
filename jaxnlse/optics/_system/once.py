"""One pass along a list, element by element. It needs no loop, and may stop within a fibre."""

import contextlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.alerts import announce
from ..._support.checks import failing_as_nan
from ..._support.partial import keeping
from ..._tracing.state import is_transformed
from .._light import members_of
from .._propagation import Propagation
from .._route import joined_routes
from .._stopped import checked_partial_as
from .._watch import Cost, alerts_for
from .findings import Findings, Names
from .line import Line
from .parts import naming, titles_of
from .rows import WATCHED_ONCE, Passage, Rows, grid_error_in, steps_in
from .watch import ONE_PASS, looked_at, memory_of

# The checks look at so many rows of each fibre, however many are kept.
_WATCHED = 33, 65


def along_fibers(line: Line, nz: int, progress: bool) -> Propagation:
    """Nothing but fibres, which are watched as a whole."""
    pulse, axis = line.pulse, len(members_of(line.pulse))

    def within(index: int) -> AbstractContextManager[Any]:
        note = f"This is in elements[{index}], where z counts from its own start."
        return naming("", note) if len(line.parts) > 1 else contextlib.nullcontext()

    def checked(field: jax.Array, passages: list[Passage]) -> jax.Array:
        seen = jnp.concatenate([own.watched for own in passages], axis)
        route = joined_routes([own.route for own in passages], pulse.grid)
        cost = Cost(grid_error_in(passages, members_of(pulse)), line.asked.get("rtol"))
        return announce(field, alerts_for(seen, pulse.polarized, pulse.grid, route, cost))

    return _once(line, line.rows(nz - 1, False, _WATCHED), within, checked, progress)


def along_elements(line: Line, nz: int, progress: bool) -> Propagation:
    """Any list in a plain call, with the rows and the checks of a link's one span."""
    findings = Findings(Names(titles_of(line.parts), "span", 1 if line.is_backward else None))

    def checked(field: jax.Array, passages: list[Passage]) -> jax.Array:
        findings.add(looked_at(line, passages, memory_of(line.pulse), ONE_PASS)[1])
        return findings.reported(field, findings.noted(0)[None])[0] if findings.alerts else field

    rows = line.rows(nz - 1, True, (WATCHED_ONCE, WATCHED_ONCE))
    return _once(line, rows, findings.within, checked, progress)


def _once(
    line: Line,
    rows: Rows,
    within: Callable[[int], AbstractContextManager[Any]],
    checked: Callable[[jax.Array, list[Passage]], jax.Array],
    progress: bool,
) -> Propagation:
    pulse = line.pulse

    def result_of(passages: list[Passage]) -> Propagation:
        is_whole = len(passages) == len(line.parts) and passages[-1].is_whole
        later, z_m = (rows.kept(passages), rows.z_m) if is_whole else _so_far(line, rows, passages)
        field = jnp.concatenate([jnp.expand_dims(pulse.field, rows.axis), later], rows.axis)
        # A fibre that stopped before its second row has shown nothing new.
        seen = [own for own in passages if own.is_whole or own.watched.shape[rows.axis] > 1]
        field = checked(field, seen) if seen and not failing_as_nan.value else field
        provenance = line.labels(passages) | {"steps": steps_in(passages)}
        z_m = jnp.concatenate([np.zeros(1), z_m])
        return Propagation(pulse.grid, field, z_m, provenance, pulse.polarized)

    with checked_partial_as(result_of):
        passages = line.passed(pulse.field, 0, rows, within, progress)
        with keeping(lambda: None if is_transformed() else passages):
            return result_of(passages)


def _so_far(line: Line, rows: Rows, passages: list[Passage]) -> tuple[jax.Array, Any]:
    """The rows that are finished and their z. If there are none, the last light that was seen."""
    axis, last = rows.axis, passages[-1]
    fibers = [own for own in passages if own.element in rows.shares]
    if any(rows.shares[own.element] for own in fibers):
        kept, following = rows.kept(passages), last.element + (-1 if line.is_backward else 1)
        # The last row is not one of the result's, or lumped elements have yet to act on it.
        is_spare = not (last.is_whole and following in rows.shares)
        if count := kept.shape[axis] - bool(is_spare and rows.shares[fibers[-1].element]):
            return lax.slice_in_dim(kept, 0, count, axis=axis), rows.z_m[:count]
    if not fibers or fibers[-1].watched.shape[axis] == 1:
        return lax.slice_in_dim(last.watched, 0, 0, axis=axis), np.zeros(0)
    z_m, start = fibers[-1].route.places["z"], rows.starts_m[fibers[-1].element]
    newest = lax.slice_in_dim(fibers[-1].watched, -1, None, axis=axis)
    return newest, start + abs(z_m[-1:] - z_m[0])
