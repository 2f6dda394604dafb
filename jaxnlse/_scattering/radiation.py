"""b at λ = omega/2, in a time that grows as nt·log²nt.

As a function of λ, the transfer matrix of a short piece of the box is band-limited by that piece's
length. So it is found at a few values only, and faded out beyond the band that is wanted. Pieces
are then joined in pairs, each time on twice as many values, which an FFT fills in.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np

from .._support.numerics.elementary import phasor
from .._tracing.compiling.compiled import compiled
from .row import Row
from .transfer import sign_of

# A piece has so many cells. Its values of λ are π/(2·length) apart, and half of them are wanted.
_CELLS, _VALUES = 512, 256
# Of Kaiser's window. The fading then spreads a piece by under half its length, to within e^−40.
_KAISER = 40


@compiled
def b_on_the_grid(row: Row) -> jax.Array:
    """For a box that begins at t = 0."""
    nt = len(row.psi)
    return column_on_the_axis(row)[0, 2 * (np.arange(nt) - nt // 2)]


@compiled
def column_on_the_axis(row: Row) -> jax.Array:
    """The transfer matrix's second, at λ = πk/(2·width) in an FFT's order of k.

    It is right for the lower half of those.
    """
    transfer = row.finest()
    pieces = transfer.nodes.reshape(3, -1, _CELLS)
    length = row.width / pieces.shape[1]
    values = np.fft.fftfreq(_VALUES, 1 / _VALUES) * np.pi / (2 * length) + 0j

    def column(nodes: jax.Array) -> jax.Array:
        piece = dataclasses.replace(transfer, nodes=nodes, width=length)
        return piece.columns(jnp.asarray(values), (1,))[..., 0].T

    empty = np.array([0, 1])[:, None, None]
    columns = empty + _fading() * (jax.vmap(column, 1, 1)(pieces) - empty)
    while columns.shape[1] > 1:
        columns = _joined(_refined(columns), sign_of(row.defocusing))
    return columns[:, 0]


def fade_in(count: int) -> np.ndarray:
    """The values between a 0 and a 1."""
    rise = np.cumsum(np.kaiser(count + 1, _KAISER))
    return rise[:-1] / rise[-1]


def _fading() -> np.ndarray:
    """1 on the values that are wanted, and 0 at the highest."""
    half = np.concatenate([np.ones(_VALUES // 4 + 1), fade_in(_VALUES // 4 - 1)[::-1], [0]])
    return np.append(half, half[-2:0:-1])


def _refined(columns: jax.Array) -> jax.Array:
    """On twice as many values. Its terms reach from −1/4 to 3/4 of their period."""
    count = columns.shape[-1]
    powers = (jnp.arange(count) + count // 4) % count - count // 4
    between = jnp.fft.ifft(jnp.fft.fft(columns) * phasor(np.pi / count * powers))
    return jnp.stack([columns, between], axis=-1).reshape(*columns.shape[:-1], -1)


def _joined(columns: jax.Array, sign: int) -> jax.Array:
    """A piece's matrix is [[z·a*, b], [−sign·z·b*, a]], with z = e^{2iλ·length}."""
    (b, a), (later_b, later_a) = columns[:, ::2], columns[:, 1::2]
    raised = b * jnp.tile(np.array([1, 1j, -1, -1j]), b.shape[-1] // 4)
    return jnp.stack(
        [later_a.conj() * raised + later_b * a, later_a * a - sign * later_b.conj() * raised]
    )
