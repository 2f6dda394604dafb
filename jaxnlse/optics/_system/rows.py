"""The rows of one pass along a list of elements: where they lie, and which are kept."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ..._support.aliases import Array, Real
from ..._support.checks import namespace
from ..._support.host import library_of
from ..._support.members import along
from ..._tracing.state import is_traced

# The checks of a list look at so many rows of each fibre in a lone pass, and in each of several.
WATCHED_ONCE, WATCHED_IN_A_PASS = 33, 5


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


class Rows(NamedTuple):
    """The rows after the first. Each dictionary has an entry for each fibre's index in the list."""

    z_m: Array
    shares: dict[int, int]
    starts_m: dict[int, Real]
    watched: tuple[int, int]  # the fewest and the most in each fibre, its start included
    axis: int  # of the rows, in a field
    width: int  # of a pass in a loop: as many as `z_m`, and any spare ones
    # If each fibre's run has room for so many, its program serves any share, and so any lengths.
    room: int | None

    @classmethod
    def of(
        cls,
        lengths: dict[int, Array],
        count: int,
        by_length: bool,
        watched: tuple[int, int],
        axis: int,
        width: int,
        most_room: int,
    ) -> Self:
        shares = dict(zip(lengths, _shares(list(lengths.values()), count, by_length), strict=True))
        start: Real = np.float64(0)
        places, starts = [], {}
        for index, length in lengths.items():
            places.append(
                start + length * (np.arange(1, shares[index] + 1) / max(shares[index], 1))
            )
            starts[index], start = start, start + length
        z_m = namespace(places).concatenate(places or [np.zeros(count)])
        # A small share has rows between its own for the checks, but never more than this.
        room = max(width, 2 * watched[0] - 4)
        return cls(z_m, shares, starts, watched, axis, width, room if room <= most_room else None)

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
        if not (
            fibers := [i for i, passage in enumerate(passages) if passage.element in self.shares]
        ):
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
