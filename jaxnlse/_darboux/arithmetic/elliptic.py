"""Jacobi's functions and K(m) by the arithmetic–geometric mean, differentiable in everything."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.numerics.elementary import cos_sin
from ..._tracing.compiling.compiled import compiled

# Enough for the largest m below 1 that a double can hold.
_ITERATIONS = 9


def _means(m: Any) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
    """The mean of 1 and √(1 − m), and each step's modulus k with 1 − k."""

    # One array for both numbers is less for XLA to compile.
    def step(pair: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        a, b = pair
        return jnp.stack([(a + b) / 2, jnp.sqrt(a * b)]), pair

    root = jnp.sqrt(1 - jnp.asarray(m, dtype=float))
    a, b = lax.scan(step, jnp.stack([jnp.ones_like(root), root]), length=_ITERATIONS)[1].T
    return (a[-1] + b[-1]) / 2, ((a - b) / (a + b), 2 * b / (a + b))


@compiled(hasty=True)
def ellipk(m: Any) -> jax.Array:
    """The quarter period K(m)."""
    return jnp.pi / (2 * _means(m)[0])


@compiled
def ellipj(u: Any, m: Any) -> tuple[jax.Array, jax.Array, jax.Array]:
    """sn, cn and dn, by Gauss's transformation, in a form where nothing cancels as m nears 1."""

    def step(functions: Any, modulus: Any) -> tuple[Any, None]:
        (sn, cn, dn), (k, one_less_k) = functions, modulus
        scale = 1 / (1 + k * sn**2)
        return ((1 + k) * sn * scale, cn * dn * scale, (one_less_k + k * cn**2) * scale), None

    mean, moduli = _means(m)
    cos, sin = cos_sin(mean * u)
    return lax.scan(step, (sin, cos, jnp.ones_like(cos)), moduli, reverse=True)[0]
