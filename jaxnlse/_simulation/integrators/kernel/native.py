"""A splitting scheme whose steps run in the kernel, and whose derivatives run in JAX."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ...._model.box import Box
from ...._native.layout import in_vectors, layout
from ...._native.library import TARGET
from ..flows import fft_frequencies, propagator
from ..integrator import Integrator
from ..splitting import Splitting
from .program import Operation, Program


class Native(Integrator):
    """The state is that of `pure`, but always as a field, never as its FFT."""

    pure: Splitting
    tables: tuple[jax.Array, ...]
    lanes: int = eqx.field(static=True)

    def __init__(self, pure: Splitting, box: Box, dx: jax.Array, lanes: int) -> None:
        modes, roots, twiddles = layout(box.nt, lanes)
        program = Program(pure.scheme)
        lengths, spans, weights = (
            jnp.array(program.operands[operation], dtype=float)
            for operation in (Operation.ROTATE, Operation.DISPERSE, Operation.END_BRANCH)
        )
        instructions, rates = jnp.array(program.step, np.int32), jnp.zeros(box.nt)
        if pure.pruning is not None:
            pruning = jnp.where(pure.pruning.active, np.array(program.pruning, np.int32), 0)
            instructions = jnp.concatenate([instructions, pruning])
            rates = pure.pruning.rates(box.nt)[modes]
        propagators = (
            in_vectors(propagator(fft_frequencies(box)[modes], dx * spans), lanes) / box.nt
        )
        tables = instructions, dx * lengths, weights, propagators, rates, roots, twiddles
        self.pure, self.lanes = pure, lanes
        self.tables = jax.lax.stop_gradient(tuple(map(jnp.asarray, tables)))

    @property
    def fft_pairs(self) -> int:
        return self.pure.fft_pairs

    def enter(self, psi: jax.Array) -> jax.Array:
        return self._from_pure(self.pure.enter(psi))

    def leave(self, state: jax.Array) -> jax.Array:
        return self.pure.leave(self._to_pure(state))

    def step(self, state: jax.Array) -> jax.Array:
        return self.checkpointed(state, 1, 1)

    def checkpointed(self, state: jax.Array, steps: int, interval: int) -> jax.Array:
        return self._from_pure(self.pure.checkpointed(self._to_pure(state), steps, interval))

    def repeat(self, state: jax.Array, steps: int) -> jax.Array:
        call = jax.ffi.ffi_call(TARGET, jax.typeof(state), vmap_method="expand_dims")
        return call(state, *self.tables, lanes=np.int64(self.lanes), steps=np.int64(steps))

    def _to_pure(self, state: jax.Array) -> jax.Array:
        return jnp.fft.fft(state) if self.pure.spectral else state

    def _from_pure(self, state: jax.Array) -> jax.Array:
        return jnp.fft.ifft(state) if self.pure.spectral else state
