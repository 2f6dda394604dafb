"""Fixed birefringence, and whether a run follows its beats or averages over them.

The part of the nonlinearity that exchanges power between the axes turns twice in each beat. Far
faster than all else it does nearly nothing, and to follow it would take steps without end.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._space.signals import filtered, spectrum_of
from ..._support.alerts import Alert
from ..._support.aliases import Array, Flag
from ..._support.checks import as_constant, failing_as_nan, namespace, one_operation
from ..._support.host import library_of
from ..._support.numerics.elementary import absolute, any_phasor, power
from ..._support.warnings import PrecisionWarning
from ..._tracing.state import is_traced
from .._light.grid import Grid, offsets_of
from .._light.units import angular
from .dispersion import dispersion_along
from .sheet import Sheet, gamma_at

# Over so many beats they are averaged if their effect is below the second number at first, and a
# warning is due if it comes to the third.
_MANY_BEATS, _SMALL, _TOLERATED = 1e4, 1e-3, 1e-4
# A fixed step follows them if there are so many in each.
_STEPS_A_BEAT = 8
# A mode counts from this share of the strongest one's power.
_LIT = 1e-8


class Beats(NamedTuple):
    """What decides the size of the exchange."""

    rate: Array  # of its turning
    gamma: Array  # the largest at a few places
    betas: Array  # the largest |β| of each mode at those places


def beat_rate(fiber: Sheet, grid: Grid) -> Array | None:
    """The phase that the first axis gains on the second in each metre, at the grid's centre."""
    at_reference = None if fiber.beat_length_m is None else 2 * math.pi / fiber.beat_length_m
    if fiber.dgd_ps_m is None or fiber.reference_nm is None:
        return at_reference
    gained = fiber.dgd_ps_m * (angular(grid.center_nm) - angular(fiber.reference_nm))
    return gained if at_reference is None else at_reference + gained


def beats_of(fiber: Sheet, grid: Grid) -> Beats | None:
    if (rate := beat_rate(fiber, grid)) is None:
        return None
    offsets, places = offsets_of(grid), fiber.length_m * np.linspace(0, 1, 3)
    with failing_as_nan(True):  # the run checks these values
        dispersion = dispersion_along(fiber, grid)
        betas = [dispersion(z).beta(offsets) for z in places]
        gammas = [abs(gamma_at(fiber, grid.center_nm, z=z)) for z in places]
    walk = 0 if fiber.dgd_ps_m is None else absolute(fiber.dgd_ps_m * offsets) / 2
    xp = namespace(betas, gammas, walk)
    sizes = abs(xp.stack(betas)).max(axis=0) + walk
    return Beats(2 * absolute(rate), xp.stack(gammas).max(), sizes)


def follows_beats(fiber: Sheet, beats: Beats | None, field: Array, steps: dict[str, Any]) -> Array:
    """For a field of shape (..., 2, nt), and the solver's options."""
    if beats is None:
        return np.array(True)
    if steps["rtol"] is None:
        return as_constant(_STEPS_A_BEAT * steps["dx"] * beats.rate <= 4 * math.pi * (1 + 1e-12))
    return as_constant(_must_follow(field, beats, fiber.length_m, steps["rtol"]))


def with_birefringence(
    rows: Array, z: Array, fiber: Sheet, grid: Grid, followed: Flag | None
) -> Array:
    """With the phases that the run has left out. `followed` is None for one polarisation."""
    if (rate := beat_rate(fiber, grid)) is None and fiber.dgd_ps_m is None:
        return rows
    xp, dtype = library_of(rows, z, rate, fiber.dgd_ps_m, grid, followed), rows.dtype
    z = xp.asarray(z)[:, None]
    if followed is None and fiber.dgd_ps_m is not None:
        rows = filtered(rows, any_phasor(z * fiber.dgd_ps_m * offsets_of(grid) / 2))
    if rate is not None:
        phases = z * rate / 2
        if followed is not None:
            phases = xp.where(followed, 0, phases[..., None] * np.array([[1], [-1]]))
        rows = rows * any_phasor(phases)
    return rows.astype(dtype)


def averaged_wrongly(
    rows: Array, z: Array, beats: Beats, followed: Any, steps: dict[str, Any]
) -> bool:
    """Whether a finished run is known to be worth redoing, as its light has grown on the way."""
    if is_traced(rows, z, beats, followed, steps["rtol"]) or steps["rtol"] is None or followed:
        return False
    is_affordable = z[-1] * beats.rate <= 4 * math.pi * _MANY_BEATS
    return bool(
        is_affordable and averaging_alert(rows, z, beats, followed, steps["rtol"]).raised.any()
    )


def averaging_alert(rows: Array, z: Array, beats: Beats, followed: Any, rtol: Any) -> Alert:
    error = _error_of_a_run(rows, z, beats)
    raised = ~followed & (error > namespace(rtol).maximum(_TOLERATED, 0 if rtol is None else rtol))
    step = 2 * math.pi / _STEPS_A_BEAT / namespace(beats).maximum(beats.rate, 1e-30)
    return Alert(PrecisionWarning, _write, raised, error=error, step=as_constant(step))


@one_operation
def _must_follow(field: Array, beats: Beats, length: Array, rtol: Array) -> Array:
    ripple, drift = (effect.max(initial=0) for effect in _effects(field, beats))
    is_harmless = (ripple + length * drift < rtol / 10) & (8 * beats.betas.max() < beats.rate)
    return ~(is_harmless | ((ripple < _SMALL) & (length * beats.rate > 4 * math.pi * _MANY_BEATS)))


@one_operation
def _error_of_a_run(rows: Array, z: Array, beats: Beats) -> Array:
    ripples, drifts = _effects(rows, beats)
    return ripples.max(axis=-1) + namespace(drifts, z).trapezoid(drifts, z)


@np.errstate(all="ignore")
def _effects(field: Array, beats: Beats) -> tuple[Array, ...]:
    """The exchange's ripple, and its phase for each metre, as shares of either axis's own field.

    Dispersion may slow its turning, by the β of four waves. Where that could halt it, it may do
    anything.
    """
    xp, powers, (rate, gamma, betas) = namespace(field, beats), power(field), beats
    other, spectrum = powers[..., ::-1, :], spectrum_of(field).sum(axis=-2)
    is_lit = spectrum > _LIT * spectrum.max(axis=-1, keepdims=True)
    slowed = rate - 4 * xp.where(is_lit, betas, 0).max(axis=-1)
    weights = powers / xp.maximum(powers.sum(axis=-1, keepdims=True), np.finfo(powers.dtype).tiny)

    def typical(values: Array) -> Array:
        return xp.sqrt((weights * values**2).sum(axis=-1)).max(axis=-1)

    ripple = typical(2 * gamma / 3 * other)
    drift = typical((gamma / 3) ** 2 * other * (abs(2 * powers - other) + 2 * powers))
    holds = slowed > rate / 2
    return xp.where(holds, ripple / slowed, ripple > 0), xp.where(holds, drift / slowed, 0)


def _write(member: str, error: float, step: float) -> str:
    amount = "any amount" if error >= 1 else f"up to {error:.0e} of the field"
    return (
        f"this run{member} has averaged over the fibre's beats, which may be wrong by {amount}, as "
        f"the light is strong or broad; to follow each beat, pass step_m={step:.2g}"
    )
