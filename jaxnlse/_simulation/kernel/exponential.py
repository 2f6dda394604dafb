"""ETDRK4 whose steps run in the kernel."""

from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._native.layout import layout
from ..._native.library import ADVANCE_EXPONENTIALLY
from ..._tracing.promotion import promotes_like_numpy
from ..methods.exponential import ExponentialMethod, pairs_in_a_step
from ..methods.integrator import Integrator, Worst
from ..schedule import Schedule
from ..terms.terms import Terms
from .passes import KernelMethod, Part, Passes


class PolynomialKernel(KernelMethod):
    """The kernel's frequencies are in cycles a sample, so the grid's scale is in the gains."""

    exponential: ClassVar[bool] = True

    def program(self, terms: Terms) -> tuple[Any, Any]:
        words = []
        for _, monomials in terms.polynomial().nonlinear_terms():
            for factors, _ in monomials:
                words += [len(factors), *(2 * order + conjugated for order, conjugated in factors)]
        prunes = terms.pruning is not None and terms.pruning.active
        frequencies = np.fft.fftfreq(terms.nt)[layout(terms.nt, self.lanes).modes]
        return jnp.hstack([jnp.int32(prunes), np.array(words, np.int32)]), frequencies

    @promotes_like_numpy
    def gains(self, terms: Terms) -> jax.Array:
        scale, gains = terms.omega[1] * terms.nt, []
        for weight, monomials in terms.polynomial().nonlinear_terms():
            orders = np.array([sum(order for order, _ in factors) for factors, _ in monomials])
            shares = np.array([float(share) for _, share in monomials])
            gains.append(1j * weight * shares * jnp.power(scale, orders))
        joined = jnp.concatenate(gains) * terms.coefficients().nonlinearity
        return jnp.stack([joined.real, joined.imag], axis=1).ravel()


class KernelExponential(ExponentialMethod, PolynomialKernel):
    lanes: int = eqx.field(static=True)

    def fastest(self, terms: Terms, dx: jax.Array) -> "NativeExponential":
        return NativeExponential(Passes(self, terms, dx), pairs_in_a_step(terms))

    def provenance(self) -> dict[str, Any]:
        return super().provenance() | {"backend": "native"}


class NativeExponential(Integrator):
    """The state is the field."""

    passes: Passes
    pairs: int = eqx.field(static=True)

    @property
    def fft_pairs(self) -> int:
        return self.pairs

    @property
    def stride(self) -> int:
        return 1 if self.passes.parts & Part.GENERALIZED else super().stride

    def enter(self, psi: jax.Array) -> jax.Array:
        return psi

    def leave(self, state: jax.Array) -> jax.Array:
        return state

    def repeat(self, state: jax.Array, steps: Any) -> tuple[jax.Array, Worst]:
        field, bounds = jax.ShapeDtypeStruct(state.shape, state.dtype), jnp.array([0, steps], int)
        last, worst, notes = self.passes.call(
            ADVANCE_EXPONENTIALLY,
            (field, field, jax.ShapeDtypeStruct((2,), float)),
            Schedule(jnp.ones(1), bounds[1:], bounds),
            state,
            stride=np.int64(self.stride),
        )
        return last, Worst(worst, notes[0], notes[1].astype(int))
