"""Eigenvalues with special properties, and the peak that they make."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike
from numpy.polynomial import Polynomial

from .._model.breathers import breather_parameters, elliptic_parameter, growth_parameter
from .._model.equation import Equation
from .._model.precise_breathers import precise_growth_parameter
from .._support.aliases import Array, Numbers, Precise
from .._support.checks import namespace, positive_scalar, real_scalar, require, whole_number
from .._support.numerics.digits import GUARD_DIGITS, balls, working_digits
from .._support.numerics.rationals import rounded
from .._tracing.compiling.compiled import compiled
from .._tracing.promotion import entry_point
from .._tracing.state import is_traced
from .arithmetic.elliptic import ellipk
from .lax.floquet import half_trace
from .lax.motion import motion
from .problem import MAX_EIGENVALUES, checked_eigenvalues, hierarchy_terms
from .seeds import ZERO, Dnoidal, PlaneWave, Seed, known_seed

_NEWTON_STEPS = 12


@entry_point
def peak_height(
    eigenvalues: Numbers, *, seed: Seed = ZERO, multiplicities: Numbers | None = None
) -> Array:
    """The height of a Darboux solution at the origin, when it has no shifts.

    Args:
        eigenvalues: Those of `darboux`.
        seed: Its background u.
        multiplicities: How many times each eigenvalue counts.

    Returns:
        u(0) + 2Σ Im λ.

    Example:
        >>> print(nl.peak_height([0.9j, 0.6j], seed=nl.PlaneWave()))
        4.0
    """
    eigenvalues, counts = checked_eigenvalues(eigenvalues, multiplicities)
    return known_seed(seed).peak + 2 * (eigenvalues.imag * np.array(counts, float)).sum()


@entry_point
def maximal_eigenvalues(
    eigenvalue: Precise, order: int, *, m: ArrayLike = 0, digits: int | None = None
) -> Array:
    """`eigenvalue` and those whose breathers have 2, 3, … `order` times its frequency.

    They share its period, and together reach the highest peak that this period allows.

    Args:
        eigenvalue: That of the first breather, on the imaginary axis.
        order: How many to return.
        m: The parameter of a dn background; 0 is the plane wave.
        digits: With these, they share the period of `breather_parameters(digits=)` to as many.

    Returns:
        Shape (order,). With `digits`, an object array of `flint.acb`.

    Example:
        >>> print(nl.maximal_eigenvalues(0.98j, 3).imag.round(4))
        [0.98   0.9174 0.8022]
    """
    if digits is not None:
        return _precise_family(eigenvalue, order, m, digits)
    if whole_number(order, "order", 1) > MAX_EIGENVALUES:
        raise ValueError(f"order must be at most {MAX_EIGENVALUES}, got {order}")
    m = elliptic_parameter(m)
    first = breather_parameters(eigenvalue=eigenvalue, m=m)
    xp = namespace(first, m)
    least = (xp.sqrt(1 - (1 - m) / order**2) + xp.sqrt((1 - m) * (1 - 1 / order**2))) / 2
    bound = "ν*" if is_traced(least) else f"ν* = {least:.10g}"
    nu = require(
        first.eigenvalue.imag,
        first.eigenvalue.imag > least,
        f"a maximal family of order {order} needs Im λ above {bound}",
        "raise the eigenvalue or lower the order",
    )
    harmonics = growth_parameter(first.frequency * np.arange(2.0, order + 1), m)
    return 1j * xp.append(nu, harmonics)


def _precise_family(eigenvalue: Any, order: int, m: Any, digits: int) -> np.ndarray:
    first = breather_parameters(eigenvalue=eigenvalue, m=m, digits=digits)
    maximal_eigenvalues(complex(first.eigenvalue), order, m=rounded(m, "m"))  # checks
    with working_digits(digits + GUARD_DIGITS) as flint:
        m = balls(flint, m, "m")[()].real
        nus = (precise_growth_parameter(first.frequency * n, m) for n in range(2, order + 1))
        return np.array([first.eigenvalue, *(flint.acb(0, nu).mid() for nu in nus)])


@entry_point
def matched_eigenvalue(m: ArrayLike, q: ArrayLike, *, exact: bool = False) -> Array:
    """The eigenvalue whose breather spans `q` periods of the dn background.

    Args:
        m: The parameter of that background.
        q: The number of its periods.
        exact: Whether to match them to rounding. The default is the customary approximation, which
            treats dn as a small ripple: for m = 0.4 and q = 4 its true ratio is 3.965.

    Returns:
        λ, on the imaginary axis.

    Example:
        >>> print(f"{nl.matched_eigenvalue(0, 2).imag:.4f}")  # for m = 0 it is √(1 − 1/q²)
        0.8660
    """
    m, q = elliptic_parameter(m), real_scalar(q, "q")
    q = require(q, q >= 2, "q must be at least 2", "it counts periods of dn in the breather's")
    frequency = np.pi / (q * ellipk(m))
    if exact:
        nu = _commensurate(m, q, frequency)
    else:
        frequency = require(
            frequency,
            frequency**2 <= 4 * (1 - m),
            "the approximation needs the frequency π/qK(m) to be at most 2√(1 − m)",
            "raise q, lower m, or pass exact=True",
        )
        nu = growth_parameter(frequency, m)
    return 1j * namespace(nu).asarray(nu)[()]


@compiled(hasty=True)
def _commensurate(m: jax.Array, q: jax.Array, approximate: jax.Array) -> jax.Array:
    """The ν whose Floquet multipliers are e^{±iπ/q}, by Newton's method."""
    seed, half_band = Dnoidal(m), jnp.sqrt(1 - m) / 2

    def mismatch(nu: jax.Array) -> jax.Array:
        return half_trace(seed, 1j * nu).real - jnp.cos(jnp.pi / q)

    def newton(function: Any, nu: jax.Array) -> jax.Array:
        def step(_: int, nu: jax.Array) -> jax.Array:
            value, slope = jax.jvp(function, (nu,), (jnp.ones_like(nu),))
            return jnp.clip(nu - value / slope, 0.5 - half_band, 0.5 + half_band)

        return lax.fori_loop(0, _NEWTON_STEPS, step, nu)

    # As m nears 1 the approximation leaves the band, and the narrow band's own limit takes over.
    frequency = jnp.minimum(approximate, 3.99 * half_band * jnp.sin(jnp.pi / q))
    start = growth_parameter(frequency, m)
    return lax.custom_root(mismatch, start, newton, lambda linear, y: y / linear(jnp.ones_like(y)))


@entry_point
def conversion_eigenvalues(equation: Equation, nu: ArrayLike) -> np.ndarray:
    """Every eigenvalue v + iν at which a breather on the plane wave is a soliton, by ascending v.

    There its crests and its envelope move at one speed, which needs terms beyond the cubic.

    Args:
        equation: One of the hierarchy.
        nu: The imaginary part ν.

    Returns:
        A flat array, with one entry for each such v.

    Example:
        >>> print(nl.conversion_eigenvalues(nl.Equation(alpha=0.1), 0.9).real.round(6))
        [1.25]
    """
    extended, nu = hierarchy_terms(equation), positive_scalar(nu, "nu")
    if is_traced(extended, nu):
        raise TypeError(
            "the number of conversions depends on the values of equation and nu, so they cannot "
            "be traced; call conversion_eigenvalues outside jit, vmap and grad"
        )
    speed = Polynomial(np.array(motion(extended, PlaneWave.curve).polynomial, float))
    roots = Polynomial(speed(Polynomial([1j * float(nu), 1])).coef.imag).trim().roots()
    real = np.sort(roots.real[np.abs(roots.imag) <= 1e-7 * (1 + np.abs(roots))])
    if not len(real):
        raise ValueError(
            f"{equation} has no breather-to-soliton conversion at nu = {nu:g}; "
            "an equation whose highest term is of odd order, such as alpha or delta, always has one"
        )
    return real + 1j * nu
