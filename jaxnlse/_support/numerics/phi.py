"""The functions of z = i·phase − decay from which exponential schemes make their weights."""

import math

import jax
import jax.numpy as jnp

from .elementary import horner, phasor, power


def exp_of(phase: jax.Array, decay: jax.Array | None) -> jax.Array:
    return phasor(phase) if decay is None else phasor(phase) * jnp.exp(-decay)


def phi_functions(phase: jax.Array, decay: jax.Array | None, count: int) -> list[jax.Array]:
    """φ_k(z) = Σ_j z^j/(j + k)! for k from 1 to `count`.

    Near 0 the closed forms cancel, and there the series of the last leads down to the others.
    """
    radius, last_term = (1, 20) if count < 5 else (4, 34)
    z = 1j * phase if decay is None else 1j * phase - decay
    small = power(z) < radius**2
    near, inverse = jnp.where(small, z, 0), 1 / jnp.where(small, 1, z)
    series = [horner([1 / math.factorial(j) for j in range(count, last_term + 1)], near)]
    closed = [exp_of(phase, decay)]
    for k in range(count):
        series.insert(0, series[0] * near + 1 / math.factorial(count - 1 - k))
        closed.append((closed[-1] - 1 / math.factorial(k)) * inverse)
    return [jnp.where(small, *pair) for pair in zip(series[1:], closed[1:], strict=True)]
