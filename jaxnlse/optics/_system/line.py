"""A list of elements with the light that enters it, and one pass along it."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import jax
import numpy as np

from ..._simulation.arguments import default_rtol
from ..._simulation.checks.noise import Effect
from ..._simulation.control.adaptive import allowed_error
from ..._simulation.control.control import Use
from ..._simulation.control.fixed import MAX_STEPS
from ..._space.box import Box
from ..._support.aliases import Array
from ..._support.checks import failing_as_nan, positive_scalar
from ..._support.host import hosted, library_of, on_device
from ..._support.members import along, replaced
from ..._support.memory import require_memory
from ..._support.partial import concluded
from ..._tracing.state import is_traced, is_transformed
from .._light.in_band import InBand
from .._light.light import is_in_band, members_of
from .._light.pulse import Pulse, folded, single_pulse, typed_key
from .._results.propagation import Propagation
from .parts import IN_A_RING, Found, Function, Guide, Leg, Lumped, Part
from .route import Route
from .rows import Passage, Rows

_MOST_PASSES = 10**6


class Line:
    """In a ring, `rtol` is for each pass, and the pulse may drift round the window."""

    def __init__(
        self,
        pulse: Any,
        parts: list[Part],
        key: jax.Array | None,
        passes: int,
        rtol: Any,
        step_m: Any,
        *,
        is_backward: bool = False,
        is_ring: bool = False,
    ) -> None:
        if passes > _MOST_PASSES:
            raise ValueError(
                f"there may be at most {_MOST_PASSES:.0e} spans or round trips, got {passes}"
            )
        self.parts, self.key, self.passes = parts, key, passes
        self.is_backward, self.is_ring = is_backward, is_ring
        self.order = range(len(parts))[:: -1 if is_backward else 1]
        fibers = {i: part for i in self.order if isinstance(part := parts[i], Guide)}
        self.lengths_m = {i: fiber.length_m for i, fiber in fibers.items()}
        lengths = list(self.lengths_m.values())
        self.steps, self.asked = _steps_for(lengths, rtol, step_m, 1 if is_ring else passes)
        # A user's function may move the derivative to any frequency.
        has_function = any(isinstance(part, Function) for part in parts)
        in_band = is_in_band(single_pulse(pulse)) and not has_function
        self.steps["use"] = Use(in_band, passes > 1, is_transformed(), weighs_grid=not is_ring)
        self.pulse: Pulse = replaced(_launched(pulse, parts, key), _in_band=InBand(in_band))

    def propagation(self, field: Array, later_m: Array, provenance: dict[str, Any]) -> Propagation:
        """The result, for rows that begin with the input and then lie at those distances."""
        pulse, z_m = self.pulse, library_of(later_m).append(np.zeros(1), later_m)
        field, z_m = on_device((field, z_m))
        kind = pulse.polarized, pulse._in_band.holds
        return Propagation(pulse.grid, field, z_m, provenance, *kind)

    def routes(self, rows: Rows, passages: Sequence[Passage] | None = None) -> dict[int, Route]:
        """For each element, the route of its watched rows, or of those that were reached."""
        counts = {passage.element: passage.watched.shape[rows.axis] for passage in passages or ()}
        return {i: self.route(i, rows, counts.get(i)) for i in counts or self.order}

    def route(self, index: int, rows: Rows | None = None, count: int | None = None) -> Route:
        part, grid = self.parts[index], self.pulse.grid
        if isinstance(part, Lumped):
            delays = part._delays_ps(grid) * (-1 if self.is_backward else 1)
            return Route({"z": np.full(1, np.nan)}, delays[None], np.zeros(1), {}, {})
        assert rows is not None
        nx, _, watched = rows.within(index)
        shares = watched[:count] / (nx - 1)
        z = part.length_m * (1 - shares if self.is_backward else shares)
        with failing_as_nan(True):  # the run has checked these values
            return part._route(grid, z, rows.starts_m[index])

    def effect(self, part: Part) -> Effect:
        """What it does to the noise of all the polarisations together. Going backward adds none."""
        effect, count = part._effect(self.pulse.grid), 1 + self.pulse.polarized
        return effect._replace(added=0.0 if self.is_backward else count * effect.added)

    def passed(
        self,
        field: Array,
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
            for index in self.order:
                # Its place in the whole run chooses what it draws from the key.
                pulse, place = replaced(self.pulse, field=field), turn * len(self.parts) + index
                with within(index):
                    if isinstance(part := self.parts[index], Guide):
                        passages.append(self._through(index, part, pulse, place, rows, progress))
                    else:
                        passages.append(self.across(index, self._lumped(part, pulse, place)))
                field = passages[-1].field
        except (Exception, KeyboardInterrupt) as error:
            if isinstance(stopped := getattr(error, "partial", None), Passage):
                passages.append(stopped)
            vars(error)["partial"] = passages if passages and not is_transformed() else None
            raise
        return passages

    def _through(
        self, index: int, fiber: Guide, pulse: Pulse, place: Any, rows: Rows, progress: bool
    ) -> Passage:
        grid, (nx, keep, watch) = pulse.grid, rows.within(index)
        ends = (fiber.length_m, 0) if self.is_backward else (0, fiber.length_m)
        box = Box(ends, grid.window_ps, nt=grid.nt, nx=nx)
        steps = self.steps | {"use": self.steps["use"]._replace(room=rows.room)}
        leg = Leg(box, steps, progress, self.key, place, self.is_ring)

        def passage(result: Found) -> Passage:
            found, made = hosted(result[0]), result[1]
            good, axis = found.shape[rows.axis], rows.axis
            if rows.room is not None and is_traced(found):
                seen = along(found, axis, watch)
                return Passage(index, along(seen, axis, -1), seen, found, made, has_spare=True)
            last, seen, kept = (along(found, axis, at) for at in (-1, watch[watch < good], keep))
            return Passage(index, last, seen, kept, made, good == box.nx)

        return concluded(lambda: fiber._through(pulse, leg), passage)

    def _lumped(self, part: Lumped, pulse: Pulse, place: Any) -> Array:
        token = IN_A_RING.set(self.is_ring)
        try:
            if self.is_backward:
                return part._undone(pulse)
            needs_key = self.key is not None and part._is_random
            return part._applied(pulse, folded(typed_key(self.key), place) if needs_key else None)
        finally:
            IN_A_RING.reset(token)

    def across(self, index: int, field: Array) -> Passage:
        """The passage of the lumped element which has made this field."""
        field = hosted(field).astype(self.pulse.field.dtype)
        return Passage(index, field, along(field, len(members_of(self.pulse)), None))

    def labels(self, passages: Sequence[Passage]) -> dict[str, Any]:
        """The provenance, but for the number of steps."""
        made = [passage.provenance for passage in passages if passage.provenance]
        names = "scheme", "backend"
        return {
            name: " and ".join(dict.fromkeys(entry[name] for entry in made)) or "none"
            for name in names
        } | self.asked


def require_rows(pulse: Pulse, rows: int, way_out: str) -> None:
    require_memory(
        rows * pulse.field.nbytes,
        f"the result, {rows} rows for a field of shape {pulse.field.shape},",
        f"{way_out}, or keep less of each member with ensemble",
    )


def _steps_for(lengths: list[Array], rtol: Any, step_m: Any, passes: int) -> tuple[Any, Any]:
    """The solver's options for each fibre, and the `rtol` or the `step_m` of the whole.

    That `rtol` is for so many passes through all the fibres.
    """
    if step_m is None:
        rtol = allowed_error(default_rtol(None) if rtol is None else rtol)
        each = rtol / max(1, passes * len(lengths))
        return {"rtol": each, "dx": None, "substeps": None}, {"rtol": rtol}
    if rtol is not None:
        raise ValueError("give rtol or step_m, not both: with rtol the solver chooses the steps")
    step_m = positive_scalar(step_m, "step_m")
    if is_traced(step_m, lengths):
        raise ValueError(
            "step_m cannot set the number of steps while it or a fibre's length_m is traced; keep "
            "both plain numbers, or leave step_m out"
        )
    if (longest := passes * max(lengths, default=0)) > MAX_STEPS * step_m:
        raise ValueError(
            f"step_m = {step_m:.3g} would take {longest / step_m:.3g} steps, and the limit is "
            f"{MAX_STEPS:.0e}; raise it, or leave it out"
        )
    return {"rtol": None, "dx": step_m, "substeps": None}, {"step_m": step_m}


def _launched(pulse: Pulse, parts: Sequence[Part], key: jax.Array | None) -> Pulse:
    """The pulse, with all the axes that it will come to have."""
    lumped = [part for part in parts if isinstance(part, Lumped) and not isinstance(part, Function)]
    if not pulse.polarized and any(part._needs_polarizations for part in lumped):
        pulse = pulse.polarize((1, 0))
    if key is None or members_of(pulse) or not lumped:
        return pulse
    shape = typed_key(key).shape + pulse.field.shape
    field = hosted(pulse.field)
    return replaced(pulse, field=on_device(library_of(field).broadcast_to(field, shape)))
