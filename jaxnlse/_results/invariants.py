"""What is derived from a row: its spectrum, and the quantities that the equation keeps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from .._support.elementary import power
from .._support.precision import promotes_like_numpy


class Invariants(NamedTuple):
    """Means over the box, each of shape (..., nx); c_ω is the spectrum.

    Attributes:
        norm: ⟨|ψ|²⟩.
        momentum: 2Σω|c_ω|², positive for a wave that moves to +t.
        kinetic: ½Σω²|c_ω|².
        potential: −½⟨|ψ|⁴⟩.
        energy: `kinetic + potential`, the cubic equation's Hamiltonian.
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
    modes = _modes(psi)
    return modes * _along_rows(jnp.exp(-1j * omega * t_centre[..., None]), psi).astype(modes.dtype)


def _modes(psi: jax.Array) -> jax.Array:
    from_centre = jnp.fft.ifftshift(psi, axes=-1)
    return jnp.fft.fftshift(jnp.fft.fft(from_centre, norm="forward"), axes=-1)


def _along_rows(by_mode: jax.Array, psi: jax.Array) -> jax.Array:
    """A box from vmap has batch axes, which lead those of psi."""
    return jnp.expand_dims(by_mode, range(by_mode.ndim - 1, psi.ndim - 1))


@jax.jit
def invariants_of(psi: jax.Array, omega: jax.Array) -> Invariants:
    intensity, modes = power(psi), power(_modes(psi))
    omega = _along_rows(omega, psi).astype(modes.dtype)
    kinetic = jnp.sum(omega**2 * modes, axis=-1) / 2
    potential = -jnp.mean(intensity**2, axis=-1) / 2
    momentum = 2 * jnp.sum(omega * modes, axis=-1)
    return Invariants(intensity.mean(axis=-1), momentum, kinetic, potential, kinetic + potential)
