"""The rows of one pass along a list of elements: where they lie, and which are kept."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.aliases import Array, Real
from ..._support.checks import namespace
from ..._support.host import library_of
from ..._support.members import along
from ..._tracing.state import is_traced, is_transformed
from .._light.light import members_of
from .._light.pulse import Pulse

# The checks look at so many rows of each fibre, at the fewest and at the most, its start included:
# where a list has nothing but fibres, in a lone pass of any other, and in each of several passes.
WATCHED_IN_FIBRES, WATCHED_ONCE, WATCHED_IN_A_PASS = (33, 65), (33, 33), (5, 5)
# The fibres' spare rows may take so much memory. Beyond it, compiling is the lesser cost.
_MOST_SPARE_BYTES = 2**27


class Passage(NamedTuple):
    """What came of one element."""

    element: int  # its index in the list
    field: Array  # the field that leaves it
    watched: Array  # the rows that the checks look at
    # Of a fibre: its share of the rows, but for the one at its end, or all that it has room for.
    kept: Any = None
    provenance: dict[str, Any] | None = None  # of a fibre
    is_whole: bool = True  # or its run was stopped, and `field` is its last good row
    has_spare: bool = False  # whether `kept` is all that it has room for

    def new_rows(self, axis: int) -> Array:
        """Those that are watched, but for a fibre's first, which has been seen already."""
        return along(self.watched, axis, slice(self.provenance is not None, None))


def grid_error_in(passages: Sequence[Passage], members: tuple[int, ...]) -> Array:
    """What too few points have cost each member in all the fibres, where that was weighed."""
    errors = (passage.provenance.get("grid_error", 0) for passage in passages if passage.provenance)
    return sum(errors, np.zeros(members))


def steps_in(passages: Sequence[Passage]) -> list[Array]:
    return [passage.provenance["steps"] for passage in passages if passage.provenance]


class Rows:
    """The rows after the first. Each dictionary has an entry for each fibre's index in the list.

    `width` is given for a pass in a loop: as many as `count`, and any spare ones.
    """

    def __init__(
        self,
        pulse: Pulse,
        lengths: dict[int, Array],
        count: int,
        watched: tuple[int, int],
        by_length: bool = True,
        width: int | None = None,
    ) -> None:
        self.watched, self.width = watched, width or count
        self.axis = len(members_of(pulse))  # of the rows, in a field
        shares = _shares(list(lengths.values()), count, by_length)
        self.shares = dict(zip(lengths, shares, strict=True))
        self.starts_m: dict[int, Real] = {}
        start: Real = np.float64(0)
        places = []
        for (index, length), share in zip(lengths.items(), shares, strict=True):
            places.append(start + length * (np.arange(1, share + 1) / max(share, 1)))
            self.starts_m[index], start = start, start + length
        self.z_m: Array = namespace(places).concatenate(places or [np.zeros(count)])

        # If each fibre's run has room for all the rows, its program serves any lengths. A small
        # share has rows between its own for the checks, but never more than this.
        room = max(self.width, 2 * watched[0] - 4)
        fits = room * pulse.field.nbytes * len(lengths) <= _MOST_SPARE_BYTES
        # Unless it has to share them, a fibre has the same rows at any length.
        are_shared = width is not None or (len(lengths) != 1 and by_length)
        self.room = room if are_shared and fits and not is_transformed() else None

    def within(self, index: int) -> tuple[int, slice, np.ndarray]:
        """How many rows a fibre's run has, which of them are kept, and which are watched."""
        share, (fewest, most) = max(self.shares[index], 1), self.watched
        between = math.ceil((fewest - 1) / share)
        last = share * between
        watched = np.linspace(0, last, min(last + 1, most)).round().astype(int)
        return last + 1, slice(between, last, between), watched

    def kept(self, passages: Sequence[Passage], spare: bool = False) -> Array:
        """The rows that are kept. A fibre's last shows what leaves the lumped elements after it.

        With the `spare` ones, there are `width` of them.
        """
        xp, axis = library_of([passage[1:4] for passage in passages]), self.axis
        count = self.width if spare else len(self.z_m)
        fibers = [i for i, passage in enumerate(passages) if passage.element in self.shares]
        if not fibers:
            return xp.repeat(along(passages[-1].field, axis, None), count, axis)
        parts: list[Array] = []
        places: list[int] = []  # among those, of the rows that are wanted
        for i, following in zip(fibers, [*fibers[1:], len(passages)], strict=True):
            passage, start = passages[i], sum(part.shape[axis] for part in parts)
            if (share := self.shares[passage.element]) or passage.has_spare:
                parts += [passage.kept, along(passages[following - 1].field, axis, None)]
                end = start + passage.kept.shape[axis]
                among = self.within(passage.element)[1] if passage.has_spare else slice(None)
                places += [*range(start, end)[among], end] * bool(share)
        whole = xp.concatenate(parts, axis)
        if not passages[fibers[0]].has_spare and count == len(self.z_m):
            return whole
        return along(whole, axis, np.resize(places, count))


def _shares(lengths: list[Array], total: int, by_length: bool) -> list[int]:
    """The last fibre gets a row, and so does every other if there are enough."""
    count = len(lengths)
    bounds = np.arange(count + 1) * total // max(count, 1)
    if count and by_length and not is_traced(lengths):
        places, each = np.cumsum([0, *lengths]), int(total >= count)
        ideal = np.round(total * places / places[-1]).astype(int)
        for i in range(1, count):
            most = total - max(1, each * (count - i))
            bounds[i] = min(max(ideal[i], bounds[i - 1] + each), most)
    return np.diff(bounds).tolist()
