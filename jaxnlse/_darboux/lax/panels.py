"""The Lax system on dn and cn, over each of the short panels that a period is cut into.

The panels are integrated side by side, each from the identity. Across one, z runs from −1 to 1,
and a function is known by its values at Chebyshev's nodes.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.polynomial import chebyshev

from ..._support.numerics.elementary import matmul
from ..._tracing.constants import fresh
from ..._tracing.promotion import entry_point
from ..arithmetic.series import Series, running_products
from ..arithmetic.split import once
from ..seeds import Elliptic

PANELS = 128
# Up to this many eigenvalues cross all gaps at once, which needs more memory but less compiling.
_MOST_AT_ONCE = 8
_NODES = chebyshev.chebpts2(16)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_TO_POWERS = np.zeros_like(_TO_CHEBYSHEV)
for _degree, _unit in enumerate(np.eye(len(_NODES))):
    _TO_POWERS[: _degree + 1, _degree] = chebyshev.cheb2poly(_unit)


def profile_at_nodes(seed: Elliptic) -> tuple[jax.Array, jax.Array]:
    """u and u', shape (nodes, panels)."""
    return seed.profile(seed.period * ((np.arange(PANELS) + (_NODES[:, None] + 1) / 2) / PANELS))


def polynomial_through(values: jax.Array) -> jax.Array:
    """From values at the nodes to coefficients of powers of z, both along the first axis.

    As one matrix, the two would lose five digits.
    """
    for matrix in fresh((_TO_CHEBYSHEV, _TO_POWERS)):
        values = jnp.tensordot(matrix.astype(values.dtype), values, axes=1, precision="highest")
    return values


def powers(z: jax.Array) -> jax.Array:
    """Those that the coefficients belong to, along a new last axis."""
    return once(_powers, z, 0)


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _powers(z: jax.Array, lowered: int) -> jax.Array:
    """Built by squaring, they are little for XLA to compile, and so is their derivative."""
    degrees, result, square = _degrees(lowered), jnp.ones((*z.shape, len(_NODES))), z
    for bit in range((len(_NODES) - 1).bit_length()):
        factor = jnp.where(degrees >> bit & 1, square[..., None], 1)
        result, square = result * factor, square * square
    return result


@_powers.defjvp
@entry_point
def _powers_jvp(lowered: int, primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    (z,), (change,) = primals, tangents
    return _powers(z, lowered), _powers(z, lowered + 1) * _degrees(lowered) * change[..., None]


def _degrees(lowered: int) -> np.ndarray:
    return np.maximum(np.arange(len(_NODES)) - lowered, 0)


def panel_solutions(u: jax.Array, period: jax.Array, eigenvalue: Series) -> jax.Array:
    """Φ from each panel's start, with the axes (node, term, eigenvalue, panel, 2, 2).

    `u` is a polynomial on each panel. The system is linear, so each gap between two nodes is
    crossed by one step from the identity. That compiles far sooner than `diffeqsolve`.
    """
    import diffrax  # here, as it takes longer to import than all of this package

    term, solver = diffrax.ODETerm(_lax_system), diffrax.Dopri8(scan_kind="bounded")
    zeros = Series(jnp.zeros((*eigenvalue.terms.shape[:2], PANELS, 2, 2)))
    identity = zeros + np.eye(2)

    def cross(gap: Any) -> jax.Array:
        start, args = (
            jnp.stack([identity.terms, zeros.terms]),
            (u, eigenvalue.terms[0], period, gap),
        )
        fresh = solver.init(term, 0.0, 1.0, start, args)
        return lax.complex(*solver.step(term, 0.0, 1.0, start, args, fresh, made_jump=False)[0])

    gaps, few = (_NODES[:-1], np.diff(_NODES)), eigenvalue.terms.size <= _MOST_AT_ONCE
    crossings = jax.vmap(cross)(gaps) if few else lax.map(cross, gaps)
    last, earlier = running_products(Series(identity.terms.astype(complex)), crossings)
    return jnp.concatenate([earlier, last.terms[None]])


def _lax_system(share: Any, packed: jax.Array, args: Any) -> jax.Array:
    """Φ' = LΦ, this share of the way across a gap. Diffrax wants its state real."""
    profile, eigenvalue, period, (z, gap) = args
    u = matmul((z + share * gap) ** np.arange(len(profile)), profile)
    phi = Series(lax.complex(packed[0], packed[1]))
    diagonal = (phi * as_matrices(eigenvalue) + phi.raised()).terms * np.array([[1j], [-1j]])
    slope = diagonal + 1j * as_matrices(u) * phi.terms[..., ::-1, :]
    return jnp.stack([slope.real, slope.imag]) * (period / PANELS * gap / 2)


def as_matrices(numbers: jax.Array) -> jax.Array:
    return numbers[..., None, None].astype(complex)
