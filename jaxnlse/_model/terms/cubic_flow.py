"""The exact flow of the cubic equation's nonlinear part, as the change that it makes."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._support.numerics.elementary import phasor_less_one, power
from ..._tracing.promotion import entry_point

# XLA splits a longer rotation among threads, and the hand-over costs more than the rotation.
_LONGEST_PIECE = 256


@eqx.filter_custom_jvp
def rotation_change(psi: jax.Array, length: jax.Array) -> jax.Array:
    """What iψ_x + |ψ|²ψ = 0 adds to ψ. It turns each point's phase and keeps its modulus."""
    return _in_pieces(lambda piece: piece * phasor_less_one(_phase(piece, length)), psi)


@rotation_change.def_jvp
@entry_point
def _rotation_change_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    turn = _turn(*primals)
    change = primals[0] * turn
    slope = (primals[0] + change) * _phase_slope(primals, tangents)
    return change, slope if tangents[0] is None else slope + turn * tangents[0]


@eqx.filter_custom_jvp
def _turn(psi: jax.Array, length: jax.Array) -> jax.Array:
    """e^{i·phase} − 1.

    It has a rule of its own because a second derivative would otherwise go through the loop over
    pieces, which is slow to compile and to run.
    """
    return _in_pieces(lambda piece: phasor_less_one(_phase(piece, length)), psi)


@_turn.def_jvp
@entry_point
def _turn_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    turn = _turn(*primals)
    return turn, (1 + turn) * _phase_slope(primals, tangents)


def _phase(psi: jax.Array, length: jax.Array) -> jax.Array:
    return length * power(psi)


def _phase_slope(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> jax.Array:
    """i times the phase's derivative."""
    _, slope = eqx.filter_jvp(_phase, primals, tangents)
    return lax.complex(jnp.zeros_like(slope), slope)


def _in_pieces(function: Callable[[jax.Array], jax.Array], psi: jax.Array) -> jax.Array:
    (nt,) = psi.shape
    sizes = [size for size in range(_LONGEST_PIECE, 99, -1) if nt % size == 0 and size < nt / 2]
    if not sizes or jax.default_backend() != "cpu":
        return function(psi)
    return lax.map(function, psi.reshape(-1, sizes[0])).reshape(nt)
