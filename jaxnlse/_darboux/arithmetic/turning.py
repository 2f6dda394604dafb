"""cos ws and sin(ws)/w for w² = R, up to a common factor that keeps them from overflowing.

They are smooth where R vanishes, and the factor counts as constant in their derivatives.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._support.numerics.elementary import cos_sin, either_root, horner, power, taylor_coefficients
from ..._tracing.promotion import entry_point
from .split import Split, choose

_TERMS = 7  # of the series, which serve for |ws| below a quarter


class Frequency(NamedTuple):
    """All that depends on R alone. Where it vanishes, the last two are those of R = 1."""

    square: Split
    root: Split
    half_inverse: Split  # 1/2iw

    @classmethod
    def of(cls, square: jax.Array) -> "Frequency":
        vanishes = power(square) < jnp.finfo(float).tiny ** 0.25
        root = either_root(jnp.where(vanishes, 1, square))
        return cls(Split.of(square), Split.of(root), Split.of(-0.5j / root))


@eqx.filter_custom_jvp
def turned(frequency: Frequency, length: Split) -> tuple[Split, Split, jax.Array]:
    """The two, and the logarithm of the factor's modulus."""
    small, square = _if_small(frequency, length)
    near = [_series(taylor_coefficients(k, _TERMS), square) for k in (0, 1)]

    angle = length * frequency.root
    sign = jnp.where(angle.imag < 0, -1.0, 1.0)
    decaying = Split(*cos_sin(2 * sign * angle.real)) * jnp.exp(-2 * sign * angle.imag)
    far = (decaying + 1) * 0.5, (decaying - 1) * frequency.half_inverse * sign

    cos, sin = choose(small, (near[0], near[1] * length), far)
    return cos, sin, jnp.where(small, 0, sign * angle.imag)


@turned.def_jvp
@entry_point
def _turned_jvp(primals: tuple[Frequency, Split], tangents: Any) -> tuple[Any, Any]:
    """Autodiff would give the same field, from a program several times as long."""
    frequency, length = primals
    cos, sin, growth = turned(*primals)
    in_square, in_length = (
        jax.tree.map(lambda part, change: jnp.zeros_like(part) if change is None else change, *pair)
        for pair in ((frequency.square, tangents[0].square), (length, tangents[1]))
    )
    small, square = _if_small(frequency, length)
    slopes = [k * term for k, term in enumerate(taylor_coefficients(1, _TERMS + 1))][1:]
    near = _series(slopes, square) * length * length * length
    far = (sin - length * cos) * (frequency.half_inverse * frequency.half_inverse * 2.0)
    changes = (
        -(sin * frequency.square) * in_length - sin * length * 0.5 * in_square,
        cos * in_length + choose(small, near, far) * in_square,
    )
    return (cos, sin, growth), (*changes, None)


def _if_small(frequency: Frequency, length: Split) -> tuple[jax.Array, Split]:
    """Where the series serve, and there (ws)²."""
    square = length * length * frequency.square
    small = power(square) < 1 / 256
    return small, choose(small, square, square * 0.0)


def _series(coefficients: list[float], z: Split) -> Split:
    return horner([Split.of(value) for value in coefficients], z)
