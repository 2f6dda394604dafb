"""A splitting scheme whose steps run in the kernel."""

from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._native.layout import layout
from ..._native.library import ADVANCE
from ..._support.elementary import cos_sin
from ..._tracing.loops import ready_for_loop
from ..._tracing.promotion import promotes_like_numpy
from ..methods.integrator import Integrator, Worst
from ..methods.splitting import Splitting, SplittingMethod
from ..schemes.scheme import Scheme
from ..terms.terms import Terms
from .instructions import Instructions
from .passes import KernelMethod, pruning_rates


class KernelSplitting(SplittingMethod, KernelMethod):
    lanes: int = eqx.field(static=True)
    exponential: ClassVar[bool] = False

    def fastest(self, terms: Terms, dx: jax.Array) -> "NativeSplitting":
        return NativeSplitting(self.scheme, terms, dx, self.lanes)

    def program(self, terms: Terms) -> tuple[Any, Any]:
        program = Instructions(self.scheme, terms.pruning, for_passes=True)
        return program.instructions, program.operands()[0]

    def gains(self, terms: Terms) -> jax.Array:
        return jnp.full(1, terms.coefficients().nonlinearity, float)

    def provenance(self) -> dict[str, Any]:
        return super().provenance() | {"backend": "native"}


class NativeSplitting(Integrator):
    """The state is that of `pure`, but always as a field, never as its FFT."""

    pure: Splitting
    tables: tuple[jax.Array, ...]
    lanes: int = eqx.field(static=True)

    @promotes_like_numpy
    def __init__(self, scheme: Scheme, terms: Terms, dx: jax.Array, lanes: int) -> None:
        modes, roots, twiddles = layout(terms.nt, lanes)
        program = Instructions(scheme, terms.pruning)
        lengths, spans, weights = program.operands()
        energies, g, potential, loss, *_ = terms.coefficients()
        phases = -jnp.outer(dx * spans, jnp.asarray(energies)[modes])
        decays = None if loss is None else dx * spans * loss / 2
        propagators = _exps_less_one(phases, decays, lanes) / terms.nt
        turns = local = jnp.zeros(0)
        if potential is not None:
            turns = _exps_less_one(-jnp.outer(dx * lengths, potential), None, lanes)
        if terms.traits.generalized:
            local = jnp.append(jnp.zeros(terms.nt) if potential is None else potential, g)
        flows = g * dx * lengths, weights, propagators, pruning_rates(terms, modes), turns, local
        tables = program.instructions, *flows, roots, twiddles
        self.pure, self.lanes = Splitting(scheme, terms, dx), lanes
        self.tables = tuple(map(jnp.asarray, tables))

    @property
    def fft_pairs(self) -> int:
        return self.pure.fft_pairs

    def enter(self, psi: jax.Array) -> jax.Array:
        state = self.pure.enter(psi)
        return jnp.fft.ifft(state) if self.pure.spectral else state

    def leave(self, state: jax.Array) -> jax.Array:
        return self.pure.leave(jnp.fft.fft(state) if self.pure.spectral else state)

    def repeat(self, state: jax.Array, steps: Any) -> tuple[jax.Array, Worst]:
        field = jax.ShapeDtypeStruct(state.shape, state.dtype)
        results = field, field, jax.ShapeDtypeStruct((2,), float)
        outputs = jax.ffi.ffi_call(ADVANCE, results, vmap_method="expand_dims")(
            state,
            *self.tables,
            jnp.array([steps], int),
            lanes=np.int64(self.lanes),
            stride=np.int64(self.stride),
        )
        last, worst, notes = ready_for_loop(outputs, state, self.tables, steps)
        return last, Worst(worst, notes[0], notes[1].astype(int))


def _exps_less_one(phases: jax.Array, decays: jax.Array | None, lanes: int) -> jax.Array:
    """`exp_less_one` of each row of phases, `in_vectors`. XLA would not vectorise those two."""
    cos, sin = cos_sin(phases.reshape(len(phases), -1, 1, lanes) / 2)
    is_real = np.array([[True], [False]])
    turns = 2 * sin * jnp.where(is_real, -sin, cos)
    if decays is not None:
        turns += jnp.expm1(-decays).reshape(-1, 1, 1, 1) * (turns + is_real)
    return turns.ravel()
