"""The radiation that has a given b, to second order in dt, by layer peeling.

Each sample is taken as a kick. Then b and a* are polynomials in w = e^{−2iλ·dt}, whose lowest
terms show the first kick. That is undone, and the next one shows (Schur's algorithm).
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.numerics.elementary import phasor, power
from ..._tracing.loops import ready_for_loop, worst_of_batch

# log|a| is far less smooth than b, and is sampled so many times as finely: the second if a has a
# zero close to the axis, as far as the third number of points allows.
_FINE, _FINER, _MOST_POINTS = 16, 512, 2**22
# Such a zero shows in the last terms of log|a|, which fall only as this over their index.
_SLOW_DECAY = 0.02
# So many kicks are peeled one by one. More are cut into at most so many blocks.
_ONE_BY_ONE, _BLOCKS = 32, 8


def peeled(terms: jax.Array, sign: int) -> jax.Array:
    """dt·ψ, from the terms of b, of which there is a power of two."""
    ratios, _ = _peeled(jnp.stack([_terms_of_a(terms, sign), terms]), sign)
    squares = power(ratios)
    is_small = squares < 1e-8
    size = jnp.sqrt(jnp.where(is_small, 0.25, squares))
    angle = jnp.arctan(size) if sign > 0 else jnp.arctanh(size)
    return 1j * ratios.conj() * jnp.where(is_small, 1 - sign * squares / 3, angle / size)


def _terms_of_a(terms: jax.Array, sign: int) -> jax.Array:
    """Of the a* that has no zeros within the circle, by Kolmogorov's factorisation."""
    count, eps = len(terms), np.finfo(terms.dtype).eps

    def cepstrum(points: int) -> jax.Array:
        squares = jnp.minimum(sign * power(jnp.fft.fft(terms, points)), 1 - eps)
        return jnp.fft.rfft(jnp.log1p(-squares), norm="forward")[:-1].conj().reshape(-1, count)

    def folded(rows: jax.Array) -> jax.Array:
        return rows.at[0, 0].divide(2).sum(axis=0)

    rows, points = cepstrum(_FINE * count), max(min(_FINER * count, _MOST_POINTS), _FINE * count)
    is_rough = lax.stop_gradient(power(rows[-1]).max()) * rows.size**2 > _SLOW_DECAY**2
    is_rough = worst_of_batch(is_rough)
    logarithm = lax.cond(is_rough, lambda: folded(cepstrum(points)), lambda: folded(rows))
    return jnp.fft.ifft(jnp.exp(jnp.fft.fft(logarithm)))


def _peeled(row: jax.Array, sign: int) -> tuple[jax.Array, jax.Array]:
    """b/a* at each kick, and the row (a*, b) of all those kicks alone.

    Whatever is done to the given row is also done to (1, 0), which so becomes (a, −b).
    """
    rows = jnp.stack([row, jnp.zeros_like(row).at[0, 0].set(1)], axis=1)
    peel = _one_by_one if row.shape[1] <= _ONE_BY_ONE else _by_blocks
    (a, b), ratios = peel(ready_for_loop(rows, row), sign)
    return ratios, jnp.stack([jnp.roll(a[1, ::-1], 1).conj(), -b[1]])


def _one_by_one(rows: jax.Array, sign: int) -> tuple[jax.Array, jax.Array]:
    def peel(rows: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        a, b = rows
        ratio = b[0, 0] * a[0, 0].conj() / power(a[0, 0])
        rows = jnp.stack([a + sign * ratio.conj() * b, jnp.roll(b - ratio * a, -1, axis=1)])
        return rows * lax.rsqrt(1 + sign * power(ratio)), ratio

    return lax.scan(peel, rows, length=rows.shape[-1])


def _by_blocks(rows: jax.Array, sign: int) -> tuple[jax.Array, jax.Array]:
    """The products wrap round, but only into the highest terms, which are not needed."""
    count = rows.shape[-1]
    blocks = math.gcd(count // _ONE_BY_ONE, _BLOCKS)
    lowering = phasor(2 * np.pi / blocks * (jnp.arange(count) % blocks))

    def peel(values: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        ratios, block = _peeled(jnp.fft.ifft(values[:, 0])[:, : count // blocks], sign)
        (a, b), (its_a, its_b) = values, jnp.fft.fft(block, count)
        left = (a * its_a.conj() + sign * b * its_b.conj(), (b * its_a - a * its_b) * lowering)
        return jnp.stack(left), ratios

    values, ratios = lax.scan(peel, jnp.fft.fft(rows), length=blocks)
    return jnp.fft.ifft(values), ratios.ravel()
