"""The Lax system on dn and cn: integrated over one period, and continued by Floquet theory.

The fundamental matrix Φ(τ) is written as Q(τ)·exp(s(τ)·M₀). Q repeats and stays moderate in size,
while all growth is in the number s. So no decaying solution is ever lost beside a growing one,
and a band edge, where M₀ has no eigenbasis, is an ordinary point.

Matrices have axes (term of the series in λ, eigenvalue, panel or point, 2, 2).
"""

from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.polynomial import chebyshev

from ..._support.elementary import power
from ..arithmetic.series import Series, cos_sinc, matrix_product
from ..arithmetic.split import Split
from ..seeds import Elliptic

# The period is cut into panels, which are integrated side by side, each from the identity.
_PANELS = 128
_NODES = chebyshev.chebpts2(16)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
# The largest |λ|·period that the panels resolve.
MAX_PHASE = 2 * _PANELS


class Floquet(NamedTuple):
    """Q on each panel in Chebyshev polynomials, and what s gains in a panel and in a period."""

    coefficients: Series
    per_panel: jax.Array
    per_period: Series
    period: jax.Array

    def at(self, tau: jax.Array) -> tuple[Series, Series]:
        """Q and s, where `tau` has shape (1 or eigenvalues, points)."""
        position = tau * (_PANELS / self.period)
        start = jnp.floor(position)
        periods = jnp.floor(start / _PANELS)
        panel = start - periods * _PANELS
        index = panel.astype(int)[None, :, :, None, None, None]
        local = jnp.take_along_axis(self.coefficients.terms, index, axis=2, mode="clip")
        z = 2 * (position - start) - 1
        basis = [jnp.ones_like(z), z]
        for _ in _NODES[2:]:
            basis.append(2 * z * basis[-1] - basis[-2])
        weights = jnp.stack(basis, axis=-1)[..., None, None].astype(complex)
        exponent = self.per_period * periods.astype(complex)
        return Series(jnp.sum(local * weights, axis=3)), exponent + self.per_panel * panel.astype(
            complex
        )


def x_generator(seed: Elliptic, eigenvalue: Series, tau: jax.Array) -> Series:
    """M(τ), which moves an eigenfunction along x in the frame without the carrier."""
    i_sigma_1, i_sigma_2, i_sigma_3 = jnp.array(
        [[[0, 1j], [1j, 0]], [[0, 1], [-1, 0]], [[1j, 0], [0, -1j]]]
    )
    u, slope = (_as_matrices(part) for part in seed.profile(tau))
    constant = (seed.k0 + 0j - u**2) / 2 * i_sigma_3 + slope / 2 * i_sigma_2
    eigenvalue = eigenvalue.map(_as_matrices)
    return eigenvalue * eigenvalue * i_sigma_3 + eigenvalue * (u * i_sigma_1) + constant


def floquet(seed: Elliptic, eigenvalue: Series, curve: Series) -> Floquet:
    """`eigenvalue` is a series, of shape (terms, eigenvalues, 1), and `curve` that of −M²."""
    width = seed.period / _PANELS
    panels = _panel_solutions(seed, eigenvalue)
    crossings = panels.map(lambda terms: terms[:, :, :, -1])
    generators = x_generator(seed, eigenvalue, width * jnp.arange(1.0, _PANELS + 1))
    origin = generators.map(lambda terms: terms[:, :, -1:])
    growing, turning = _estimated_exponent(
        *lax.stop_gradient((crossings.terms[0], origin.terms[0], curve.terms[0]))
    )

    def include(product: Series, factor: jax.Array) -> tuple[Series, jax.Array]:
        return Series(factor) @ product, product.terms

    level = _exponential(generators, curve, -growing / _PANELS) @ crossings
    identity = Series(jnp.zeros_like(level.terms[:, :, 0])) + jnp.eye(2, dtype=complex)
    whole, starts = lax.scan(include, identity, jnp.moveaxis(level.terms, 2, 0))
    leftover = whole.map(lambda terms: terms[:, :, None]) @ _exponential(origin, curve, -turning)
    values = panels @ Series(jnp.moveaxis(starts, 0, 2)[:, :, :, None])
    return Floquet(
        Series(jnp.einsum("cn,kepnij->kepcij", _TO_COEFFICIENTS.astype(complex), values.terms)),
        growing / _PANELS,
        _small_logarithm(leftover, origin, curve) + (growing + turning),
        seed.period,
    )


def half_trace(seed: Elliptic, eigenvalue: jax.Array) -> jax.Array:
    """Half the trace of the monodromy matrix, for one eigenvalue."""
    crossings = _panel_solutions(seed, Series(eigenvalue.reshape(1, 1, 1))).terms[0, :, :, -1]
    monodromy, growth = _scaled_product(crossings)
    return (_trace(monodromy) / 2 * jnp.exp(growth + 0j)).reshape(())


def _panel_solutions(seed: Elliptic, eigenvalue: Series) -> Series:
    """Φ from each panel's start to its nodes, with the nodes as an axis after the panels."""
    start = Series(jnp.zeros((*eigenvalue.terms.shape[:2], _PANELS, 2, 2), complex)) + jnp.eye(
        2, dtype=complex
    )
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(_lax_system),
        diffrax.Dopri8(),
        t0=-1.0,
        t1=1.0,
        dt0=None,
        y0=jnp.stack([start.terms.real, start.terms.imag]),
        args=(seed, Split.of(eigenvalue.terms[0]), seed.period / _PANELS),
        saveat=diffrax.SaveAt(t0=True, steps=True),
        stepsize_controller=diffrax.StepTo(jnp.array(_NODES.tolist())),
        adjoint=diffrax.DirectAdjoint(),
        max_steps=len(_NODES) - 1,
        throw=False,
    )
    return Series(jnp.moveaxis(lax.complex(solution.ys[:, 0], solution.ys[:, 1]), 0, 3))


def _lax_system(z: Any, packed: jax.Array, args: Any) -> jax.Array:
    """Φ' = LΦ with z running from −1 to 1 across a panel. Diffrax wants its state real."""
    seed, eigenvalue, width = args
    u, _ = seed.profile(width * (jnp.arange(_PANELS, dtype=float) + (z + 1) / 2))
    phi = Series(lax.complex(packed[0], packed[1]))
    diagonal = (phi * _as_matrices(eigenvalue.joined()) + phi.raised()).terms * np.array(
        [[1j], [-1j]]
    )
    slope = diagonal + 1j * _as_matrices(u) * phi.terms[..., ::-1, :]
    return jnp.stack([slope.real, slope.imag]) * (width / 2)


def _estimated_exponent(
    crossings: jax.Array, origin: jax.Array, curve: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The s with Φ(period) ≈ ±exp(s·M₀), as a part that grows and a part that turns."""
    monodromy, growth = _scaled_product(crossings)
    even, odd = _trace(monodromy) / 2, _trace(matrix_product(monodromy, _dual(origin)))
    root = jnp.sqrt(curve)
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
        lambda terms: _as_matrices(_trace(terms) / 2) * jnp.eye(2, dtype=complex)
    )
    even = matrix.map(_trace) * 0.5
    tangent = (traceless @ dual).map(_trace) * _reciprocal(even * (origin @ dual).map(_trace))
    arctangent = [(-1) ** k / (2 * k + 1) for k in range(len(matrix) // 2 + 4)]
    return tangent * (tangent * tangent * curve).polynomial(arctangent)


def _reciprocal(series: Series) -> Series:
    inverse = 1 / series.terms[0]
    return (series * -inverse + 1).polynomial([1] * len(series)) * inverse


def _exponential(generator: Series, curve: Series, length: jax.Array) -> Series:
    cos, sinc, growth = cos_sinc(curve * length**2)
    cos, sin = (part * jnp.exp(growth + 0j) for part in (cos, sinc * length))
    return cos.map(_as_matrices) * jnp.eye(2, dtype=complex) + sin.map(_as_matrices) * generator


def _scaled_product(crossings: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The product over the panels divided by e^growth, and that growth."""

    def include(product: jax.Array, factor: jax.Array) -> tuple[jax.Array, jax.Array]:
        product = matrix_product(factor, product)
        size = lax.stop_gradient(jnp.abs(product)).max(axis=(-2, -1))
        return product / _as_matrices(size), jnp.log(size)

    factors = jnp.moveaxis(crossings, 1, 0)[:, :, None]
    product, growths = lax.scan(
        include, jnp.zeros_like(factors[0]) + jnp.eye(2, dtype=complex), factors
    )
    return product, growths.sum(axis=0)


def _dual(matrix: jax.Array) -> jax.Array:
    """The matrix whose product with this one has trace 1."""
    return matrix.conj().mT / _as_matrices(power(matrix).sum(axis=(-2, -1)))


def _trace(matrices: jax.Array) -> jax.Array:
    return matrices[..., 0, 0] + matrices[..., 1, 1]


def _as_matrices(numbers: jax.Array) -> jax.Array:
    return numbers[..., None, None].astype(complex)
