"""A pulse from a spectrometer's arrays."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..._space.outline import rim_of
from ..._space.signals import field_of
from ..._support.alerts import Alert, announce
from ..._support.aliases import Array, Numbers
from ..._support.checks import as_constant, namespace, regular_array, require
from ..._support.numerics.elementary import absolute, phasor, power
from ..._support.warnings import ResolutionWarning
from ..._tracing.promotion import entry_point
from .._light.amplitude import root_of, root_or_zero
from .._light.grid import Grid, power_of_two, single_grid
from .._light.pulse import Pulse, unchecked
from .._light.units import LIGHT_NM_PER_PS, NEPERS_PER_DB, energy, wavelengths
from .floor import above_floor
from .phase import BRIGHT, bridged
from .tables import column, complete_rows

# The share of the energy that may lie beyond the grid's frequencies, or at the window's edges.
_LOST = 1e-3


@entry_point
def from_spectrum(
    grid: Grid,
    *,
    wavelength_nm: Numbers,
    density_per_nm: Numbers | None = None,
    density_db: Numbers | None = None,
    energy_pj: ArrayLike,
    phase: Numbers = 0,
    floor_db: ArrayLike | None = None,
) -> Pulse:
    """The pulse with a measured spectrum, taken as linear between points and 0 beyond them.

    The spectrometer's floor is taken away, with its noise. Rows with a NaN for the wavelength or
    the density are left out.

    Args:
        grid: Where it is sampled.
        wavelength_nm: In any order, and at any spacing.
        density_per_nm: At each, in any linear unit. What dips below zero counts as 0.
        density_db: Instead of that, the same in dB or dBm.
        energy_pj: That of the pulse.
        phase: In radians: one number, or one for each wavelength. With none the pulse is as short
            as it can be, and one that rises with frequency delays it. Where there is little light,
            a phase that is NaN, random or blanked with zeros is bridged.
        floor_db: The floor's height beside the peak, such as -40. By default it is found, and
            `-np.inf` keeps everything.

    Returns:
        The pulse.

    Warns:
        ResolutionWarning: The grid cannot hold it.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=2048)
        >>> nm = np.linspace(1400, 1700, 1501)
        >>> trace = 10 * np.log10(2 ** -(((nm - 1550) / 5) ** 2) + 1e-4)
        >>> pulse = optics.from_spectrum(grid, wavelength_nm=nm, density_db=trace, energy_pj=330)
        >>> print(f"{pulse.fwhm_ps:.2f} ps")
        0.35 ps
    """
    grid, total = single_grid(grid), energy(energy_pj, "energy_pj")
    known, phase = column(wavelength_nm, "wavelength_nm"), column(phase, "phase")
    name, density = _linear(density_per_nm, density_db)
    if (
        known.ndim != 1
        or len(known) < 2
        or {density.shape, phase.shape or known.shape} != {known.shape}
    ):
        raise ValueError(
            f"wavelength_nm, {name} and any array of phase must be flat and of one length, "
            f"at least 2, got shapes {known.shape}, {density.shape} and {phase.shape}"
        )
    rows, count = complete_rows(-known, density)
    xp = namespace(rows, phase)
    rule = f"wavelength_nm and {name} must have 2 rows with no NaN"
    known = require(xp.asarray(known)[rows], count >= 2, rule)
    known, density = wavelengths(known, "wavelength_nm"), xp.asarray(density)[rows]
    rule = "density_per_nm must be in a linear unit, and so mostly above 0"
    density = require(
        density, density.max() > -density.min(), rule, "from dB, pass it as density_db"
    )
    frequencies = jnp.asarray(LIGHT_NM_PER_PS / known)
    density = above_floor(known, density / density.max(), count, _named_floor(floor_db))
    turns = _phase_on(grid, frequencies, density, xp.asarray(phase)[rows] if phase.ndim else phase)

    per_thz = density / frequencies**2
    on_grid = jnp.interp(grid.frequency_thz, frequencies, per_thz, left=0, right=0)
    rule = "the spectrum must have light at some frequency of the grid"
    way_out = "move center_nm to it, or widen window_ps for a narrow line"
    on_grid = require(on_grid, on_grid.max() > 0, rule, way_out)
    height = root_of(total, "energy_pj") / grid.window_ps**0.5
    field = height * field_of(root_or_zero(on_grid / on_grid.sum()) * phasor(turns))
    alerts = _misfits(*as_constant((grid, power(field), frequencies, per_thz)))
    return unchecked(grid, announce(field, alerts))


def _linear(density_per_nm: Any, density_db: Any) -> tuple[str, Array]:
    """Whichever was given: its name, and its values in a linear unit."""
    if (density_per_nm is None) == (density_db is None):
        raise TypeError("give one of density_per_nm and density_db, which stand for each other")
    if density_db is None:
        return "density_per_nm", column(density_per_nm, "density_per_nm")
    xp = namespace(density_db)
    decibels = xp.asarray(regular_array(density_db, "density_db", float), dtype=float)
    missing = xp.isnan(decibels)
    decibels = xp.where(missing, -np.inf, decibels)
    top = decibels.max(initial=-np.inf)
    top = require(top, xp.isfinite(top), "the peak of density_db must be finite")
    return "density_db", xp.where(missing, np.nan, xp.exp(NEPERS_PER_DB * (decibels - top)))


def _named_floor(floor_db: Any) -> Array | None:
    if floor_db is None:
        return None
    decibels = regular_array(floor_db, "floor_db", float)
    rule = "floor_db must be one number below 0, the floor's height beside the peak"
    way_out = "write -40 for 40 dB below it"
    decibels = require(decibels, decibels.ndim == 0 and decibels < 0, rule, way_out)
    return namespace(decibels).exp(NEPERS_PER_DB * decibels)


def _phase_on(grid: Grid, frequencies: Array, density: Array, phase: Array) -> jax.Array:
    density = as_constant(density / density.max())
    rule = f"phase must not be NaN where the density is above {BRIGHT:g} of its peak"
    missing = namespace(phase).isnan(phase) & (density > BRIGHT)
    phase = require(phase, ~missing.any(), rule, "leave those rows out, or fill them in")
    if not phase.ndim:
        return jnp.asarray(phase)
    return jnp.interp(grid.frequency_thz, frequencies, bridged(frequencies, density, phase))


def _misfits(grid: Grid, powers: Array, frequencies: Array, per_thz: Array) -> list[Alert]:
    shares = per_thz * jnp.asarray(jnp.gradient(frequencies))
    offsets = absolute(frequencies - LIGHT_NM_PER_PS / grid.center_nm) * 2 * grid.window_ps
    beyond = jnp.where(offsets > grid.nt, shares, 0).sum() / shares.sum()
    needed = power_of_two(1.1 * jnp.where(shares > 0, offsets, 1).max())
    at_edges = rim_of(powers, 1 / 32).sum() > _LOST * powers.sum()
    return [
        Alert(ResolutionWarning, _cut, beyond > _LOST, beyond=beyond, needed=needed),
        Alert(ResolutionWarning, _too_long, at_edges, window=grid.window_ps, nt=grid.nt),
    ]


def _cut(member: str, beyond: float, needed: float) -> str:
    return (
        f"{beyond:.1%} of the spectrum{member} lies beyond the grid's frequencies and is left out; "
        f"use nt={needed:.0f}"
    )


def _too_long(member: str, window: float, nt: int) -> str:
    return (
        f"the pulse with this spectrum{member} is too long for a window of {window:.4g} ps; try "
        f"window_ps={4 * window:.4g} and nt={4 * nt}"
    )
