"""Values that are known at some wavelengths."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .._support.checks import Numeric, namespace, real_array, require, show
from ._units import wavelengths


class Table(NamedTuple):
    wavelength_nm: Numeric  # ascending
    values: Numeric

    def at(self, wavelength_nm: Numeric) -> Numeric:
        """Linear between the entries, and held beyond them."""
        xp = namespace(self, wavelength_nm)
        return xp.interp(xp.minimum(wavelength_nm, self.wavelength_nm[-1]), *self)

    def __repr__(self) -> str:
        return "<table>"


def table(value: Any, name: str, fewest: int = 2) -> Table:
    expected = f"{name} must be a pair (wavelengths in nm, values) of one length, at least {fewest}"
    if not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0 or len(value) != 2:
        raise ValueError(f"{expected}, got {show(value)}")
    known, values = real_array(value[0], f"{name}'s wavelengths"), real_array(value[1], name)
    if known.ndim != 1 or len(known) < fewest or values.shape != known.shape:
        raise ValueError(f"{expected}, got shapes {known.shape} and {values.shape}")
    xp = namespace(known, values)
    order = xp.argsort(known)
    known = xp.asarray(wavelengths(known, f"{name}'s wavelengths"))[order]
    rule = f"{name}'s wavelengths must all differ"
    known = require(known, xp.all(xp.diff(known) > 0), rule, "keep one entry for each")
    return Table(known, xp.asarray(values)[order])


class Spline(NamedTuple):
    """The cubic spline whose first two and last two pieces are one, so it is exact for a cubic."""

    knots: jax.Array  # ascending
    values: jax.Array
    curvatures: jax.Array

    @classmethod
    def through(cls, knots: jax.Array, values: jax.Array) -> "Spline":
        gaps = jnp.diff(knots)
        first, last = gaps[0] / gaps[1], gaps[-1] / gaps[-2]
        diagonal = 2 * (gaps[:-1] + gaps[1:])
        diagonal = diagonal.at[0].add(gaps[0] * (1 + first)).at[-1].add(gaps[-1] * (1 + last))
        below = gaps[:-1].at[0].set(0).at[-1].add(-gaps[-1] * last)
        above = gaps[1:].at[-1].set(0).at[0].add(-gaps[0] * first)
        bends = 6 * jnp.diff(jnp.diff(values) / gaps)
        inner = lax.linalg.tridiagonal_solve(below, diagonal, above, bends[:, None])[:, 0]
        ends = inner[0] + first * (inner[0] - inner[1]), inner[-1] + last * (inner[-1] - inner[-2])
        return cls(knots, values, jnp.hstack([ends[0], inner, ends[1]]))

    def at(self, x: Numeric) -> tuple[jax.Array, jax.Array, jax.Array]:
        """Its value and two derivatives. Beyond the knots it goes on straight."""
        inside = jnp.clip(x, self.knots[0], self.knots[-1])
        i = jnp.clip(jnp.searchsorted(self.knots, inside) - 1, 0, len(self.knots) - 2)
        gap, s = self.knots[i + 1] - self.knots[i], inside - self.knots[i]
        low, high = self.curvatures[i], self.curvatures[i + 1]
        start = (self.values[i + 1] - self.values[i]) / gap - gap * (2 * low + high) / 6
        third = (high - low) / gap
        slope = start + s * (low + s * third / 2)
        value = self.values[i] + s * (start + s * (low / 2 + s * third / 6))
        return value + slope * (x - inside), slope, low + s * third
