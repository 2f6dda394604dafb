"""The Lax system on dn and cn: integrated over one period, and continued by Floquet theory.

The fundamental matrix Φ(τ) is written as Q(τ)·exp(s(τ)·M₀). Q repeats and stays moderate in size,
while all growth is in the number s. So no decaying solution is ever lost beside a growing one,
and a band edge, where M₀ has no eigenbasis, is an ordinary point.

Matrices have axes (term of the series in λ, eigenvalue, panel or point, 2, 2).
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.numerics.elementary import either_root, power, taylor_coefficients
from ..._tracing.compiling.compiled import compiled
from ..arithmetic.series import Series, matrix_product, running_products
from ..seeds import Elliptic
from .forward_mode import in_forward_mode
from .panels import (
    PANELS,
    as_matrices,
    panel_solutions,
    polynomial_through,
    powers,
    profile_at_nodes,
)

# The largest |λ|·period that the panels resolve.
MAX_PHASE = 2 * PANELS


class Floquet(NamedTuple):
    """Q on each panel as a polynomial, what s gains in a panel and in a period, and M₀."""

    coefficients: jax.Array  # with the power of z as an axis after the panels
    per_panel: jax.Array
    per_period: Series
    period: jax.Array
    origin: Series
    seed: jax.Array  # u + iu' on each panel, as a polynomial

    def at(self, tau: jax.Array) -> tuple[Series, Series]:
        """Q and s, where `tau` has shape (1 or eigenvalues, points)."""
        periods, panel, z = self._located(tau)
        index = panel.astype(int)[None, :, :, None, None, None]
        local = jnp.take_along_axis(self.coefficients, index, axis=2, mode="clip")
        exponent = self.per_period * periods.astype(complex) + self.per_panel * panel.astype(
            complex
        )
        return Series(jnp.sum(local * as_matrices(powers(z)), axis=3)), exponent

    def profile(self, tau: jax.Array) -> tuple[jax.Array, jax.Array]:
        """As the seed's own, which takes much longer to compile."""
        _, panel, z = self._located(tau)
        both = jnp.sum(
            jnp.take(self.seed, panel.astype(int), axis=0, mode="clip") * powers(z), axis=-1
        )
        return both.real, both.imag

    def _located(self, tau: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        """The whole periods before it, its panel, and z within that."""
        position = tau * (PANELS / self.period)
        start = jnp.floor(position)
        periods = jnp.floor(start / PANELS)
        return periods, start - periods * PANELS, 2 * (position - start) - 1


def floquet(seed: Elliptic, eigenvalues: jax.Array, terms: int) -> Floquet:
    """For `eigenvalues` of shape (count, 1), each as a series of that many terms."""
    later_axes: Any = 4, 1, Series(1), None, Series(3), None
    solved = in_forward_mode(functools.partial(_solved, terms=terms), Floquet(*later_axes))
    return solved(seed, eigenvalues)


@compiled(static=["terms"])
def _solved(seed: Elliptic, eigenvalues: jax.Array, terms: int) -> Floquet:
    eigenvalue = Series.variable(eigenvalues, terms)
    curve = seed.curve_at(eigenvalue)
    u, slope = profile_at_nodes(seed)
    profile = polynomial_through(lax.complex(u, slope))
    panels = panel_solutions(profile.real, seed.period, eigenvalue)
    crossings, generators = Series(panels[-1]), _x_generator(seed, eigenvalue, u[-1], slope[-1])
    origin = generators.map(lambda terms: terms[:, :, -1:])
    growing, turning = _estimated_exponent(
        *lax.stop_gradient((crossings.terms[0], origin.terms[0], curve.terms[0]))
    )

    level = _exponential(generators, curve, -growing / PANELS) @ crossings
    identity = Series(jnp.zeros_like(level.terms[:, :, 0])) + jnp.eye(2, dtype=complex)
    whole, starts = running_products(identity, jnp.moveaxis(level.terms, 2, 0))
    leftover = whole.map(lambda terms: terms[:, :, None]) @ _exponential(origin, curve, -turning)
    values = Series(jnp.moveaxis(panels, 0, 1)) @ Series(jnp.moveaxis(starts, 0, 2)[:, None])
    return Floquet(
        jnp.moveaxis(polynomial_through(jnp.moveaxis(values.terms, 1, 0)), 0, 3),
        growing / PANELS,
        _small_logarithm(leftover, origin, curve) + (growing + turning),
        seed.period,
        origin,
        profile.T,
    )


def half_trace(seed: Elliptic, eigenvalue: jax.Array) -> jax.Array:
    """Half the trace of the monodromy matrix, for one eigenvalue."""
    u = polynomial_through(profile_at_nodes(seed)[0])
    crossings = panel_solutions(u, seed.period, Series(eigenvalue.reshape(1, 1, 1)))[-1, 0]
    monodromy, growth = _scaled_product(crossings)
    return (_trace(monodromy) / 2 * jnp.exp(growth + 0j)).reshape(())


def _x_generator(seed: Elliptic, eigenvalue: Series, u: jax.Array, slope: jax.Array) -> Series:
    """M, which moves an eigenfunction along x in the frame without the carrier."""
    i_sigma_1, i_sigma_2, i_sigma_3 = np.array(
        [[[0, 1j], [1j, 0]], [[0, 1], [-1, 0]], [[1j, 0], [0, -1j]]]
    )
    u, slope, eigenvalue = as_matrices(u), as_matrices(slope), eigenvalue.map(as_matrices)
    constant = (seed.k0 + 0j - u**2) / 2 * i_sigma_3 + slope / 2 * i_sigma_2
    return eigenvalue * eigenvalue * i_sigma_3 + eigenvalue * (u * i_sigma_1) + constant


def _estimated_exponent(
    crossings: jax.Array, origin: jax.Array, curve: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The s with Φ(period) ≈ ±exp(s·M₀), as a part that grows and a part that turns."""
    monodromy, growth = _scaled_product(crossings)
    even, odd = _trace(monodromy) / 2, _trace(matrix_product(monodromy, _dual(origin)))
    root = either_root(curve)
    root = jnp.where(power(even + 1j * root * odd) >= power(even - 1j * root * odd), root, -root)
    logarithm = jnp.log(even + 1j * root * odd)
    angle = logarithm.imag - jnp.pi * jnp.round(logarithm.imag / jnp.pi)
    at_edge = power(root * odd) <= jnp.finfo(float).eps ** 0.8 * power(even)
    return (
        jnp.where(at_edge, 0, -1j * (logarithm.real + growth) / root),
        jnp.where(at_edge, odd / even, (angle + 0j) / root),
    )


def _small_logarithm(matrix: Series, origin: Series, curve: Series) -> Series:
    """The s with `matrix` = ±exp(s·M₀), where s is nearly 0 but for its dependence on λ.

    That makes it a short polynomial, which carries every derivative of the exponent.
    """
    dual = Series(jnp.zeros_like(origin.terms)) + _dual(lax.stop_gradient(origin.terms[0]))
    traceless = matrix - matrix.map(
        lambda terms: as_matrices(_trace(terms) / 2) * jnp.eye(2, dtype=complex)
    )
    even = matrix.map(_trace) * 0.5
    tangent = (traceless @ dual).map(_trace) * _reciprocal(even * (origin @ dual).map(_trace))
    arctangent = [(-1) ** k / (2 * k + 1) for k in range(len(matrix) // 2 + 4)]
    return tangent * (tangent * tangent * curve).polynomial(arctangent)


def _reciprocal(series: Series) -> Series:
    inverse = 1 / series.terms[0]
    return (series * -inverse + 1).polynomial([1] * len(series)) * inverse


def _exponential(generator: Series, curve: Series, length: jax.Array) -> Series:
    """exp(s·M) by its series, for the small |s|·√R of a panel's growth or a period's turn."""
    square = curve * length**2
    cos, sinc = (square.polynomial(taylor_coefficients(k, len(square) + 14)) for k in (0, 1))
    return cos.map(as_matrices) * np.eye(2) + (sinc * length).map(as_matrices) * generator


def _scaled_product(crossings: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The product over the panels divided by e^growth, and that growth."""

    def include(product: jax.Array, factor: jax.Array) -> tuple[jax.Array, jax.Array]:
        product = matrix_product(factor, product)
        size = lax.stop_gradient(jnp.abs(product)).max(axis=(-2, -1))
        return product / as_matrices(size), jnp.log(size)

    factors = jnp.moveaxis(crossings, 1, 0)[:, :, None]
    product, growths = lax.scan(
        include, jnp.zeros_like(factors[0]) + jnp.eye(2, dtype=complex), factors
    )
    return product, growths.sum(axis=0)


def _dual(matrix: jax.Array) -> jax.Array:
    """The matrix whose product with this one has trace 1."""
    return matrix.conj().mT / as_matrices(power(matrix).sum(axis=(-2, -1)))


def _trace(matrices: jax.Array) -> jax.Array:
    return matrices[..., 0, 0] + matrices[..., 1, 1]
