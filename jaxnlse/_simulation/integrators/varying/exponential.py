"""ETDRK4 across an excerpt.

The linear part that it follows is the mean. What E has beyond that is a phase that vanishes at both
ends, and is taken off the field halfway. What the loss has beyond it joins the forcing.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from ...._support.elementary import phasor, relative_square
from ...terms.excerpt import Excerpt
from ..exponential import ExponentialMethod, Forcing, Weights
from .piecewise import VaryingMethod


class VaryingExponential(VaryingMethod, ExponentialMethod):  # type: ignore[misc]
    @property
    def fft_pairs(self) -> int:
        return 5

    def tables(self, excerpt: Excerpt) -> Weights:
        return Weights.of(
            excerpt.blended(excerpt.weights_over(0, 1)), excerpt.length, excerpt.dtype
        )

    def cross(
        self, excerpt: Excerpt, tables: Any, psi: jax.Array
    ) -> tuple[jax.Array, Callable[[], jax.Array]]:
        first, halfway, last = (_forcing(excerpt, place) for place in (0, 0.5, 1))
        if "dispersion" in excerpt.samples:
            halfway = _with_phase(halfway, excerpt)
        change, bend = tables.change(jnp.fft.fft(psi), first, halfway, last)
        end = psi + jnp.fft.ifft(change)
        return end, lambda: relative_square(bend / len(end), end)


def _forcing(excerpt: Excerpt, place: float) -> Forcing:
    plain = excerpt.at(place).forcing
    if "loss" not in excerpt.samples:
        return plain
    excess: Any = excerpt.blended(excerpt.weights_at(place) - excerpt.weights_over(0, 1)).loss
    return lambda spectrum: plain(spectrum) + (0.5j * excess).astype(spectrum.dtype) * spectrum


def _with_phase(forcing: Forcing, excerpt: Excerpt) -> Forcing:
    excess = excerpt.blended(excerpt.weights_over(0, 0.5) - excerpt.weights_over(0, 1)).dispersion
    turn = phasor(-excess * excerpt.length / 2).astype(excerpt.dtype)
    return lambda spectrum: forcing(spectrum * turn) * turn.conj()
