"""Elementary functions in the forms that vectorise and differentiate well."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._tracing.primitives.disguise import disguised
from ..._tracing.state import is_traced
from ..aliases import Array

# π/2 as a sum of three numbers. The first two have few digits, so that their multiples are exact
# and whole quarter turns can be taken off a phase without rounding (Cody and Waite).
_QUARTER_TURN = {
    "float64": (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21),
    "float32": (1.5703125, 4.837512969970703e-4, 7.549789954891882e-8),
}
_TAYLOR_TERMS = {"float64": 8, "float32": 5}


def horner(coefficients: Sequence[Any], z: Any) -> Any:
    """The polynomial with these coefficients, lowest power first, for any kind of number."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = z * total + coefficient
    return total


def taylor_coefficients(offset: int, terms: int) -> list[float]:
    """The series in z² of cos z (offset 0) or of sin(z)/z (offset 1)."""
    return [(-1) ** k / math.factorial(2 * k + offset) for k in range(terms)]


@jax.custom_jvp
def cos_sin(phase: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Right to an ulp or two up to 1e6, and beyond that to the phase's own rounding.

    XLA's own cosine and sine are scalar on a CPU, where they cost more than an FFT.
    """
    turns = lax.round(phase * (2 / math.pi), lax.RoundingMethod.TO_NEAREST_EVEN)
    rest = phase
    for part in _QUARTER_TURN[phase.dtype.name]:
        rest = rest - turns * part
    # A phase too large to have any digits below one turn must still give a unit vector.
    rest = jnp.clip(rest, -0.8, 0.8)

    terms = _TAYLOR_TERMS[phase.dtype.name]
    square = rest * rest
    cos = horner(taylor_coefficients(0, terms + 1), square)
    sin = rest + rest * square * horner(taylor_coefficients(1, terms)[1:], square)

    quadrant = turns - 4 * jnp.floor(turns / 4)
    swapped = (quadrant == 1) | (quadrant == 3)
    cos, sin = jnp.where(swapped, -sin, cos), jnp.where(swapped, cos, sin)
    return jnp.where(quadrant >= 2, -cos, cos), jnp.where(quadrant >= 2, -sin, sin)


@cos_sin.defjvp
def _cos_sin_jvp(primals: tuple[jax.Array], tangents: tuple[jax.Array]) -> tuple[Any, Any]:
    cos, sin = cos_sin(*primals)
    return (cos, sin), (-sin * tangents[0], cos * tangents[0])


def phasor(phase: Array) -> jax.Array:
    """exp(i·phase) for a real phase."""
    return lax.complex(*cos_sin(phase))


def any_phasor(phase: Any) -> Any:
    """exp(i·phase), in NumPy for an array of NumPy's."""
    return phasor(phase) if isinstance(phase, jax.Array) else np.exp(1j * phase)


def phasor_less_one(phase: Array) -> jax.Array:
    """exp(i·phase) − 1, with all its digits however small the phase."""
    cos, sin = cos_sin(phase / 2)
    return lax.complex(-2 * sin * sin, 2 * sin * cos)


def exp_less_one(phase: Array, decay: Array | None) -> jax.Array:
    """exp(i·phase − decay) − 1, with all its digits however small the exponent."""
    turn = phasor_less_one(phase)
    return turn if decay is None else turn + jnp.expm1(-decay) * (1 + turn)


def matmul(left: Any, right: Any) -> Any:
    """In full precision. By default a GPU rounds the factors to three digits."""
    if not is_traced(left, right):
        return np.matmul(left, right)
    return jnp.matmul(left, right, precision=lax.Precision.HIGHEST)


def adjugate(matrices: jax.Array) -> jax.Array:
    """Of a stack of 2×2 matrices: each one's inverse times its determinant."""
    signs = np.array([[1, -1], [-1, 1]], matrices.dtype, ndmin=matrices.ndim)
    return matrices[..., ::-1, ::-1].mT * signs


def sech(z: jax.Array) -> jax.Array:
    """Without cosh, which overflows, or abs, which would spoil the derivatives at 0."""
    decay = jnp.exp(jnp.where(z < 0, z, -z))
    return 2 * decay / (1 + decay**2)


def power(z: Any) -> jax.Array:
    """|z|², which unlike `abs` has a derivative at 0."""
    return z.real * z.real + z.imag * z.imag


def absolute(z: Any) -> Array:
    """`abs`, for what may be NumPy's or JAX's. Of that, mypy loses the built-in's type."""
    return abs(z)


def magnitude(z: Any) -> jax.Array:
    """|z|, with derivatives of zero rather than NaN at the origin."""
    if not isinstance(z, jax.Array):
        return abs(z)
    square = power(z)
    vanishes = square <= math.sqrt(jnp.finfo(square.dtype).tiny)
    return jnp.where(vanishes, 0, jnp.sqrt(jnp.where(vanishes, 1, square)))


def either_root(z: jax.Array) -> jax.Array:
    """A square root of z, of either sign. XLA's own takes as long to compile as a small program."""
    positive = z.real >= 0
    larger = jnp.sqrt((jnp.sqrt(power(z)) + jnp.where(positive, z.real, -z.real)) / 2)
    smaller = z.imag / jnp.where(larger > 0, 2 * larger, 1)
    return jnp.where(positive, lax.complex(larger, smaller), lax.complex(smaller, larger))


def sum_of_sizes(row: Any, axes: tuple[int, ...] = (-1,)) -> jax.Array:
    """Of numbers that are not negative, for a loop, in a form that XLA does not recognise as a sum.

    It hands those that it does to a threaded library, whose calls slow a batch's run by several
    per cent, and which first copies all that is to be summed.
    """
    if not is_traced(row):
        return row.sum(axis=axes)
    zero = jnp.zeros((), row.dtype)
    axes = tuple(axis % row.ndim for axis in axes)
    return lax.reduce(row, zero, lambda total, value: total + disguised(value), axes)
