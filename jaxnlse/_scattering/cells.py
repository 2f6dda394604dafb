"""The cells that the box is cut into, and the field within them.

The field is the band-limited one through the samples, so the cells can be much finer than dt.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._support.aliases import SameArray
from .._support.checks import namespace
from .._support.numerics.elementary import phasor
from .._tracing.compiling.compiled import compiled

COARSEST = 32
"""The largest stride: how many cells one may stand for. That many are a piece of the box."""

CELLS_A_SAMPLE = 8  # at the least

_GAUSS_NODES = 0.5 + math.sqrt(0.15) * np.array([[-1], [0], [1]])


def cell_count(nt: int) -> int:
    return max(2048, 1 << (CELLS_A_SAMPLE * nt - 1).bit_length())


@compiled
def at_gauss_nodes(psi: jax.Array, stride: Any = 1) -> jax.Array:
    """Shape (3, cells): for a cell that begins where each does, and is `stride` times as long."""
    cells, (wavenumbers, modes) = cell_count(len(psi)), modes_of(psi)
    turns = phasor(jnp.asarray(2 * np.pi / cells * _GAUSS_NODES) * stride * wavenumbers)
    return _on_points(modes * turns, cells)


def interpolated(psi: np.ndarray, count: int) -> np.ndarray:
    """At no fewer points than it has."""
    return psi if count == len(psi) else _on_points(modes_of(psi)[1], count)


def modes_of(psi: SameArray) -> tuple[SameArray, SameArray]:
    """The highest mode of an even grid is shared between ±ω, so that a real field stays real."""
    xp, nt = namespace(psi), len(psi)
    wavenumbers = xp.arange(-(nt // 2), nt // 2 + 1)
    modes = xp.fft.fft(psi, norm="forward")[wavenumbers]
    return wavenumbers, xp.where(2 * abs(wavenumbers) == nt, modes / 2, modes)


def _on_points(modes: SameArray, count: int) -> SameArray:
    xp, (*rows, length) = namespace(modes), modes.shape
    between = xp.zeros((*rows, count - length), modes.dtype)
    padded = xp.concatenate([modes[..., length // 2 :], between, modes[..., : length // 2]], -1)
    return xp.fft.ifft(padded, norm="forward")
