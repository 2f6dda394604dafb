"""The exact flows of the cubic equation's two parts, and pruning."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.box import Box
from ..._support.elementary import magnitude, phasor, power

# XLA spreads a longer rotation over threads, and the hand-over costs more than it saves.
_LONGEST_PIECE = 256


def fft_frequencies(box: Box) -> jax.Array:
    """The box's frequencies in the order of an FFT's output."""
    return jnp.fft.ifftshift(box.omega)


def propagator(omega: jax.Array, length: jax.Array) -> jax.Array:
    """What iψ_x + ½ψ_tt = 0 multiplies each mode by; shape (*length.shape, nt)."""
    return phasor(-0.5 * length[..., None] * omega**2)


@eqx.filter_custom_jvp
def rotate(psi: jax.Array, length: jax.Array) -> jax.Array:
    """Follow iψ_x + |ψ|²ψ = 0, which turns each point's phase and keeps its modulus."""
    return _in_pieces(lambda piece: piece * phasor(_phase(piece, length)), psi)


@rotate.def_jvp
def _rotate_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    turn = _turn(*primals)
    rotated = primals[0] * turn
    change = rotated * _phase_change(primals, tangents)
    return rotated, change if tangents[0] is None else change + turn * tangents[0]


@eqx.filter_custom_jvp
def _turn(psi: jax.Array, length: jax.Array) -> jax.Array:
    """With a rule of its own, so that no derivative is taken through the loop over pieces."""
    return _in_pieces(lambda piece: phasor(_phase(piece, length)), psi)


@_turn.def_jvp
def _turn_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    turn = _turn(*primals)
    return turn, turn * _phase_change(primals, tangents)


def _phase(psi: jax.Array, length: jax.Array) -> jax.Array:
    return length * power(psi)


def _phase_change(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> jax.Array:
    """Times i."""
    _, change = eqx.filter_jvp(_phase, primals, tangents)
    return lax.complex(jnp.zeros_like(change), change)


def _in_pieces(function: Callable[[jax.Array], jax.Array], psi: jax.Array) -> jax.Array:
    (nt,) = psi.shape
    sizes = [size for size in range(_LONGEST_PIECE, 99, -1) if nt % size == 0 and size < nt / 2]
    if not sizes or jax.default_backend() != "cpu":
        return function(psi)
    return lax.map(function, psi.reshape(-1, sizes[0])).reshape(nt)


class Pruning(eqx.Module):
    """c → c·exp(−β|c|) for each mode c that is no harmonic of the period.

    `active` is a value, not a static flag, so that turning β on or off does not compile again.
    """

    beta: jax.Array
    active: jax.Array
    n_periods: int = eqx.field(static=True)

    def rates(self, nt: int) -> jax.Array:
        """β for each mode of an unnormalised FFT, and 0 for the harmonics."""
        modes = np.fft.ifftshift(np.arange(nt) - nt // 2)
        return jnp.where(modes % self.n_periods != 0, self.beta / nt, 0)

    def __call__(self, spectrum: jax.Array) -> jax.Array:
        rates = self.rates(len(spectrum)).astype(spectrum.real.dtype)
        return spectrum * jnp.exp(-rates * magnitude(spectrum)).astype(spectrum.dtype)
