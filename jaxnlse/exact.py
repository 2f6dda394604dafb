"""Closed-form solutions. All arguments broadcast, and each function is differentiable in all.

`breather` and `peregrine` keep their customary sign, which is −1 times that of `darboux`.
"""

from typing import Any

import jax
import jax.numpy as jnp

from ._support.aliases import Numbers
from ._support.checks import broadcast_shape, real_array, require
from ._support.numerics.elementary import horner, sech, taylor_coefficients
from ._tracing.promotion import entry_point

__all__ = ["breather", "peregrine", "sasa_satsuma_soliton", "soliton"]


@entry_point
def soliton(x: Numbers, t: Numbers, nu: Numbers) -> jax.Array:
    """2ν e^{2iν²x} sech 2νt, the soliton of the eigenvalue iν.

    Args:
        x: Distances.
        t: Transverse places.
        nu: ν, which is half its height.

    Returns:
        ψ, in the shape to which the arguments broadcast.

    Example:
        >>> print(f"{abs(nl.exact.soliton(0, 0, 0.7)):.3f}")
        1.400
    """
    x, t, nu = _arguments(x, t, nu=nu)
    return jnp.exp(2j * nu**2 * x) * (2 * nu * sech(2 * nu * t))


@entry_point
def breather(x: Numbers, t: Numbers, a: Numbers) -> jax.Array:
    """The breather of the eigenvalue i√(2a), with its peak at the origin.

    e^{ix} [(1 − 4a) cosh δx + √(2a) cos Ωt + iδ sinh δx] / [√(2a) cos Ωt − cosh δx], where
    Ω = 2√(1 − 2a) and δ = √(2a)·Ω. It is Akhmediev's for a < ½, Peregrine's at ½, and
    Kuznetsov and Ma's beyond.

    Args:
        x: Distances.
        t: Transverse places.
        a: The modulation parameter, which is positive.

    Returns:
        ψ, in the shape to which the arguments broadcast.

    Example:
        >>> print(f"{abs(nl.exact.breather(0, 0, 0.32)):.3f}")
        2.600
    """
    x, t, a = _arguments(x, t, a=a)
    nu, half_frequency_squared = jnp.sqrt(2 * a), 1 - 2 * a
    # In half angles, Ω² cancels from the fraction, which is then regular at a = ½.
    cosh, sinh, x_scale = _half_angle(-2 * a * half_frequency_squared, x)
    _, sin, t_scale = _half_angle(half_frequency_squared, t)
    scale = jnp.maximum(x_scale, t_scale)
    cosh, sinh = cosh * jnp.exp(x_scale - scale), sinh * jnp.exp(x_scale - scale)
    sin, one = sin * jnp.exp(t_scale - scale), jnp.exp(-2 * scale)
    real = 2 * one + 8 * a * half_frequency_squared * sinh**2
    denominator = one / (1 + nu) + 2 * nu * sin**2 + 4 * a * sinh**2
    return jnp.exp(1j * x) * (1 - (real + 8j * a * sinh * cosh) / denominator)


@entry_point
def peregrine(x: Numbers, t: Numbers) -> jax.Array:
    """e^{ix} [1 − 4(1 + 2ix)/(1 + 4x² + 4t²)], the first rogue wave.

    Args:
        x: Distances.
        t: Transverse places.

    Returns:
        ψ, in the shape to which the arguments broadcast.

    Example:
        >>> print(f"{abs(nl.exact.peregrine(0, 0)):.3f}")
        3.000
    """
    x, t = _arguments(x, t)
    return jnp.exp(1j * x) * (1 - 4 * (1 + 2j * x) / (1 + 4 * x**2 + 4 * t**2))


@entry_point
def sasa_satsuma_soliton(x: Numbers, t: Numbers, eta: Numbers, alpha: Numbers) -> jax.Array:
    """(η/√2) sech η(t + (1/12α + αη²)x) · e^{−i(t/6α + x/108α²)}, for `SasaSatsuma(alpha)`.

    Args:
        x: Distances.
        t: Transverse places.
        eta: η, the inverse of its width.
        alpha: The equation's α.

    Returns:
        ψ, in the shape to which the arguments broadcast.

    Example:
        >>> print(f"{abs(nl.exact.sasa_satsuma_soliton(0, 0, 1, 0.1)):.3f}")
        0.707
    """
    x, t, eta = _arguments(x, t, eta=eta)
    alpha = real_array(alpha, "alpha")
    alpha = require(alpha, alpha != 0, "alpha must not be 0", "for the cubic equation, use soliton")
    broadcast_shape({"x": x, "t": t, "eta": eta, "alpha": alpha})
    envelope = eta / 2**0.5 * sech(eta * (t + (1 / (12 * alpha) + alpha * eta**2) * x))
    return envelope * jnp.exp(-1j * (t / (6 * alpha) + x / (108 * alpha**2)))


def _arguments(x: Any, t: Any, **positive: Any) -> list[jax.Array]:
    arrays = {"x": real_array(x, "x"), "t": real_array(t, "t")}
    for name, value in positive.items():
        array = real_array(value, name)
        arrays[name] = require(array, array > 0, f"{name} must be positive")
    broadcast_shape(arrays)
    return [jnp.asarray(array) for array in arrays.values()]


def _half_angle(w_squared: jax.Array, s: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    """cos ws and sin(ws)/w for either sign of w², divided by e^scale, and that scale."""
    square = w_squared * s**2
    small, grows = jnp.abs(square) < 0.25, square <= -0.25
    w = jnp.sqrt(jnp.where(small, 1, jnp.abs(w_squared)))
    angle = w * s
    scale = jnp.where(grows, jnp.abs(angle), 0)
    decay = jnp.exp(-2 * scale)
    cos = jnp.where(grows, (1 + decay) / 2, jnp.cos(angle))
    sin = jnp.where(grows, jnp.sign(s) * (1 - decay) / 2, jnp.sin(angle)) / w
    square = jnp.where(small, square, 0)
    cos = jnp.where(small, horner(taylor_coefficients(0, 10), square), cos)
    sin = jnp.where(small, s * horner(taylor_coefficients(1, 10), square), sin)
    return cos, sin, scale
