"""One pass through one fibre, by the solver."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._simulation.arguments import Choices, choose
from ..._simulation.solve import observations
from ..._space.box import Box
from ..._space.outline import middle_of
from ..._space.signals import convolved
from ..._support.alerts import announce
from ..._support.aliases import Array
from ..._support.host import as_fixed, hosted, library_of, on_host, rolled
from ..._support.members import along, replaced
from ..._support.numerics.elementary import absolute
from ..._support.partial import concluded, partial_as
from ..._support.report import with_axes
from ..._tracing.state import is_traced
from .._light.grid import Grid
from .._light.light import members_of
from .._light.pulse import Pulse
from .._system.parts import Found, Leg
from .birefringence import (
    averaged_wrongly,
    averaging_alert,
    beats_of,
    follows_beats,
    with_birefringence,
)
from .delay import Delay, Response
from .equation import WORDING, translated
from .gain import unless_running_away
from .hints import unit_alerts
from .pmd import Realisation, realisation
from .sheet import Sheet, gamma_at, telling_numbers

DelayOn = Callable[[Grid], Delay]

_scaled = on_host(convolved)


def through(fiber: Sheet, pulse: Pulse, leg: Leg) -> Found:
    pmd = realisation(fiber, pulse.polarized, leg.key, leg.place)
    solved, may_drift = functools.partial(_solved, fiber, leg, pmd), leg.may_drift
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

    def run() -> Found:
        if response.needs_two_runs:
            return _by_kind(functools.partial(solved, pulse), response)
        rows, made = solved(pulse, response.delay)
        return announce(rows, response.alerts()), made

    return concluded(run, as_given)


def _by_kind(solved: Callable[[DelayOn], Found], response: Any) -> Found:
    """The members share one equation, so they all run as pulses, and then as periodic signals."""
    is_pulse = response.kinds.is_pulse

    def first(rows: Array, count: int) -> Array:
        return along(rows, is_pulse.ndim, slice(count))

    def chosen(found: Found) -> Found:
        pulses = first(alone, found[0].shape[is_pulse.ndim])
        return library_of(pulses, found[0]).where(
            with_axes(is_pulse, pulses), pulses, found[0]
        ), found[1]

    with partial_as(lambda found: (first(found[0], 1), found[1])):
        alone, _ = solved(functools.partial(response.delay, of_pulses=True))
    with partial_as(chosen):
        return chosen(solved(functools.partial(response.delay, of_pulses=False)))


def _solved(
    fiber: Sheet,
    leg: Leg,
    pmd: Realisation | None,
    pulse: Pulse,
    delay_on: DelayOn | None,
    must_follow: bool = False,
) -> Found:
    field: Array = pulse.field
    grid, box, steps = pulse.grid, leg.box, leg.steps
    travelled = box.x - box.x[0]
    if is_traced(numbers := telling_numbers(fiber)):  # these alerts had to wait for a run
        field = announce(field, unit_alerts(*numbers))
    loss = fiber.loss_db_per_m
    if fiber.gain is not None or (isinstance(loss, float) and loss < 0):
        gain, gamma = loss if fiber.gain is None else fiber.gain, gamma_at(fiber, grid.center_nm)
        field = unless_running_away(field, gain, grid, travelled[-1], gamma)
    beats = beats_of(fiber, grid) if pulse.polarized else None
    followed = follows_beats(fiber, beats, field, steps) | must_follow if pulse.polarized else None

    def posed(box: Box) -> tuple[Choices, Array | None]:
        on_box = replaced(grid, nt=box.nt)
        delay = delay_on and delay_on(on_box)
        equation, amend, scale = translated(fiber, on_box, followed, pmd, delay)
        options = {"rtol": steps["rtol"], "breakpoints": fiber.breakpoints_m, "use": steps["use"]}
        choices = choose(
            box, equation=equation, data=field, amend=amend, wording=WORDING, **options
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
            rows = announce(
                rows, [averaging_alert(rows, absolute(z), beats, followed, steps["rtol"])]
            )
        made = choices.stepping.provenance() | found[1]
        return with_birefringence(rows, z, fiber, grid, followed), made

    with partial_as(as_light):
        options = {"watch_grid": False, "regridded": lambda finer: posed(finer)[0], **steps}
        found = observations(None, field, choices, leg.progress, **options)
    if beats is not None and averaged_wrongly(found[0], abs(travelled), beats, followed, steps):
        return _solved(fiber, leg, pmd, pulse, delay_on, must_follow=True)
    return as_light(found)
