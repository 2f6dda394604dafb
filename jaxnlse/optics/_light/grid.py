"""The times and frequencies at which light is sampled."""

from typing import Any

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from ..._space.box import brief
from ..._support.aliases import Array, Real
from ..._support.checks import namespace, show, whole_number
from ..._support.members import centred_multiples
from .units import LIGHT_NM_PER_PS, duration, wavelength

_FEWEST_POINTS, _MOST_POINTS = 8, 2**24


class Grid(eqx.Module):
    """A periodic window in time that moves with the light at the central wavelength.

    Its frequencies may reach below zero, as long as no light does.

    Args:
        center_nm: The wavelength of the carrier.
        window_ps: The window's whole width.
        nt: Points in it. Multiples of 8 with no prime factor above 5 are fast.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> print(f"{grid.t_ps[0]:.0f} ps, {grid.frequency_thz[128]:.1f} THz")
        -10 ps, 193.4 THz
    """

    center_nm: Array
    window_ps: Array
    nt: int = eqx.field(static=True)

    def __init__(self, *, center_nm: ArrayLike, window_ps: ArrayLike, nt: int) -> None:
        self.center_nm = wavelength(center_nm, "center_nm")
        self.window_ps = duration(window_ps, "window_ps")
        self.nt = whole_number(nt, "nt", _FEWEST_POINTS)
        if self.nt > _MOST_POINTS:
            raise ValueError(f"nt must be at most {_MOST_POINTS}, got {nt}; narrow window_ps")

    @property
    def t_ps(self) -> Array:
        """The time of each point. 0 is one of them, and the window's end is not repeated."""
        return centred_multiples(self.window_ps / self.nt, self.nt)

    @property
    def frequency_thz(self) -> Array:
        """The absolute frequency of each mode, ascending."""
        offsets = centred_multiples(1 / self.window_ps, self.nt)
        return (LIGHT_NM_PER_PS / self.center_nm)[..., None] + offsets

    @property
    def wavelength_nm(self) -> Array:
        """That of each frequency, and so descending. It is infinite at zero frequency and below."""
        frequency, xp = self.frequency_thz, namespace(self)
        return xp.where(
            frequency > 0, LIGHT_NM_PER_PS / xp.where(frequency > 0, frequency, 1), np.inf
        )

    def __repr__(self) -> str:
        center, window = brief(self.center_nm), brief(self.window_ps)
        return f"Grid(center_nm={center}, window_ps={window}, nt={self.nt})"


def offsets_of(grid: Grid) -> Array:
    """Ω of each mode in rad/ps, ascending."""
    return centred_multiples(2 * np.pi / grid.window_ps, grid.nt)


def power_of_two(need: Real) -> Array:
    """The least that is enough, for advice on a grid."""
    xp = namespace(need)
    return 2 ** xp.ceil(xp.log2(need))


def single_grid(grid: Any) -> Grid:
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid(center_nm=…, window_ps=…, nt=…), got {show(grid)}")
    if np.ndim(grid.window_ps):
        raise ValueError("grid came out of vmap and holds a batch; take one member with pulse[i]")
    return grid
