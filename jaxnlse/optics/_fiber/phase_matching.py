"""What a fibre's dispersion is on a grid, and the wavelengths that it singles out."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..._support.aliases import Real
from ..._support.checks import real_scalar, require
from ..._support.numerics.elementary import absolute
from ..._support.warnings import InputWarning, warn
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_traced
from .._light.grid import Grid, offsets_of, single_grid
from .._light.light import mean_offset, members_of
from .._light.pulse import Pulse, single_pulse
from .._light.units import angular
from .._measured.curve import Curve
from .dispersion import Dispersion, dispersion_along, warned_if_poor
from .fiber import Fiber, single_fiber
from .sheet import gamma_at

# Roots are bracketed on this many frequencies, so two that are closer than their spacing are lost.
_BRACKETS = 2**14
_HALVINGS = 45
# Near a zero of β₂, its error is judged beside its size this share of the frequency away.
_NEARBY = 0.1
_NUDGE = 1e-3  # rad/ps


@entry_point
def beta2_ps2_m(fiber: Fiber, grid: Grid, *, z_m: ArrayLike = 0) -> jax.Array:
    """β₂ as the solver uses it. Beyond a table it is 0, as the group delay is held there.

    Args:
        fiber: With its dispersion in any form.
        grid: Whose frequencies are wanted.
        z_m: The place along a taper.

    Returns:
        β₂ in ps²/m at each of `grid.frequency_thz`, shape (nt,).

    Warns:
        PrecisionWarning: A table fixes it poorly at the grid's centre.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=10, nt=256)
        >>> sheet = [1500, 1550, 1600], [14.1, 17.0, 19.7]
        >>> fiber = optics.Fiber(length_m=1, gamma_per_w_m=0, dispersion_ps_nm_km=sheet)
        >>> print(f"{optics.beta2_ps2_m(fiber, grid)[128]:.4f}")
        -0.0217
    """
    dispersion = dispersion_at(fiber, grid, z_m)
    beta2 = jnp.asarray(dispersion.beta2(offsets_of(grid)))
    return _warned_near(beta2, fiber, grid, dispersion, np.float64(0))


@entry_point
def zero_dispersion_nm(fiber: Fiber, grid: Grid, *, z_m: ArrayLike = 0) -> np.ndarray:
    """The wavelengths at which β₂ changes sign. Their number varies, so they cannot be traced.

    Args:
        fiber: With its dispersion in any form.
        grid: Only its band is searched, and of that only what a table covers.
        z_m: The place along a taper.

    Returns:
        The wavelengths in nm, ascending. There may be none.

    Warns:
        PrecisionWarning: A table fixes β₂ poorly at one of them.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=10, nt=1024)
        >>> fiber = optics.Fiber(length_m=1, gamma_per_w_m=0, betas_ps_m=[-0.005, 1e-4])
        >>> optics.zero_dispersion_nm(fiber, grid).round(1)
        array([1488.7])
    """
    dispersion = _concrete(dispersion_at(fiber, grid, z_m), "zero_dispersion_nm", grid)
    zeros = _roots(dispersion.beta2, grid, dispersion)
    for offset in zeros if len(zeros) else [np.float64(0)]:
        _warned_near(None, fiber, grid, dispersion, offset)
    return _wavelengths(zeros, grid)


@entry_point
def dispersive_waves_nm(pulse: Pulse, fiber: Fiber) -> np.ndarray:
    """Where a soliton sheds light: the roots of β(Ω) = β(Ωₛ) + β′(Ωₛ)(Ω − Ωₛ) + γP/2.

    Ωₛ is the pulse's mean frequency and P its peak power. The fibre is as at its start, and γ as
    at Ωₛ. The number of roots varies, so they cannot be traced.

    Args:
        pulse: One soliton. Only its grid's band is searched, and of that only what a table covers.
        fiber: With its dispersion in any form.

    Returns:
        The wavelengths in nm, ascending. There may be none.

    Warns:
        InputWarning: The dispersion at Ωₛ is normal, so that there is no soliton.
        PrecisionWarning: A table fixes that dispersion poorly.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=10, nt=1024)
        >>> fiber = optics.Fiber(length_m=1, gamma_per_w_m=1e-2, betas_ps_m=[-0.005, 1e-4])
        >>> pulse = optics.sech(grid, fwhm_ps=0.1, peak_power_w=150)
        >>> optics.dispersive_waves_nm(pulse, fiber).round()
        array([1378.])
    """
    grid, name = single_pulse(pulse).grid, "dispersive_waves_nm"
    if members := members_of(pulse):
        raise ValueError(f"pulse is an ensemble of shape {members}; pass one, such as pulse[0]")
    dispersion = _concrete(dispersion_at(fiber, grid, 0), name, grid)
    centre, peak = _concrete((mean_offset(pulse), pulse.peak_power_w), name, grid)
    gamma = _concrete(gamma_at(fiber, grid.center_nm, centre), name, grid)
    centre = np.float64(centre)
    if dispersion.beta2(centre) * gamma > 0:
        warn(
            f"the dispersion at the pulse's {_wavelengths([centre], grid)[0]:.0f} nm is normal, so "
            "it is no soliton and these are not its waves; pass the soliton that it turns into",
            InputWarning,
        )
    slope = (dispersion.beta(centre + _NUDGE) - dispersion.beta(centre - _NUDGE)) / (2 * _NUDGE)
    level = dispersion.beta(centre) + gamma * peak / 2

    waves = _roots(lambda at: dispersion.beta(at) - level - slope * (at - centre), grid, dispersion)
    waves = waves[abs(waves - centre) > _NUDGE]  # with no power, the pulse itself is a double root
    _warned_near(None, fiber, grid, dispersion, centre)
    return _wavelengths(waves, grid)


def dispersion_at(fiber: Any, grid: Any, z_m: Any) -> Dispersion:
    """The dispersion at one place, after checking a user's arguments."""
    fiber, z = single_fiber(fiber), real_scalar(z_m, "z_m")
    within = (z >= 0) & (z <= fiber.length_m)
    z = require(z, within, "z_m must lie within the fibre, from 0 to its length_m")
    return dispersion_along(fiber, single_grid(grid))(z)


def searched_offsets(grid: Grid, dispersion: Dispersion, count: int) -> np.ndarray:
    """Even steps in Ω across the grid's band, above zero frequency and within any table."""
    offsets = np.asarray(offsets_of(grid))
    low, high = max(offsets[0], -0.999 * angular(float(grid.center_nm))), offsets[-1]
    if isinstance(dispersion, Curve):
        low, high = max(low, dispersion.breaks[0]), min(high, dispersion.breaks[-1])
    return np.linspace(low, high, count)


def _warned_near(
    result: Any, fiber: Fiber, grid: Grid, dispersion: Dispersion, offset: Real
) -> Any:
    around = offset + angular(grid.center_nm) * np.linspace(-_NEARBY, _NEARBY, 41)
    scale = absolute(dispersion.beta2(offset)), absolute(dispersion.beta2(around)).max() / 2
    return warned_if_poor(result, fiber, dispersion, grid.center_nm, offset, jnp.maximum(*scale))


def _concrete(values: Any, name: str, grid: Grid) -> Any:
    if is_traced(values, grid):
        raise TypeError(
            f"how many wavelengths {name} finds depends on its arguments, so call it outside jit, "
            "vmap and grad; beta2_ps2_m has derivatives"
        )
    return jax.tree.map(lambda leaf: np.asarray(leaf, float), values)


def _roots(function: Callable[[Any], Any], grid: Grid, dispersion: Dispersion) -> np.ndarray:
    """Each Ω at which `function` changes sign, by bisection."""
    points = searched_offsets(grid, dispersion, _BRACKETS)
    signs = np.sign(function(points))
    points, signs = points[signs != 0], signs[signs != 0]
    (changes,) = np.nonzero(np.diff(signs))
    below, above = points[changes], points[changes + 1]
    for _ in range(_HALVINGS):
        middle = (below + above) / 2
        is_below = np.sign(function(middle)) == signs[changes]
        below, above = np.where(is_below, middle, below), np.where(is_below, above, middle)
    return (below + above) / 2


def _wavelengths(offsets: Any, grid: Grid) -> np.ndarray:
    return np.sort(angular(angular(float(grid.center_nm)) + np.asarray(offsets)))
