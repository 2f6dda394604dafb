"""Direct scattering: the spectrum of the Lax system for a given row."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box, single_box
from .._model.samples import sampled_on
from .._support.alerts import announce
from .._support.checks import Numeric, complex_array, is_traced, require
from .._support.precision import promotes_like_numpy
from .bound_states import bound_states
from .sampling import cut_off, unresolved
from .transfer import cell_count, transfer_matrices

MAX_NT = 4096


@promotes_like_numpy
def find_eigenvalues(psi: Any, box: Box) -> np.ndarray:
    """The eigenvalues of the solitons in a pulse, by descending Im λ; empty if it holds none.

    They are the zeros of a(λ) with Im λ above 1e-6 of the pulse's peak. A double one appears as two
    close together. A `ResolutionWarning` tells of a pulse that the grid does not hold.

    Args:
        psi: One row, shape (nt,), with nt at most 4096. It must have decayed at the box's edges.
        box: The grid.
    """
    if single_box(box).nt > MAX_NT:
        raise ValueError(
            f"find_eigenvalues takes nt up to {MAX_NT}, got {box.nt}; resample the pulse, or crop "
            "the box around it"
        )
    if is_traced(psi, box.period):
        raise TypeError(
            "the number of eigenvalues depends on psi, so call find_eigenvalues outside jit, vmap "
            "and grad; scattering_coefficients works under them"
        )
    psi = _row(psi, box)
    announce(None, [cut_off(psi), unresolved(psi)])
    return bound_states(psi, float(box.width))


@promotes_like_numpy
def scattering_coefficients(psi: Any, box: Box, eigenvalues: Any) -> tuple[jax.Array, jax.Array]:
    """The pair (a, b), each of the shape of `eigenvalues`, for one decayed row of shape (nt,).

    The solution that is (0, e^{−iλt}) left of the pulse is (b·e^{iλt}, a·e^{−iλt}) right of it.
    a has a meaning for Im λ ≥ 0, but b only on and near the real axis: further off, it magnifies
    the pulse's tails and their rounding by e^{Im λ·width}, up to infinity.
    """
    psi = _row(psi, box)
    eigenvalues, matrices = _matrices(psi, box, eigenvalues)
    exponent = -2j * eigenvalues * (box.t[0] + box.width + 0j)
    fits = exponent.real < np.log(jnp.finfo(float).max) - 1
    b = jnp.where(fits, matrices[..., 0, 1] * jnp.exp(jnp.where(fits, exponent, 0)), jnp.inf)
    return announce((_finite(matrices[..., 1, 1]), b), [cut_off(psi), unresolved(psi)])


@promotes_like_numpy
def floquet_discriminant(psi: Any, box: Box, eigenvalues: Any) -> jax.Array:
    """Half the trace of the monodromy across the box's width, for one periodic row of shape (nt,).

    The spectrum is where it is real and in [−1, 1]. The result has the shape of `eigenvalues`.
    """
    psi = _row(psi, box)
    eigenvalues, matrices = _matrices(psi, box, eigenvalues)
    half_trace = (matrices[..., 0, 0] + matrices[..., 1, 1]) / 2
    discriminant = _finite(half_trace * jnp.exp(-1j * eigenvalues * (box.width + 0j)))
    return announce(discriminant, [unresolved(psi)])


def _row(psi: Any, box: Box) -> Numeric:
    psi, nt = sampled_on(single_box(box), psi, "psi"), box.nt
    if psi.shape != (nt,):
        raise ValueError(
            f"psi must be one row of shape ({nt},), got {psi.shape}; pick one, as in "
            "solution.psi[-1]"
        )
    return _resolved(psi, "psi", box)


def _resolved(values: Numeric, name: str, box: Box) -> Numeric:
    cells = cell_count(box.nt)
    return require(
        values,
        abs(values) * box.width <= cells,
        f"at this nt, the modulus of {name} must be at most {cells}/width",
        "raise nt",
    )


def _matrices(psi: Numeric, box: Box, eigenvalues: Any) -> tuple[Numeric, jax.Array]:
    eigenvalues = _resolved(complex_array(eigenvalues, "eigenvalues"), "eigenvalues", box)
    return eigenvalues, transfer_matrices(psi, box.width, eigenvalues)


def _finite(values: jax.Array) -> jax.Array:
    return require(
        values,
        jnp.isfinite(values),
        "the result must fit in floating point, but it overflowed",
        "keep the eigenvalues nearer the real axis",
    )
