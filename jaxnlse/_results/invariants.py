"""What is derived from a row: its spectrum, and the quantities that the equation keeps."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .._space.box import Box, lines_of
from .._space.space import FieldSpace
from .._support.members import along_rows
from .._support.numerics.elementary import power
from .._tracing.compiling.compiled import compiled


class Invariants(NamedTuple):
    """Means over the box, each of shape (..., nx); c_ω is the spectrum.

    Attributes:
        norm: ⟨|ψ|²⟩.
        momentum: 2Σω|c_ω|², positive for a wave that moves to +t. In a box of several axes it has
            one more axis, last, with the momentum along each.
        kinetic: ½Σω²|c_ω|². For a `Generalized` equation, ΣE(ω)|c_ω|², less Ω times the mean
            angular momentum if it has a `rotation`.
        potential: −½⟨|ψ|⁴⟩. For a `Generalized` equation, the real part of ⟨V|ψ|² − G(|ψ|²)⟩,
            where G is the nonlinearity's integral from 0.
        energy: `kinetic + potential`, the Hamiltonian of the cubic or the `Generalized` equation.

    `potential` includes the work that a user's term does as the field grows from 0, which is the
    term's energy if it has one. For a `Coupled`, each is the sum over the components, and
    `potential` also has the real part of −⟨½Σ cross_jk·|ψ_j|²|ψ_k|² + Σ ψ_j*·coupling_jk·ψ_k⟩.

    Example:
        >>> box = nl.Box((0, 1), 2 * np.pi, nt=8, nx=2)
        >>> print(nl.Solution(np.full((2, 8), 2), box).invariants.energy)
        [-8. -8.]
    """

    norm: jax.Array
    momentum: jax.Array
    kinetic: jax.Array
    potential: jax.Array
    energy: jax.Array


@compiled
def spectrum_of(psi: jax.Array, box: Box) -> jax.Array:
    """With phases relative to t = 0, wherever the box's middle column lies."""
    space = FieldSpace.of_row(psi, len(box.names))
    modes = space.shaped(space.coefficients(space.flat(psi)))
    for axis, line in enumerate(lines_of(box)):
        shift = jnp.exp(-1j * line.omega * line.t_centre[..., None]).astype(modes.dtype)
        modes *= space.across(along_rows(shift, space.flat(psi)), axis)
    return modes


@compiled
def invariants_of(psi: jax.Array, box: Box, energies: Any = None) -> Invariants:
    """`energies` has the kinetic and the potential along its last axis, if not the cubic's."""
    space = FieldSpace.of_row(psi, len(box.names))
    intensity, modes = power(space.flat(psi)), power(space.coefficients(space.flat(psi)))
    potential, momenta = -space.mean(intensity**2) / 2, []
    kinetic = jnp.zeros_like(potential)
    for axis, line in enumerate(lines_of(box)):
        profile = space.shaped(modes).sum(space.other_axes(axis))
        omega = along_rows(line.omega, profile).astype(modes.dtype)
        kinetic += space.sum(omega**2 * profile) / 2
        momenta.append(2 * space.sum(omega * profile))
    if energies is not None:
        kinetic, potential = energies[..., 0], energies[..., 1]
    momentum = momenta[0] if space.is_a_line else jnp.stack(momenta, axis=-1)
    return Invariants(space.mean(intensity), momentum, kinetic, potential, kinetic + potential)


@compiled
def invariants_of_system(psi: jax.Array, box: Box, energies: jax.Array) -> Invariants:
    """`energies` has those of each component, and last of what they do to each other."""
    each, (kinetic, potential) = invariants_of(psi, box), jnp.moveaxis(energies.sum(axis=-2), -1, 0)
    norm, momentum = (own.sum(each.norm.ndim - 1) for own in (each.norm, each.momentum))
    return Invariants(norm, momentum, kinetic, potential, kinetic + potential)


def changes_in(invariants: Invariants) -> Invariants:
    """From their values in the first row."""
    rows = invariants.norm.ndim - 1
    return Invariants(*(own - jax.lax.slice_in_dim(own, 0, 1, axis=rows) for own in invariants))
