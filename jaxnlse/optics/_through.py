"""One pass through one fibre, by the solver."""

from typing import Any

import jax
import jax.numpy as jnp

from .._model.box import Box
from .._simulation.arguments import choose, default_rtol
from .._simulation.control.adaptive import allowed_error
from .._simulation.control.fixed import MAX_STEPS
from .._simulation.solve import observations
from .._support.alerts import announce
from .._support.checks import positive_scalar
from .._tracing.state import is_traced
from ._birefringence import averaging_alert, beats_of, follows_beats, with_own_turns
from ._equation import WORDING, Polarization, translated
from ._fiber import Fiber, traced_unit_alerts, value_at
from ._gain import unless_running_away
from ._pmd import Realisation
from ._pulse import Pulse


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
) -> tuple[jax.Array, dict[str, Any]]:
    """The rows at `box.x`, which may descend, and their provenance."""
    field, grid, travelled = pulse.field, pulse.grid, box.x - box.x[0]
    if alerts := traced_unit_alerts(fiber):
        field = announce(field, alerts)
    if fiber.gain is not None:
        gamma = value_at(fiber, "gamma_per_w_m", 0.0)
        field = unless_running_away(field, fiber.gain, grid, travelled[-1], gamma)
    beats = beats_of(fiber, grid) if pulse.polarized else None
    followed = follows_beats(fiber, beats, field, steps) if pulse.polarized else None
    polarization = Polarization(followed, pmd) if pulse.polarized else None
    equation, amend, scale = translated(fiber, grid, polarization)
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
    if scale is not None:
        field = jnp.fft.ifft(jnp.fft.fft(field) * scale)
    rows, made = observations(None, field, choices, progress, watch_grid=False, **steps)
    if scale is not None:
        rows = jnp.fft.ifft(jnp.fft.fft(rows) / scale)
    if beats is not None:
        rows = announce(
            rows, [averaging_alert(rows, abs(travelled), fiber, beats, followed, steps["rtol"])]
        )
    return with_own_turns(
        rows, travelled, fiber, grid, followed
    ), choices.stepping.provenance() | made
