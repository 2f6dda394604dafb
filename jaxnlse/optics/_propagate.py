"""Sending a pulse through fibres."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box
from .._simulation.arguments import choose, rtol_or_default
from .._simulation.control.adaptive import allowed_error
from .._simulation.solve import observations
from .._support.alerts import announce
from .._support.checks import Numeric, failing_as_nan, is_traced, show, whole_number
from .._support.memory import require_memory
from .._support.precision import promotes_like_numpy
from ._dispersion import beta_of
from ._equation import translated
from ._fiber import Fiber, is_tapered, single_fiber, value_at
from ._grid import Grid
from ._propagation import Propagation
from ._pulse import Pulse, single_pulse
from ._tables import Table
from ._watch import TABLES, Course, alerts_for

_DEFAULT_RTOL = 1e-6
# The checks look at so many rows of each fibre, however many are kept.
_FEWEST_ROWS, _MOST_WATCHED = 32, 65


@promotes_like_numpy
def propagate(
    pulse: Pulse,
    fiber: Fiber | Sequence[Fiber],
    *,
    nz: int = 201,
    rtol: Any = _DEFAULT_RTOL,
    progress: bool = False,
) -> Propagation:
    """Solve the generalized nonlinear Schrödinger equation, keeping the field at `nz` places.

    A `ResolutionWarning` tells of light that reaches the window's edge, the ends of the grid's
    frequencies or zero frequency, or that lies outside a table. It is given under `jit`, `vmap`
    and `grad` too.

    Args:
        pulse: What is launched. Its leading axes are an ensemble.
        fiber: One, or a list that is passed in turn. Each gets an equal share of the rows.
        nz: Rows to keep, both ends included.
        rtol: The steps' errors, summed over the run, stay below this share of the field. An
            instability can amplify them beyond it. In single precision the default is 1e-4.
        progress: Draw a bar for each fibre, and let Ctrl-C stop the run.
    """
    grid, fibers, nz = single_pulse(pulse).grid, _listed(fiber), whole_number(nz, "nz", 2)
    require_memory(
        nz * pulse.field.nbytes,
        f"the result, {nz} rows for a field of shape {pulse.field.shape},",
        "lower nz, or keep less of each member with ensemble",
    )
    if not is_traced(rtol) and np.ndim(rtol) == 0 and rtol == _DEFAULT_RTOL:
        rtol = rtol_or_default(None, None, dx=None, substeps=None, rtol=None)
    bounds = np.arange(len(fibers) + 1) * (nz - 1) // len(fibers)

    kept, watched, places, made = [pulse.field[..., None, :]], [], [np.zeros(1)], []
    courses: list[Course] = []
    field, start = pulse.field, np.float64(0)
    for own, share in zip(fibers, np.diff(bounds).tolist(), strict=True):
        between = math.ceil(_FEWEST_ROWS / max(share, 1))
        box = Box((0, own.length_m), grid.window_ps, nt=grid.nt, nx=max(share, 1) * between + 1)
        rows, provenance = _through(own, field, grid, box, rtol, len(fibers), progress)
        keep, watch = slice(between, share * between + 1, between), _watched(box.nx)
        kept.append(rows[..., keep, :])
        places.append(start + box.x[keep])
        watched.append(rows[..., watch, :])
        courses.append(_course(own, grid, box.x[watch], start))
        made.append(provenance)
        field, start = rows[..., -1, :], start + own.length_m

    result = jnp.concatenate(kept, axis=-2)
    if not failing_as_nan.value:
        course = jax.tree.map(lambda *own: jnp.concatenate(own), *courses)
        result = announce(result, alerts_for(jnp.concatenate(watched, axis=-2), grid, course))
    provenance = {
        name: " and ".join(dict.fromkeys(own[name] for own in made))
        for name in ("scheme", "backend")
    }
    numbers = {"rtol": made[0]["rtol"] * len(fibers), "steps": sum(own["steps"] for own in made)}
    return Propagation(grid, result, jnp.concatenate(places), provenance | numbers)


def _watched(rows: int) -> np.ndarray:
    return np.linspace(0, rows - 1, min(rows, _MOST_WATCHED)).round().astype(int)


def _listed(fiber: Any) -> list[Fiber]:
    fibers = list(fiber) if isinstance(fiber, list | tuple) else [fiber]
    if not fibers:
        raise ValueError(f"fiber must be a Fiber or a list of at least one, got {show(fiber)}")
    return [single_fiber(own) for own in fibers]


def _through(
    fiber: Fiber, field: jax.Array, grid: Grid, box: Box, rtol: Any, count: int, progress: bool
) -> tuple[jax.Array, dict[str, Any]]:
    """`rtol` is for all of `count` fibres."""
    equation, filters, scale = translated(fiber, grid)
    rtol = allowed_error(rtol) / count
    choices = choose(
        box,
        scheme=None,
        equation=equation,
        prune=0,
        dtype=None,
        backend="auto",
        rtol=rtol,
        filters=filters,
    )
    if scale is not None:
        field = jnp.fft.ifft(jnp.fft.fft(field) * scale)
    rows, steps = observations(
        None, field, choices, progress, watch_grid=False, dx=None, substeps=None, rtol=rtol
    )
    return rows if scale is None else jnp.fft.ifft(
        jnp.fft.fft(rows) / scale
    ), choices.provenance() | steps


def _course(fiber: Fiber, grid: Grid, z: Numeric, start: Numeric) -> Course:
    offsets = 2 * np.pi * (np.arange(grid.nt) - grid.nt // 2) / grid.window_ps

    def slowness(z: Numeric) -> jax.Array:
        return (
            jnp.gradient(jnp.asarray(beta_of(fiber, z, grid.center_nm, offsets)))
            * grid.window_ps
            / (2 * np.pi)
        )

    with failing_as_nan(True):  # the run has checked these values
        per_metre = jax.vmap(slowness)(z) if is_tapered(fiber) else slowness(0.0)
    own = fiber.effective_index, value_at(fiber, "loss_db_per_m", 0.0), fiber.area_um2
    ranges = {
        name: jnp.broadcast_to(
            jnp.asarray(
                table.wavelength_nm[np.array([0, -1])] if isinstance(table, Table) else [0, np.inf]
            ),
            (len(z), 2),
        )
        for name, table in zip(TABLES, own, strict=True)
    }
    return Course(start + z, jnp.diff(z, prepend=0.0)[:, None] * per_metre, ranges)
