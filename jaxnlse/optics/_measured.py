"""A pulse from a spectrometer's arrays."""

from typing import Any

import jax.numpy as jnp

from .._support.alerts import Alert, announce
from .._support.checks import Numeric, as_constant, real_array, require
from .._support.elementary import phasor
from .._support.precision import promotes_like_numpy
from .._support.warnings import ResolutionWarning
from ._grid import Grid, single_grid
from ._light import field_of
from ._pulse import Pulse, unchecked
from ._units import LIGHT_NM_PER_PS, energy, wavelengths

# The share of the energy that may lie beyond the grid's frequencies, or at the window's edges.
_LOST = 1e-3


@promotes_like_numpy
def from_spectrum(
    grid: Grid, *, wavelength_nm: Any, density_per_nm: Any, energy_pj: Any, phase: Any = 0
) -> Pulse:
    """The pulse with a measured spectrum, taken as linear between points and 0 beyond them.

    Args:
        grid: Where it is sampled.
        wavelength_nm: In any order, and at any spacing.
        density_per_nm: At each, in any linear unit. What dips below zero counts as 0.
        energy_pj: That of the pulse.
        phase: In radians: one number, or one for each wavelength, unwrapped. With none the pulse is
            as short as it can be, and one that rises with frequency delays it.
    """
    grid, total = single_grid(grid), energy(energy_pj, "energy_pj")
    known, density = (
        wavelengths(wavelength_nm, "wavelength_nm"),
        real_array(density_per_nm, "density_per_nm"),
    )
    phase = real_array(phase, "phase")
    if (
        known.ndim != 1
        or len(known) < 2
        or density.shape != known.shape
        or phase.shape not in ((), known.shape)
    ):
        raise ValueError(
            "wavelength_nm, density_per_nm and any array of phase must be flat and of one length, "
            f"at least 2, got shapes {known.shape}, {density.shape} and {phase.shape}"
        )
    rule = "density_per_nm must be in a linear unit, and so mostly above 0"
    density = require(
        density, density.max() > -density.min(), rule, "from dB, pass 10 ** (dB / 10)"
    )

    order = jnp.argsort(-known)
    frequencies, density = (
        LIGHT_NM_PER_PS / jnp.asarray(known)[order],
        jnp.maximum(density, 0)[order],
    )
    per_thz = density / frequencies**2
    on_grid = jnp.interp(grid.frequency_thz, frequencies, per_thz, left=0, right=0)
    rule = "the spectrum must have light at some frequency of the grid"
    on_grid = require(
        on_grid,
        on_grid.max() > 0,
        rule,
        "move center_nm to it, or widen window_ps for a narrow line",
    )
    sizes = jnp.where(on_grid > 0, jnp.sqrt(jnp.where(on_grid > 0, on_grid / on_grid.sum(), 1)), 0)
    turns = jnp.interp(grid.frequency_thz, frequencies, jnp.broadcast_to(phase, known.shape)[order])
    pulse = unchecked(grid, (total / grid.window_ps) ** 0.5 * field_of(sizes * phasor(turns)))
    return unchecked(
        grid, announce(pulse.field, _misfits(*as_constant((pulse, frequencies, per_thz))))
    )


def _misfits(pulse: Pulse, frequencies: Numeric, per_thz: Numeric) -> list[Alert]:
    grid, rim = pulse.grid, max(1, pulse.grid.nt // 32)
    shares = per_thz * jnp.gradient(frequencies)
    offsets = abs(frequencies - LIGHT_NM_PER_PS / grid.center_nm) * 2 * grid.window_ps
    beyond = jnp.where(offsets > grid.nt, shares, 0).sum() / shares.sum()
    needed = 2 ** jnp.ceil(jnp.log2(1.1 * jnp.where(shares > 0, offsets, 1).max()))
    at_edges = jnp.roll(pulse.power_w, rim)[: 2 * rim].sum() > _LOST * pulse.power_w.sum()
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
