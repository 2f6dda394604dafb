"""ETDRK4 across an interpolant.

The linear part that it follows is the mean. What E has beyond that is a phase that vanishes at both
ends, and is taken off the field halfway. What the loss has beyond it joins the forcing.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from ..._support.elementary import phasor, relative_square
from ..terms.interpolant import Interpolant
from .exponential import ExponentialMethod, Forcing, Weights
from .piecewise import VaryingMethod


class VaryingExponential(VaryingMethod, ExponentialMethod):  # type: ignore[misc]
    @property
    def fft_pairs(self) -> int:
        return 5

    def tables(self, interpolant: Interpolant) -> Weights:
        return Weights.of(
            interpolant.blended(interpolant.weights_over(0, 1)),
            interpolant.length,
            interpolant.dtype,
        )

    def cross(
        self, interpolant: Interpolant, tables: Any, psi: jax.Array
    ) -> tuple[jax.Array, Callable[[], jax.Array]]:
        first, halfway, last = (_forcing(interpolant, place) for place in (0, 0.5, 1))
        if "dispersion" in interpolant.samples:
            halfway = _with_phase(halfway, interpolant)
        change, bend = tables.change(jnp.fft.fft(psi), first, halfway, last)
        end = psi + jnp.fft.ifft(change)
        return end, lambda: relative_square(bend / len(end), end)


def _forcing(interpolant: Interpolant, place: float) -> Forcing:
    plain = interpolant.at(place).forcing
    if "loss" not in interpolant.samples:
        return plain
    excess: Any = interpolant.blended(
        interpolant.weights_at(place) - interpolant.weights_over(0, 1)
    ).loss
    return lambda spectrum: plain(spectrum) + (0.5j * excess).astype(spectrum.dtype) * spectrum


def _with_phase(forcing: Forcing, interpolant: Interpolant) -> Forcing:
    excess = interpolant.blended(
        interpolant.weights_over(0, 0.5) - interpolant.weights_over(0, 1)
    ).dispersion
    turn = phasor(-excess * interpolant.length / 2).astype(interpolant.dtype)
    return lambda spectrum: forcing(spectrum * turn) * turn.conj()
