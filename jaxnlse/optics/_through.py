"""One pass through one fibre, by the solver."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._simulation.arguments import Choices, choose, default_rtol
from .._simulation.control.adaptive import allowed_error
from .._simulation.control.fixed import MAX_STEPS
from .._simulation.solve import observations
from .._space.box import Box
from .._support.alerts import announce
from .._support.checks import Numeric, positive_scalar
from .._support.host import as_fixed, hosted, library_of, on_host, rolled
from .._support.members import along, replaced
from .._support.partial import partial_as
from .._support.report import with_axes
from .._tracing.state import is_traced
from ._birefringence import (
    averaged_wrongly,
    averaging_alert,
    beats_of,
    follows_beats,
    with_own_turns,
)
from ._delay import Delay, Response
from ._equation import WORDING, Polarization, translated
from ._fiber import Fiber, gamma_at, traced_unit_alerts
from ._gain import unless_running_away
from ._grid import Grid
from ._light import members_of, middle_of
from ._pmd import Realisation
from ._pulse import Pulse

# Rows and their provenance. If the run is stopped, the error's `partial` is such a pair too.
Found = tuple[Numeric, dict[str, Any]]
DelayOn = Callable[[Grid], Delay]


def steps_for(fibers: list[Fiber], rtol: Any, step_m: Any, passes: int) -> dict[str, Any]:
    """The solver's options for each fibre, if `rtol` is for that many passes through all."""
    if step_m is None:
        rtol = allowed_error(default_rtol(None) if rtol is None else rtol)
        return {"rtol": rtol / max(1, passes * len(fibers)), "dx": None, "substeps": None}
    if rtol is not None:
        raise ValueError("give rtol or step_m, not both: with rtol the solver chooses the steps")
    step_m, lengths = positive_scalar(step_m, "step_m"), [own.length_m for own in fibers]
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
    return {"rtol": None, "dx": step_m, "substeps": None}


def through(
    fiber: Fiber,
    pulse: Pulse,
    box: Box,
    steps: dict[str, Any],
    progress: bool,
    pmd: Realisation | None,
    may_drift: bool,
) -> Found:
    """The rows at `box.x`, which may descend, and their provenance.

    A pulse that `may_drift` round the window, as a laser's does, can lie anywhere in it.
    """

    def solved(pulse: Pulse, delay_on: DelayOn | None) -> Found:
        return _solved(fiber, pulse, box, steps, progress, pmd, delay_on)

    if fiber.raman is None:
        return solved(pulse, None)
    by_parts = pulse.polarized or fiber.pmd_ps_sqrt_km is not None
    response = Response.of(fiber.raman, pulse.grid, by_parts)
    if not response.may_wrap:
        return solved(pulse, response.delay)
    if may_drift:
        shift = pulse.grid.nt // 2 - middle_of(as_fixed(hosted(pulse.power_w)))
        pulse = replaced(pulse, field=rolled(pulse.field, shift))
    response = response.beside(pulse.power_w)

    def as_given(found: Found) -> Found:
        return rolled(found[0], -shift) if may_drift else found[0], found[1]

    with partial_as(as_given):
        if response.needs_two_runs:
            rows, made = _by_kind(functools.partial(solved, pulse), response)
        else:
            rows, made = solved(pulse, response.delay)
    return as_given((announce(rows, response.alerts()), made))


def _by_kind(solved: Callable[[DelayOn], Found], response: Any) -> Found:
    """The members share one equation, so they all run as pulses, and then as periodic signals."""
    is_pulse = response.kinds.is_pulse

    def first(rows: Numeric, count: int) -> Numeric:
        return along(rows, is_pulse.ndim, slice(count))

    def chosen(found: Found) -> Found:
        own = first(alone, found[0].shape[is_pulse.ndim])
        return library_of(own, found[0]).where(with_axes(is_pulse, own), own, found[0]), found[1]

    with partial_as(lambda found: (first(found[0], 1), found[1])):
        alone, _ = solved(functools.partial(response.delay, of_pulses=True))
    with partial_as(chosen):
        return chosen(solved(functools.partial(response.delay, of_pulses=False)))


def _solved(
    fiber: Fiber,
    pulse: Pulse,
    box: Box,
    steps: dict[str, Any],
    progress: bool,
    pmd: Realisation | None,
    delay_on: DelayOn | None,
    must_follow: bool = False,
) -> Found:
    field, grid, travelled = pulse.field, pulse.grid, box.x - box.x[0]
    if alerts := traced_unit_alerts(fiber):
        field = announce(field, alerts)
    loss = fiber.loss_db_per_m
    if fiber.gain is not None or (isinstance(loss, float) and loss < 0):
        gain, gamma = loss if fiber.gain is None else fiber.gain, gamma_at(fiber, grid.center_nm)
        field = unless_running_away(field, gain, grid, travelled[-1], gamma)
    beats = beats_of(fiber, grid) if pulse.polarized else None
    followed = follows_beats(fiber, beats, field, steps) if pulse.polarized else None
    followed = np.True_ if must_follow else followed
    polarization = Polarization(followed, pmd) if pulse.polarized else None

    def posed(box: Box) -> tuple[Choices, Numeric]:
        own = replaced(grid, nt=box.nt)
        equation, amend, scale = translated(fiber, own, polarization, delay_on and delay_on(own))
        choices = choose(
            box,
            scheme=None,
            equation=equation,
            prune=0,
            dtype=None,
            backend="auto",
            rtol=steps["rtol"],
            breakpoints=fiber.breakpoints_m,
            data=field,
            amend=amend,
            wording=WORDING,
            use=steps["use"],
        )
        if not steps["use"].has_derivatives:  # so that a loop's program serves any loss and betas
            choices = choices._replace(stepping=choices.stepping.in_common_form())
        return choices, scale

    choices, scale = posed(box)
    if scale is not None:
        field = _scaled(field, scale)

    def as_light(found: Found) -> Found:
        rows = hosted(found[0])
        count = rows.shape[len(members_of(pulse))]  # with any spare rows, if they are traced
        z = travelled[np.minimum(np.arange(count), box.nx - 1)]
        if scale is not None:
            rows = _scaled(rows, 1 / scale)
        if beats is not None:
            rows = announce(rows, [averaging_alert(rows, abs(z), beats, followed, steps["rtol"])])
        made = choices.stepping.provenance() | found[1]
        return with_own_turns(rows, z, fiber, grid, followed), made

    with partial_as(as_light):
        options = {"watch_grid": False, "regridded": lambda own: posed(own)[0], **steps}
        found = observations(None, field, choices, progress, **options)
    if beats is not None and averaged_wrongly(found[0], abs(travelled), beats, followed, steps):
        return _solved(fiber, pulse, box, steps, progress, pmd, delay_on, must_follow=True)
    return as_light(found)


@on_host
def _scaled(field: Numeric, factors: Numeric) -> Numeric:
    fft = library_of(field).fft
    return fft.ifft(fft.fft(field) * factors).astype(field.dtype)
