"""Solitons put on radiation by the Darboux transformation, which leaves b on the axis as it is."""

import jax
import jax.numpy as jnp
from jax import lax

from ..._darboux.arithmetic.series import Series
from ..._darboux.eigenfunctions import Vectors
from ..._darboux.recursion import pivoted
from ..._support.numerics.elementary import power
from ..cells import CELLS_A_SAMPLE
from ..row import Row, Transfer
from ..transfer import Inward


def dressed(row: Row, eigenvalues: jax.Array, log_b: jax.Array) -> jax.Array:
    """For a row that begins at t = 0, with just `CELLS_A_SAMPLE`."""
    count, nt = len(eigenvalues), len(row.psi)
    found = row.measured(_read, eigenvalues, each=6 * nt).reshape(count, 2, 3, nt)
    # v = φ − b·χ, in which each has a size of its own.
    turning = 1j * eigenvalues[:, None] * (jnp.arange(nt) * row.width / nt) + log_b[:, None] / 2
    logs = found[:, :, 2].real + jnp.stack([-turning, turning], axis=1)
    growth = lax.stop_gradient(logs.real.max(axis=1))
    parts = found[:, :, :2] * jnp.exp(logs - growth[:, None])[:, :, None]
    vectors = parts[:, 0] - parts[:, 1]
    lengths = lax.stop_gradient(jnp.sqrt(power(vectors).sum(axis=1)))
    r, s = (Series((vectors[:, k] / lengths)[None]).split() for k in (0, 1))
    levels = pivoted(Vectors(r, s, growth + jnp.log(lengths), None), eigenvalues, (1,) * count)
    return row.psi - 2 * levels.b.joined().sum(axis=0)


def _read(transfer: Transfer, eigenvalues: jax.Array) -> jax.Array:
    def both(_: jax.Array, *sides: Inward) -> jax.Array:
        return jnp.stack([jnp.stack([*side.vectors.T, side.growth]) for side in sides]).ravel()

    return transfer.matched(eigenvalues, both, transfer.nodes.shape[1] // CELLS_A_SAMPLE)
