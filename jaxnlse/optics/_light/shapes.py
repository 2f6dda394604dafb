"""Pulses of the usual shapes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.typing import ArrayLike

from ..._support.alerts import Alert, announce
from ..._support.aliases import Array
from ..._support.checks import as_constant, real_scalar
from ..._support.host import library_of, measure
from ..._support.numerics import elementary
from ..._support.numerics.elementary import absolute
from ..._support.warnings import ResolutionWarning
from ..._tracing.promotion import entry_point
from .amplitude import root_of
from .grid import Grid, power_of_two, single_grid
from .pulse import Pulse, unchecked
from .units import angular, duration, energy, not_negative, wavelength

SECH_FWHM = 2 * math.acosh(math.sqrt(2))


class _Shape(NamedTuple):
    """The numbers of a pulse of this shape whose T₀ and peak are 1."""

    amplitude: Callable[[Array], Array]
    fwhm: float
    energy: float
    reach: float  # the time at which the power is 10⁻⁵
    bandwidth: Callable[[Array], Array]  # for a chirp, the Ω at which the spectrum is 10⁻⁸


def _sech(t: Array) -> Array:
    return elementary.sech(t) if isinstance(t, jax.Array) else 1 / np.cosh(t)


def _bell(t: Array) -> Array:
    return library_of(t).exp(-(t**2) / 2)


_SECH = _Shape(_sech, SECH_FWHM, 2, 6.45, lambda chirp: (6.3**2 + (9.9 * chirp) ** 2) ** 0.5)
_GAUSSIAN = _Shape(
    _bell,
    2 * math.sqrt(math.log(2)),
    math.sqrt(math.pi),
    3.4,
    lambda chirp: 4.3 * (1 + chirp**2) ** 0.5,
)


@entry_point
def sech(
    grid: Grid,
    *,
    fwhm_ps: ArrayLike,
    peak_power_w: ArrayLike | None = None,
    energy_pj: ArrayLike | None = None,
    chirp: ArrayLike = 0,
    delay_ps: ArrayLike = 0,
    center_nm: ArrayLike | None = None,
) -> Pulse:
    """The pulse √P·sech(T/T₀)·exp(−iCT²/2T₀²).

    Args:
        grid: Where it is sampled.
        fwhm_ps: The full width at half maximum of the power, 1.763·T₀.
        peak_power_w: P.
        energy_pj: Instead of that, the energy.
        chirp: C. If it is positive, the frequency rises with time.
        delay_ps: The time of the peak.
        center_nm: Its own wavelength, if not the grid's.

    Returns:
        The pulse.

    Warns:
        ResolutionWarning: The grid cannot hold it.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> print(f"{optics.sech(grid, fwhm_ps=1, peak_power_w=10).energy_pj:.2f} pJ")
        11.35 pJ
    """
    return _pulse(_SECH, grid, fwhm_ps, peak_power_w, energy_pj, chirp, delay_ps, center_nm)


@entry_point
def gaussian(
    grid: Grid,
    *,
    fwhm_ps: ArrayLike,
    peak_power_w: ArrayLike | None = None,
    energy_pj: ArrayLike | None = None,
    chirp: ArrayLike = 0,
    delay_ps: ArrayLike = 0,
    center_nm: ArrayLike | None = None,
) -> Pulse:
    """The pulse √P·exp(−(1 + iC)T²/2T₀²).

    Args:
        grid: Where it is sampled.
        fwhm_ps: The full width at half maximum of the power, 1.665·T₀.
        peak_power_w: P.
        energy_pj: Instead of that, the energy.
        chirp: C. If it is positive, the frequency rises with time.
        delay_ps: The time of the peak.
        center_nm: Its own wavelength, if not the grid's.

    Returns:
        The pulse.

    Warns:
        ResolutionWarning: The grid cannot hold it.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> print(f"{optics.gaussian(grid, fwhm_ps=1, peak_power_w=10).energy_pj:.2f} pJ")
        10.64 pJ
    """
    return _pulse(_GAUSSIAN, grid, fwhm_ps, peak_power_w, energy_pj, chirp, delay_ps, center_nm)


@entry_point
def continuous_wave(grid: Grid, *, power_w: ArrayLike) -> Pulse:
    """A constant field at the grid's central wavelength.

    Args:
        grid: Where it is sampled.
        power_w: Its power.

    Returns:
        A pulse that fills the window.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> print(f"{optics.continuous_wave(grid, power_w=2).energy_pj:.1f} pJ")
        40.0 pJ
    """
    amplitude = root_of(not_negative(power_w, "power_w"), "power_w")
    flat = library_of(amplitude).full(single_grid(grid).nt, amplitude)
    return unchecked(grid, Pulse(grid, flat).field, in_band=True)


def _pulse(
    shape: _Shape,
    grid: Grid,
    fwhm_ps: Any,
    peak_power_w: Any,
    energy_pj: Any,
    chirp: Any,
    delay_ps: Any,
    center_nm: Any,
) -> Pulse:
    grid, width = single_grid(grid), duration(fwhm_ps, "fwhm_ps") / shape.fwhm
    if (peak_power_w is None) == (energy_pj is None):
        raise TypeError("give one of peak_power_w and energy_pj, which set each other")
    if energy_pj is None:
        height = root_of(not_negative(peak_power_w, "peak_power_w"), "peak_power_w")
    else:
        height = (
            root_of(energy(energy_pj, "energy_pj"), "energy_pj") / (shape.energy * width) ** 0.5
        )
    chirp, delay = real_scalar(chirp, "chirp"), real_scalar(delay_ps, "delay_ps")
    colour_nm = grid.center_nm if center_nm is None else wavelength(center_nm, "center_nm")
    offset = angular(colour_nm) - angular(grid.center_nm)

    field = _sampled(grid.t_ps - delay, height, width, chirp, offset, amplitude=shape.amplitude)
    facts = as_constant((grid, width, chirp, delay, offset))
    return unchecked(grid, announce(field, _misfits(shape, *facts)), in_band=True)


@measure
def _sampled(
    t: Array,
    height: Array,
    width: Array,
    chirp: Array,
    offset: Array,
    *,
    amplitude: Callable[[Array], Array],
) -> Array:
    phase = -chirp * (t / width) ** 2 / 2 - offset * t
    return height * amplitude(t / width) * elementary.any_phasor(phase)


def _misfits(
    shape: _Shape, grid: Grid, width: Array, chirp: Array, delay: Array, offset: Array
) -> list[Alert]:
    window = 2 * (absolute(delay) + shape.reach * width)
    points = (absolute(offset) + shape.bandwidth(chirp) / width) * grid.window_ps / (0.95 * math.pi)
    facts = {"fwhm": width * shape.fwhm, "window": grid.window_ps, "nt": grid.nt}
    wider, finer = power_of_two(1.5 * window / grid.window_ps), power_of_two(points)
    return [
        Alert(ResolutionWarning, _too_long, window > grid.window_ps, factor=wider, **facts),
        Alert(ResolutionWarning, _too_short, points > grid.nt, needed=finer, **facts),
    ]


def _too_long(member: str, fwhm: float, window: float, nt: int, factor: float) -> str:
    return (
        f"a pulse of {fwhm:.4g} ps{member} is too long or too far delayed for a window of "
        f"{window:.4g} ps; use window_ps={factor * window:.4g} and nt={factor * nt:.0f}. If it is "
        "meant in femtoseconds, divide by 1000"
    )


def _too_short(member: str, fwhm: float, window: float, nt: int, needed: float) -> str:
    return (
        f"a pulse of {fwhm:.4g} ps{member} is too short, chirped or far off centre for points "
        f"{window / nt:.3g} ps apart; use nt={needed:.0f}, or a narrower window_ps"
    )
