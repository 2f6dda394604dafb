"""What is derived from a row: its spectrum, and the quantities that the equation keeps."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from .._space.box import Box, batch_of
from .._space.space import FieldSpace
from .._support.aliases import Array
from .._support.numerics.elementary import power
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import for_members


class Invariants(NamedTuple):
    """Means over the box, each of shape (..., nx); c_ω is the spectrum.

    Times `box.volume`, each is an integral.

    Attributes:
        norm: ⟨|ψ|²⟩.
        momentum: 2Σω|c_ω|², positive for a wave that moves to +t. In a box of several axes it has
            one more axis, last, with the momentum along each. Between walls it is 2·Im⟨ψ*ψ_t⟩, and
            along a radius it is 0.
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

    def in_one_box(psi: jax.Array, box: Box) -> Array:
        space = FieldSpace.of(box, psi.dtype)
        modes = space.coefficients(psi)
        for k, axis in enumerate(space.axes):
            shift = jnp.exp(-1j * axis.ascending_omega * axis.centre)
            modes *= space.across(shift.astype(modes.dtype), k)
        return modes

    return for_members(in_one_box, len(batch_of(box)))(psi, box)


@compiled
def invariants_of(psi: jax.Array, box: Box, energies: Any = None) -> Invariants:
    """`energies` has the kinetic and the potential along its last axis, if not the cubic's."""
    norm, momentum, kinetic, potential = for_members(_means, len(batch_of(box)))(psi, box)
    if energies is not None:
        kinetic, potential = energies[..., 0], energies[..., 1]
    return Invariants(norm, momentum, kinetic, potential, kinetic + potential)


def _means(psi: Array, box: Box) -> tuple[Array, ...]:
    space = FieldSpace.of(box, psi.dtype)
    intensity, modes = power(psi), power(space.fft(psi) / space.size)

    def momentum(axis: int) -> Array:
        if space.axes[axis].is_periodic:
            omega = space.axes[axis].omega.astype(modes.dtype)
            return 2 * (omega * space.profile(modes, axis)).sum(axis=-1)
        if not space.axes[axis].slides:  # a round field flows equally in all directions
            return jnp.zeros(psi.shape[: -space.ndim], modes.dtype)
        return 2 * space.integral((psi.conj() * space.slope(psi, axis)).imag) / space.size

    momenta = list(map(momentum, range(space.ndim)))
    return (
        space.integral(intensity) / space.size,
        momenta[0] if space.is_a_line else jnp.stack(momenta, axis=-1),
        space.sum(space.laplacian_symbol().astype(modes.dtype) * modes) / 2,
        -space.integral(intensity**2) / (2 * space.size),
    )


@compiled
def invariants_of_system(psi: jax.Array, box: Box, energies: jax.Array) -> Invariants:
    """`energies` has those of each component, and last of what they do to each other."""
    each, (kinetic, potential) = invariants_of(psi, box), jnp.moveaxis(energies.sum(axis=-2), -1, 0)
    norm, momentum = (part.sum(each.norm.ndim - 1) for part in (each.norm, each.momentum))
    return Invariants(norm, momentum, kinetic, potential, kinetic + potential)


def changes_in(invariants: Invariants) -> Invariants:
    """From their values in the first row."""
    rows = invariants.norm.ndim - 1
    return Invariants(
        *(values - jax.lax.slice_in_dim(values, 0, 1, axis=rows) for values in invariants)
    )
