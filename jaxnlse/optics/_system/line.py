"""A list of elements with the light that enters it, and one pass along it."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Self, TypeVar

import jax
import numpy as np

from ..._simulation.control.control import Use
from ..._space.box import Box
from ..._support.checks import Numeric
from ..._support.host import hosted, library_of, on_device
from ..._support.members import along, replaced
from ..._support.memory import require_memory
from ..._support.partial import partial_as
from ..._tracing.state import is_traced, is_transformed
from .._elements.coupler import Coupler
from .._elements.element import IN_A_RING, Element
from .._fiber import Fiber
from .._in_band import in_band, moves_in_band
from .._light import members_of
from .._pmd import realisation
from .._pulse import Pulse, folded, single_pulse, typed_key
from .._route import Route, Stretch, route_through
from .._through import steps_for, through
from .parts import Part, by_function, is_users
from .rows import Passage, Rows

_T = TypeVar("_T")

_MOST_PASSES = 10**6
# The fibres' spare rows may take so much memory. Beyond it, compiling is the lesser cost.
_MOST_SPARE_BYTES = 2**27


@dataclasses.dataclass(frozen=True)
class Line:
    pulse: Pulse
    parts: list[Part]
    key: jax.Array | None
    passes: int
    steps: dict[str, Any]  # the solver's options for each fibre
    asked: dict[str, Any]  # the `rtol` or the `step_m` of the whole
    is_backward: bool
    is_ring: bool  # whose `rtol` is for each pass, and whose pulse may drift round the window

    @classmethod
    def of(
        cls,
        pulse: Any,
        parts: list[Part],
        key: Any,
        passes: int,
        rtol: Any,
        step_m: Any,
        *,
        is_backward: bool = False,
        is_ring: bool = False,
    ) -> Self:
        if passes > _MOST_PASSES:
            raise ValueError(
                f"there may be at most {_MOST_PASSES:.0e} spans or round trips, got {passes}"
            )
        fibers = [part for part in parts if isinstance(part, Fiber)]
        shared = 1 if is_ring else passes
        steps = steps_for(fibers, rtol, step_m, shared)
        asked = {"step_m": steps["dx"]}
        if step_m is None:
            asked = {"rtol": steps["rtol"] * max(1, shared * len(fibers))}
        # A user's function may move the derivative to any frequency.
        is_in_band = moves_in_band(single_pulse(pulse)) and not any(map(is_users, parts))
        steps["use"] = Use(is_in_band, passes > 1, is_transformed(), weighs_grid=not is_ring)
        launched = _launched(pulse, parts, key)
        return cls(launched, parts, key, passes, steps, asked, is_backward, is_ring)

    @property
    def length_m(self) -> Numeric:
        return sum((fiber.length_m for fiber in self._fibers.values()), np.float64(0))

    def noted(self, light: _T) -> _T:
        """The same, noted as in band if its derivatives are."""
        return in_band(light) if self.steps["use"].in_band else light

    def rows(
        self, count: int, by_length: bool, watched: tuple[int, int], width: int | None = None
    ) -> Rows:
        """`width` is given for a pass in a loop."""
        lengths = {index: fiber.length_m for index, fiber in self._fibers.items()}
        most_room = _MOST_SPARE_BYTES // (self.pulse.field.nbytes * len(lengths) or 1)
        # Unless it has to share them, a fibre has the same rows at any length.
        if is_transformed() or (width is None and (len(lengths) == 1 or not by_length)):
            most_room = 0
        axis = len(members_of(self.pulse))
        return Rows.of(lengths, count, by_length, watched, axis, width or count, most_room)

    def routes(self, rows: Rows, passages: Sequence[Passage] | None = None) -> dict[int, Route]:
        """Of the rows that are watched in each element, or only of those that were reached."""
        counts = {own.element: own.watched.shape[rows.axis] for own in passages or ()}

        def route(index: int) -> Route:
            if index not in self._fibers:
                return self.route_across(index)
            z = self._box(index, rows).x[rows.within(index)[2][: counts.get(index)]]
            stretch = Stretch(self._fibers[index], z, rows.starts_m[index], z[0])
            return route_through(stretch, self.pulse.grid)

        return {index: route(index) for index in counts or dict(self._in_order)}

    def route_across(self, index: int) -> Route:
        """That of a lumped element."""
        part, grid = self.parts[index], self.pulse.grid
        delays = part._delays_ps(grid) if isinstance(part, Element) else np.zeros(grid.nt)
        delays = -delays if self.is_backward else delays
        return Route({"z": np.full(1, np.nan)}, delays[None], np.zeros(1), {}, {})

    def _box(self, index: int, rows: Rows) -> Box:
        length, grid = self._fibers[index].length_m, self.pulse.grid
        ends = (length, 0) if self.is_backward else (0, length)
        return Box(ends, grid.window_ps, nt=grid.nt, nx=rows.within(index)[0])

    def passed(
        self,
        field: Numeric,
        turn: Any,
        rows: Rows,
        within: Callable[[int], AbstractContextManager[Any]],
        progress: bool = False,
    ) -> list[Passage]:
        """Each element acts `within(its index)`. A plain call's error has the passages so far."""
        passages: list[Passage] = []
        if self.is_backward:  # as an array, the number is no part of a traced program
            turn = (np.full(1, self.passes - 1, np.int32) - turn)[0]
        try:
            for index, part in self._in_order:
                # Its place in the whole run chooses what it draws from the key.
                pulse, place = replaced(self.pulse, field=field), turn * len(self.parts) + index
                with within(index):
                    if isinstance(part, Fiber):
                        passages.append(self._through(index, pulse, place, rows, progress))
                    else:
                        passages.append(self.across(index, self._lumped(part, pulse, place)))
                field = passages[-1].field
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(stopped := getattr(error, "partial", None), Passage):
                passages.append(stopped)
            vars(error)["partial"] = passages if passages and not is_transformed() else None
            raise
        return passages

    def _through(self, index: int, pulse: Pulse, place: Any, rows: Rows, progress: bool) -> Passage:
        fiber, (_, keep, watch) = self._fibers[index], rows.within(index)
        box, pmd = self._box(index, rows), realisation(fiber, pulse.polarized, self.key, place)
        steps = self.steps | {"use": self.steps["use"]._replace(room=rows.room)}

        def passage(result: tuple[Numeric, dict[str, Any]]) -> Passage:
            found, made = hosted(result[0]), result[1]
            good, axis = found.shape[rows.axis], rows.axis
            if rows.room is not None and is_traced(found):
                seen = along(found, axis, watch)
                return Passage(index, along(seen, axis, -1), seen, found, made, has_spare=True)
            last, seen, kept = (along(found, axis, own) for own in (-1, watch[watch < good], keep))
            return Passage(index, last, seen, kept, made, good == box.nx)

        with partial_as(passage):
            return passage(through(fiber, pulse, box, steps, progress, pmd, self.is_ring))

    def _lumped(self, part: Any, pulse: Pulse, place: Any) -> Numeric:
        token = IN_A_RING.set(self.is_ring)
        try:
            if not isinstance(part, Element):
                return by_function(
                    part, replaced(pulse, field=on_device(pulse.field)), self.is_backward
                )
            if self.is_backward:
                return part._undone(pulse)
            key = None if self.key is None else typed_key(self.key)
            key = folded(key, place) if key is not None and part._is_random else None
            return part._applied(pulse, key)
        finally:
            IN_A_RING.reset(token)

    def across(self, index: int, field: Numeric) -> Passage:
        """That of the lumped element which has made this field."""
        field = hosted(field).astype(self.pulse.field.dtype)
        return Passage(index, field, along(field, len(members_of(self.pulse)), None))

    @property
    def _in_order(self) -> list[tuple[int, Part]]:
        return list(enumerate(self.parts))[:: -1 if self.is_backward else 1]

    @property
    def _fibers(self) -> dict[int, Fiber]:
        return {index: part for index, part in self._in_order if isinstance(part, Fiber)}

    def let_out(self, field: jax.Array, passages: Sequence[Passage]) -> jax.Array | None:
        """By the first coupler, in a pass that began with `field`."""
        entering = [field, *(own.field for own in passages)]
        pairs = zip(self.parts, entering, strict=False)
        return next((part._let_out(own) for part, own in pairs if isinstance(part, Coupler)), None)

    def labels(self, passages: Sequence[Passage]) -> dict[str, Any]:
        """The provenance, but for the number of steps."""
        made = [own.provenance for own in passages if own.provenance]
        names = "scheme", "backend"
        return {
            name: " and ".join(dict.fromkeys(own[name] for own in made)) or "none" for name in names
        } | self.asked


def require_rows(pulse: Pulse, rows: int, way_out: str) -> None:
    require_memory(
        rows * pulse.field.nbytes,
        f"the result, {rows} rows for a field of shape {pulse.field.shape},",
        f"{way_out}, or keep less of each member with ensemble",
    )


def _launched(pulse: Pulse, parts: Sequence[Part], key: jax.Array | None) -> Pulse:
    """With all the axes that it will come to have."""
    lumped = [part for part in parts if isinstance(part, Element)]
    if not pulse.polarized and any(part._needs_polarizations for part in lumped):
        pulse = pulse.polarize((1, 0))
    if key is None or members_of(pulse) or not lumped:
        return pulse
    shape = typed_key(key).shape + pulse.field.shape
    field = hosted(pulse.field)
    return replaced(pulse, field=on_device(library_of(field).broadcast_to(field, shape)))
