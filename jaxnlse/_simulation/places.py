"""From a place in a run, counted in rows, to the x that a message names."""

import dataclasses
from typing import Self

from .._space.box import Box, is_a_line, row_spacing
from .._support.aliases import Array, Real
from .._tracing.state import is_traced
from .wording import Wording


def x_at(box: Box, place: Real) -> Array:
    return box.x_range[0] + row_spacing(box) * place


def axis_named(box: Box, axis: int) -> str:
    return box.names[0] if is_a_line(box) else f"axis {axis} ({box.names[axis]})"


def at_or_between(first: float, x: float) -> str:
    return f"at x = {x:.6g}" if first == x else f"between x = {first:.6g} and {x:.6g}"


@dataclasses.dataclass(frozen=True)
class RowMessages:
    """For an error from compiled code: a message for each row, whose x goes at `{place}`."""

    template: str
    x_range: tuple[float, float] | None
    nx: int
    wording: Wording

    @classmethod
    def of(cls, box: Box, template: str, wording: Wording) -> Self:
        first, last = box.x_range
        known = None if is_traced(first, last) else (float(first), float(last))
        return cls(template, known, box.nx, wording)

    def __len__(self) -> int:
        return self.nx

    def __getitem__(self, row: int) -> str:
        share = row / (self.nx - 1)
        if self.x_range is None:
            place = self.wording.traced_place.format(row=row, rows=self.nx, share=share)
        else:
            first, last = self.x_range
            place = self.wording.place.format(x=first + (last - first) * share)
        return self.template.format(place=place)
