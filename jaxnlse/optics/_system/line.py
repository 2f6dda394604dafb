"""A list of elements with the light that enters it, and one pass along it."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.box import Box
from ..._simulation.control.control import Use
from ..._support.checks import Numeric, namespace
from ..._support.members import replaced
from ..._support.memory import require_memory
from ..._tracing.state import is_traced, is_transformed
from .._elements.coupler import Coupler
from .._elements.element import Element
from .._fiber import Fiber
from .._in_band import in_band, moves_in_band
from .._light import members_of
from .._pmd import realisation
from .._pulse import Pulse, folded, single_pulse, typed_key
from .._route import Route, Stretch, route_through
from .._through import steps_for, through
from .parts import Part, by_function, is_users

_T = TypeVar("_T")

_MOST_PASSES = 10**7


class Passage(NamedTuple):
    """What came of one element."""

    element: int  # its index in the list
    field: jax.Array  # that leaves it
    watched: jax.Array  # the rows that the checks look at
    route: Route  # of those
    kept: Numeric = None  # of a fibre: its share of the rows, but for the one at its end
    provenance: dict[str, Any] | None = None


class Rows(NamedTuple):
    kept: int  # in one pass, after the first
    by_length: bool
    watched: tuple[int, int]  # the fewest and the most in each fibre, its start included

    def shared(self, lengths: list[Numeric]) -> list[int]:
        """The last fibre gets a row, and so does every other if there are enough."""
        count, total = len(lengths), self.kept
        bounds = np.arange(count + 1) * total // max(count, 1)
        if count and self.by_length and not is_traced(lengths):
            places, each = np.cumsum([0, *lengths]), int(total >= count)
            ideal = np.round(total * places / places[-1]).astype(int)
            for i in range(1, count):
                most = total - max(1, each * (count - i))
                bounds[i] = min(max(ideal[i], bounds[i - 1] + each), most)
        return np.diff(bounds).tolist()


@dataclasses.dataclass(frozen=True)
class Line:
    pulse: Pulse
    parts: list[Part]
    key: jax.Array | None
    passes: int
    steps: dict[str, Any]  # the solver's options for each fibre
    asked: dict[str, Any]  # the `rtol` or the `step_m` of the whole
    is_backward: bool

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
        rtol_is_for_all: bool = True,
    ) -> Self:
        if passes > _MOST_PASSES:
            raise ValueError(
                f"there may be at most {_MOST_PASSES:.0e} spans or round trips, got {passes}"
            )
        fibers = [part for part in parts if isinstance(part, Fiber)]
        shared = passes if rtol_is_for_all else 1
        steps = steps_for(fibers, rtol, step_m, shared)
        asked = {"step_m": steps["dx"]}
        if step_m is None:
            asked = {"rtol": steps["rtol"] * max(1, shared * len(fibers))}
        # A user's function may move the derivative to any frequency.
        is_in_band = moves_in_band(single_pulse(pulse)) and not any(map(is_users, parts))
        steps["use"] = Use(is_in_band, passes > 1, is_transformed())
        key = None if key is None else typed_key(key)
        return cls(_launched(pulse, parts, key), parts, key, passes, steps, asked, is_backward)

    @property
    def length_m(self) -> Numeric:
        return sum((fiber.length_m for fiber in self._fibers.values()), np.float64(0))

    def noted(self, light: _T) -> _T:
        """The same, noted as in band if its derivatives are."""
        return in_band(light) if self.steps["use"].in_band else light

    def passed(
        self,
        field: jax.Array,
        turn: Any,
        rows: Rows,
        within: Callable[[int], AbstractContextManager[Any]],
        progress: bool = False,
    ) -> list[Passage]:
        """Each element acts `within(its index)`."""
        shares, passages, start = self._shares(rows), [], np.float64(0)
        turn = self.passes - 1 - turn if self.is_backward else turn
        for index, part in self._in_order:
            pulse, place = replaced(self.pulse, field=field), turn * len(self.parts) + index
            with within(index):
                if isinstance(part, Fiber):
                    where = _Where(index, place, start, shares[index], rows.watched)
                    passages.append(self._through(part, pulse, where, progress))
                    start = start + part.length_m
                else:
                    passages.append(self._across(part, pulse, index, place))
            field = passages[-1].field
        return passages

    def _through(self, fiber: Fiber, pulse: Pulse, where: "_Where", progress: bool) -> Passage:
        (index, place, start, share, (fewest, most)), grid = where, pulse.grid
        between = math.ceil((fewest - 1) / max(share, 1))
        ends = (fiber.length_m, 0) if self.is_backward else (0, fiber.length_m)
        box = Box(ends, grid.window_ps, nt=grid.nt, nx=max(share, 1) * between + 1)
        pmd = realisation(fiber, pulse.polarized, self.key, place)
        rows, made = through(fiber, pulse, box, self.steps, progress, pmd)
        axis = len(members_of(pulse))
        watch = np.linspace(0, box.nx - 1, min(box.nx, most)).round().astype(int)
        route = route_through(Stretch(fiber, box.x[watch], start, box.x[0]), grid)
        kept = jax.lax.slice_in_dim(rows, between, max(share, 1) * between, between, axis)
        last, watched = rows[(slice(None),) * axis + (-1,)], jnp.take(rows, watch, axis)
        return Passage(index, last, watched, route, kept, made)

    def _across(self, part: Any, pulse: Pulse, index: int, place: Any) -> Passage:
        delays = np.zeros(pulse.grid.nt)
        if not isinstance(part, Element):
            field = by_function(part, pulse, self.is_backward)
        elif self.is_backward:
            field, delays = part._undone(pulse), -part._delays_ps(pulse.grid)
        else:
            key = None if self.key is None else folded(self.key, place)
            field, delays = part._applied(pulse, key), part._delays_ps(pulse.grid)
        route, field = (
            Route({"z": np.full(1, np.nan)}, delays[None], np.zeros(1), {}, {}),
            field.astype(pulse.field.dtype),
        )
        return Passage(index, field, jnp.expand_dims(field, len(members_of(pulse))), route)

    def kept_rows(self, passages: Sequence[Passage], rows: Rows) -> jax.Array:
        """A fibre's last shows what leaves the lumped elements that follow it."""
        axis, shares, kept = len(members_of(self.pulse)), self._shares(rows), []
        if not (fibers := [i for i, own in enumerate(passages) if own.element in shares]):
            return jnp.repeat(jnp.expand_dims(passages[-1].field, axis), rows.kept, axis)
        for own, following in zip(fibers, [*fibers[1:], len(passages)], strict=True):
            if shares[passages[own].element]:
                kept += [passages[own].kept, jnp.expand_dims(passages[following - 1].field, axis)]
        return jnp.concatenate(kept, axis)

    def places_m(self, rows: Rows) -> Numeric:
        """How far the light has come at each of those."""
        places, start = [], np.float64(0)
        for index, share in self._shares(rows).items():
            length = self._fibers[index].length_m
            places.append(start + length * (np.arange(1, share + 1) / max(share, 1)))
            start = start + length
        return namespace(places).concatenate(places or [np.zeros(rows.kept)])

    @property
    def _in_order(self) -> list[tuple[int, Part]]:
        return list(enumerate(self.parts))[:: -1 if self.is_backward else 1]

    @property
    def _fibers(self) -> dict[int, Fiber]:
        return {index: part for index, part in self._in_order if isinstance(part, Fiber)}

    def _shares(self, rows: Rows) -> dict[int, int]:
        shares = rows.shared([fiber.length_m for fiber in self._fibers.values()])
        return dict(zip(self._fibers, shares, strict=True))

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


class _Where(NamedTuple):
    element: int  # its index in the list
    place: Any  # in the whole run
    start_m: Numeric
    share: int
    watched: tuple[int, int]


def steps_in(passages: Sequence[Passage]) -> Numeric:
    return sum(own.provenance["steps"] for own in passages if own.provenance)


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
    return replaced(pulse, field=jnp.broadcast_to(pulse.field, key.shape + pulse.field.shape))
