"""What is derived from a row: its spectrum, and the quantities that the equation keeps."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .._model.space import Space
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
    modes = Space.of_row(psi).coefficients(psi)
    return modes * along_rows(jnp.exp(-1j * omega * t_centre[..., None]), psi).astype(modes.dtype)


@jax.jit
def invariants_of(psi: jax.Array, omega: jax.Array, energies: Any = None) -> Invariants:
    """`energies` has the kinetic and the potential along its last axis, if not the cubic's."""
    space, intensity = Space.of_row(psi), power(psi)
    modes = power(space.coefficients(psi))
    omega = along_rows(omega, psi).astype(modes.dtype)
    kinetic = space.sum(omega**2 * modes) / 2
    potential = -space.mean(intensity**2) / 2
    if energies is not None:
        kinetic, potential = energies[..., 0], energies[..., 1]
    momentum = 2 * space.sum(omega * modes)
    return Invariants(space.mean(intensity), momentum, kinetic, potential, kinetic + potential)
