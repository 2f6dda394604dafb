"""One pass through one fibre, by the solver."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box
from .._simulation.arguments import Choices, choose, default_rtol
from .._simulation.control.adaptive import allowed_error
from .._simulation.control.fixed import MAX_STEPS
from .._simulation.solve import observations
from .._support.alerts import announce
from .._support.checks import Numeric, positive_scalar
from .._support.members import replaced
from .._support.partial import partial_as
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
from ._gain import unless_loss_runs_away, unless_running_away
from ._grid import Grid
from ._light import members_of, middle_of
from ._pmd import Realisation
from ._pulse import Pulse
from ._stopped import checked_partial_as

# Rows and their provenance. If the run is stopped, the error's `partial` is such a pair too.
Found = tuple[jax.Array, dict[str, Any]]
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
        shift = pulse.grid.nt // 2 - middle_of(jax.lax.stop_gradient(pulse.power_w))
        pulse = replaced(pulse, field=_rolled(pulse.field, shift))
    response = response.beside(pulse.power_w)

    def as_given(found: Found) -> Found:
        return _rolled(found[0], -shift) if may_drift else found[0], found[1]

    with partial_as(as_given):
        if response.needs_two_runs:
            rows, made = _by_kind(functools.partial(solved, pulse), response)
        else:
            rows, made = solved(pulse, response.delay)
    return as_given((announce(rows, response.alerts()), made))


def _by_kind(solved: Callable[[DelayOn], Found], response: Any) -> Found:
    """The members share one equation, so they all run as pulses, and then as periodic signals."""
    is_pulse = response.kinds.is_pulse

    def first(rows: jax.Array, count: int) -> jax.Array:
        return jax.lax.slice_in_dim(rows, 0, count, axis=is_pulse.ndim)

    def chosen(found: Found) -> Found:
        own = first(alone, found[0].shape[is_pulse.ndim])
        return jnp.where(_for_rows(is_pulse, own), own, found[0]), found[1]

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
    if fiber.gain is not None:
        gamma = gamma_at(fiber, grid.center_nm)
        field = unless_running_away(field, fiber.gain, grid, travelled[-1], gamma)
    elif isinstance(loss := fiber.loss_db_per_m, float) and loss < 0:
        gamma = gamma_at(fiber, grid.center_nm)
        field = unless_loss_runs_away(field, loss, grid, travelled[-1], gamma)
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
        return choices, scale

    choices, scale = posed(box)
    if scale is not None:
        field = jnp.fft.ifft(jnp.fft.fft(field) * scale)

    def as_light(found: Found) -> Found:
        rows, z = found[0], travelled[: found[0].shape[len(members_of(pulse))]]
        if scale is not None:
            rows = jnp.fft.ifft(jnp.fft.fft(rows) / scale)
        if beats is not None:
            rows = announce(rows, [averaging_alert(rows, abs(z), beats, followed, steps["rtol"])])
        made = choices.stepping.provenance() | found[1]
        return with_own_turns(rows, z, fiber, grid, followed), made

    with checked_partial_as(as_light):
        options = {"watch_grid": False, "regridded": lambda own: posed(own)[0], **steps}
        found = observations(None, field, choices, progress, **options)
    if beats is not None and averaged_wrongly(found[0], abs(travelled), beats, followed, steps):
        return _solved(fiber, pulse, box, steps, progress, pmd, delay_on, must_follow=True)
    return as_light(found)


def _rolled(field: jax.Array, shift: jax.Array) -> jax.Array:
    """By so many points for each member."""
    nt = field.shape[-1]
    return jnp.take_along_axis(field, (np.arange(nt) - _for_rows(shift, field)) % nt, axis=-1)


def _for_rows(of_members: Numeric, field: jax.Array) -> Numeric:
    return of_members.reshape(*of_members.shape, *[1] * (field.ndim - of_members.ndim))
