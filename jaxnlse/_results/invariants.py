"""What is derived from a row: its spectrum, and the quantities that the equation keeps."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .._model.space import FieldSpace
from .._support.elementary import power
from .._support.members import along_rows
from .._tracing.promotion import promotes_like_numpy


class Invariants(NamedTuple):
    """Means over the box, each of shape (..., nx); c_ω is the spectrum.

    Attributes:
        norm: ⟨|ψ|²⟩.
        momentum: 2Σω|c_ω|², positive for a wave that moves to +t.
        kinetic: ½Σω²|c_ω|². For a `Generalized` equation, ΣE(ω)|c_ω|².
        potential: −½⟨|ψ|⁴⟩. For a `Generalized` equation, the real part of ⟨V|ψ|² − G(|ψ|²)⟩,
            where G is the nonlinearity's integral from 0.
        energy: `kinetic + potential`, the Hamiltonian of the cubic or the `Generalized` equation.

    A user's term is in none of them. For a `Coupled`, each is the sum over the components, and
    `potential` also has the real part of −⟨½Σ cross_jk·|ψ_j|²|ψ_k|² + Σ ψ_j*·coupling_jk·ψ_k⟩.
    """

    norm: jax.Array
    momentum: jax.Array
    kinetic: jax.Array
    potential: jax.Array
    energy: jax.Array


@jax.jit
@promotes_like_numpy
def spectrum_of(psi: jax.Array, omega: jax.Array, t_centre: jax.Array) -> jax.Array:
    """With phases relative to t = 0, for a box whose middle column lies at `t_centre`."""
    modes = FieldSpace.of_row(psi).coefficients(psi)
    return modes * along_rows(jnp.exp(-1j * omega * t_centre[..., None]), psi).astype(modes.dtype)


@jax.jit
def invariants_of(psi: jax.Array, omega: jax.Array, energies: Any = None) -> Invariants:
    """`energies` has the kinetic and the potential along its last axis, if not the cubic's."""
    space, intensity = FieldSpace.of_row(psi), power(psi)
    modes = power(space.coefficients(psi))
    omega = along_rows(omega, psi).astype(modes.dtype)
    kinetic = space.sum(omega**2 * modes) / 2
    potential = -space.mean(intensity**2) / 2
    if energies is not None:
        kinetic, potential = energies[..., 0], energies[..., 1]
    momentum = 2 * space.sum(omega * modes)
    return Invariants(space.mean(intensity), momentum, kinetic, potential, kinetic + potential)


@jax.jit
def invariants_of_system(psi: jax.Array, omega: jax.Array, energies: jax.Array) -> Invariants:
    """`energies` has those of each component, and last of what they do to each other."""
    each, (kinetic, potential) = (
        invariants_of(psi, omega),
        jnp.moveaxis(energies.sum(axis=-2), -1, 0),
    )
    return Invariants(
        each.norm.sum(-1), each.momentum.sum(-1), kinetic, potential, kinetic + potential
    )
