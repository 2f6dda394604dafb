"""The exponential Adams method, with its steps in the kernel."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from ..._native.layout import layout
from ..._native.library import ADVANCE_ADAMS
from ..methods.adams import ORDER, AdamsMethod, History, SelfMeasuring
from ..methods.exponential import pairs_in_a_step
from ..schedule import Schedule
from ..terms.terms import Terms
from .exponential import PolynomialKernel
from .passes import Part, Passes

# The spectrum, the past forcings, their weights, and those of the spectrum and of the correction.
_TABLES_KEPT = 2 * ORDER + 3


class KernelAdams(AdamsMethod, PolynomialKernel):
    lanes: int = eqx.field(static=True)

    def fastest(self, terms: Terms, dx: jax.Array) -> "NativeAdams":
        return NativeAdams(Passes(self, terms, dx), pairs_in_a_step(terms) // 2)

    def program(self, terms: Terms) -> tuple[Any, Any]:
        words, frequencies = super().program(terms)
        return words.at[0].set(self.substeps), frequencies

    def parts(self, terms: Terms) -> int:
        return super().parts(terms) + Part.ADAMS

    def provenance(self) -> dict[str, Any]:
        return super().provenance() | {"backend": "native"}


class NativeAdams(SelfMeasuring):
    """Its memory is the kernel's own tables, so that a block's weights are made only once."""

    passes: Passes
    pairs: int = eqx.field(static=True)

    @property
    def fft_pairs(self) -> int:
        return self.pairs

    def enter(self, psi: jax.Array) -> History:
        places = len(layout(len(psi), self.passes.lanes).modes)
        return self.history(psi, jnp.zeros(2 * places * _TABLES_KEPT))

    def leave(self, state: History) -> jax.Array:
        return state.field

    def taken(self, state: History, steps: Any) -> History:
        bounds = jnp.stack([state.steps, state.steps + steps])
        like = state.field, state.memory, state.corrections[None]
        last, memory, corrections = self.passes.call(
            ADVANCE_ADAMS,
            [jax.ShapeDtypeStruct(array.shape, array.dtype) for array in like],
            Schedule(jnp.ones(1), bounds[1:], bounds),
            state.field,
            state.memory,
            reusing=1,
        )
        return History(last, bounds[1], state.corrections + corrections[0], memory, state.latest)
