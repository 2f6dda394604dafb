"""The Lax system's transfer matrix across the box, by the sixth-order Magnus method.

The field is the band-limited one through the samples, so the cells can be much finer than dt.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._support.elementary import horner, taylor_coefficients

_GAUSS_NODES = 0.5 + math.sqrt(0.15) * np.array([-1, 0, 1])


def cell_count(nt: int) -> int:
    return max(2048, 1 << (8 * nt - 1).bit_length())


def centred_modes(psi: Any, count: int) -> jax.Array:
    """ψ's Fourier coefficients, padded to `count` and in an FFT's order."""
    nt = len(psi)
    modes, wavenumbers = jnp.fft.fft(psi, norm="forward"), np.fft.fftfreq(nt, 1 / nt).round()
    # The highest mode of an even grid is shared between ±ω, so that a real field stays real.
    mirrored = np.where(2 * wavenumbers == -nt, -wavenumbers, wavenumbers)
    padded = jnp.zeros(count, modes.dtype).at[wavenumbers.astype(int)].add(modes / 2)
    return padded.at[mirrored.astype(int)].add(modes / 2)


@jax.jit
def at_gauss_nodes(psi: jax.Array) -> jax.Array:
    """Shape (3, cells)."""
    cells = cell_count(len(psi))
    shifts = np.exp(2j * np.pi * np.outer(_GAUSS_NODES, np.fft.fftfreq(cells)))
    return jnp.fft.ifft(centred_modes(psi, cells) * shifts, norm="forward")


def transfer_matrix(nodes: jax.Array, width: jax.Array, eigenvalue: jax.Array) -> jax.Array:
    """Times e^{iλ·width}, which keeps it bounded in the upper half plane."""
    h = width / nodes.shape[1] + 0j
    # A traceless matrix is held as its entries (1, 1), (1, 2) and (2, 1).
    left, middle, right = (
        1j * h * jnp.stack([jnp.broadcast_to(eigenvalue, psi.shape), psi.conj(), psi])
        for psi in nodes
    )
    slope, bend = math.sqrt(15) / 3 * (right - left), 10 / 3 * (right - 2 * middle + left)
    inner = _commutator(middle, slope)
    outer = _commutator(
        inner - 20 * middle - bend, slope - _commutator(middle, 2 * bend + inner) / 60
    )
    diagonal, upper, lower = middle + bend / 12 + outer / 240

    square = -(diagonal**2 + upper * lower)
    scale = jnp.exp(1j * eigenvalue * h)
    cos, sinc = (scale * horner(taylor_coefficients(k, 11), square) for k in (0, 1))
    cells = jnp.array(
        [[cos + sinc * diagonal, sinc * upper], [sinc * lower, cos - sinc * diagonal]]
    )
    while cells.shape[-1] > 1:
        earlier, later = cells[..., ::2], cells[..., 1::2]
        cells = later[:, :1] * earlier[:1] + later[:, 1:] * earlier[1:]
    return cells[..., 0]


@jax.jit
def transfer_matrices(psi: jax.Array, width: jax.Array, eigenvalues: jax.Array) -> jax.Array:
    """Shape (*eigenvalues.shape, 2, 2), one at a time, to keep the memory small."""
    nodes = at_gauss_nodes(psi)
    one = jax.checkpoint(lambda value: transfer_matrix(nodes, width, value), prevent_cse=False)
    return jax.lax.map(one, eigenvalues.ravel()).reshape(*eigenvalues.shape, 2, 2)


def _commutator(a: jax.Array, b: jax.Array) -> jax.Array:
    return jnp.stack(
        [
            a[1] * b[2] - a[2] * b[1],
            2 * (a[0] * b[1] - a[1] * b[0]),
            2 * (a[2] * b[0] - a[0] * b[2]),
        ]
    )
