"""Sending a pulse through fibres."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box
from .._simulation.arguments import choose, default_rtol
from .._simulation.control.adaptive import allowed_error
from .._simulation.control.fixed import MAX_STEPS
from .._simulation.solve import observations
from .._support.alerts import announce
from .._support.checks import failing_as_nan, positive_scalar, show, whole_number
from .._support.members import replaced
from .._support.memory import require_memory
from .._tracing.promotion import promotes_like_numpy
from .._tracing.state import is_traced
from ._birefringence import averaging_alert, beats_of, follows_beats, with_own_turns
from ._equation import WORDING, Polarization, translated
from ._fiber import Fiber, single_fiber, traced_unit_alerts
from ._in_band import in_band, moves_in_band
from ._pmd import Realisation, realisation
from ._propagation import Propagation
from ._pulse import Pulse, single_pulse
from ._route import Stretch, route_of
from ._watch import alerts_for

# The checks look at so many rows of each fibre, however many are kept.
_FEWEST_ROWS, _MOST_WATCHED = 32, 65


@promotes_like_numpy
def propagate(
    pulse: Pulse,
    fiber: Fiber | Sequence[Fiber],
    *,
    nz: int = 201,
    rtol: Any = None,
    step_m: float | None = None,
    key: jax.Array | None = None,
    progress: bool = False,
) -> Propagation:
    """Solve the generalized nonlinear Schrödinger equation, keeping the field at `nz` places.

    A `ResolutionWarning` tells of light that reaches the window's edge, the ends of the grid's
    frequencies or zero frequency, or that lies outside a table. A `PrecisionWarning` tells of a
    table that fixes the dispersion poorly. Both are given under `jit`, `vmap` and `grad` too.

    Args:
        pulse: What is launched. Its leading axes are an ensemble.
        fiber: One, or a list that is passed in turn. Each gets an equal share of the rows.
        nz: Rows to keep, both ends included.
        rtol: The steps' errors, summed over the run, stay below this share of the field. An
            instability can amplify them beyond it. The default is 1e-6, and 1e-4 in single
            precision. A derivative is right to 100 times that, or comes with a `StepWarning`.
        step_m: Instead of `rtol`, the largest step allowed. It shrinks to divide the spacing of
            the rows, and a `StepWarning` tells if it is too long.
        key: For a fibre with `pmd_ps_sqrt_km`, the random key that chooses its realisation.
        progress: Draw a bar for each fibre, and let Ctrl-C stop the run.
    """
    grid, fibers, nz = single_pulse(pulse).grid, _listed(fiber), whole_number(nz, "nz", 2)
    require_memory(
        nz * pulse.field.nbytes,
        f"the result, {nz} rows for a field of shape {pulse.field.shape},",
        "lower nz, or keep less of each member with ensemble",
    )
    steps = _steps(fibers, rtol, step_m) | {"in_band": moves_in_band(pulse)}
    bounds = np.arange(len(fibers) + 1) * (nz - 1) // len(fibers)

    row = (slice(None),) * (1 + pulse.polarized)  # the axes of one
    kept, watched, places, made = [pulse.field[..., None, *row]], [], [np.zeros(1)], []
    stretches = []
    launched, start = pulse, np.float64(0)
    for index, (own, share) in enumerate(zip(fibers, np.diff(bounds).tolist(), strict=True)):
        between = math.ceil(_FEWEST_ROWS / max(share, 1))
        box = Box((0, own.length_m), grid.window_ps, nt=grid.nt, nx=max(share, 1) * between + 1)
        try:
            pmd = realisation(own, pulse.polarized, key, index)
            rows, provenance = _through(own, launched, box, steps, progress, pmd)
        except (TypeError, ValueError) as error:
            if len(fibers) > 1:
                error.add_note(f"This is in fiber[{index}], where z counts from its own start.")
            raise
        keep, watch = slice(between, share * between + 1, between), _watched(box.nx)
        kept.append(rows[..., keep, *row])
        places.append(start + box.x[keep])
        watched.append(rows[..., watch, *row])
        stretches.append(Stretch(own, box.x[watch], start))
        made.append(provenance)
        launched = replaced(pulse, field=rows[..., -1, *row])
        start = start + own.length_m

    result = jnp.concatenate(kept, axis=-1 - len(row))
    if not failing_as_nan.value:
        seen, route = jnp.concatenate(watched, axis=-1 - len(row)), route_of(stretches, grid)
        result = announce(result, alerts_for(seen, pulse.polarized, grid, route))
    provenance = {
        name: " and ".join(dict.fromkeys(own[name] for own in made))
        for name in ("scheme", "backend")
    }
    numbers = {"rtol": made[0]["rtol"] * len(fibers)} if step_m is None else {"step_m": steps["dx"]}
    numbers["steps"] = sum(own["steps"] for own in made)
    z_m = jnp.concatenate(places)
    return in_band(Propagation(grid, result, z_m, provenance | numbers, pulse.polarized), pulse)


def _steps(fibers: list[Fiber], rtol: Any, step_m: Any) -> dict[str, Any]:
    """The solver's options for each fibre."""
    if step_m is None:
        rtol = allowed_error(default_rtol(None) if rtol is None else rtol)
        return {"rtol": rtol / len(fibers), "dx": None, "substeps": None}
    if rtol is not None:
        raise ValueError("give rtol or step_m, not both: with rtol the solver chooses the steps")
    step_m, lengths = positive_scalar(step_m, "step_m"), [own.length_m for own in fibers]
    if is_traced(step_m, lengths):
        raise ValueError(
            "step_m cannot set the number of steps while it or a fibre's length_m is traced; keep "
            "both plain numbers, or leave step_m out"
        )
    if max(lengths) > MAX_STEPS * step_m:
        raise ValueError(
            f"step_m = {step_m:.3g} would take {max(lengths) / step_m:.3g} steps, and the limit is "
            f"{MAX_STEPS:.0e}; raise it, or leave it out"
        )
    return {"rtol": None, "dx": step_m, "substeps": None}


def _watched(rows: int) -> np.ndarray:
    return np.linspace(0, rows - 1, min(rows, _MOST_WATCHED)).round().astype(int)


def _listed(fiber: Any) -> list[Fiber]:
    fibers = list(fiber) if isinstance(fiber, list | tuple) else [fiber]
    if not fibers:
        raise ValueError(f"fiber must be a Fiber or a list of at least one, got {show(fiber)}")
    return [single_fiber(own) for own in fibers]


def _through(
    fiber: Fiber,
    pulse: Pulse,
    box: Box,
    steps: dict[str, Any],
    progress: bool,
    pmd: Realisation | None,
) -> tuple[jax.Array, dict[str, Any]]:
    field, grid = pulse.field, pulse.grid
    if alerts := traced_unit_alerts(fiber):
        field = announce(field, alerts)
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
    )
    if scale is not None:
        field = jnp.fft.ifft(jnp.fft.fft(field) * scale)
    rows, made = observations(None, field, choices, progress, watch_grid=False, **steps)
    if scale is not None:
        rows = jnp.fft.ifft(jnp.fft.fft(rows) / scale)
    if beats is not None:
        rows = announce(rows, [averaging_alert(rows, box.x, fiber, beats, followed, steps["rtol"])])
    return with_own_turns(rows, box.x, fiber, grid, followed), choices.stepping.provenance() | made
