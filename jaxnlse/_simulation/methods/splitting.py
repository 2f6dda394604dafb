"""The one stepper that runs every splitting scheme.

The state lives where the scheme's first flow acts: the field for class A, its FFT for class B.
A step of a symplectic scheme ends with the flow that the next begins with, so the two are merged:
the state is always one opening flow ahead, and that is undone only to read a row.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..pruning import Pruning
from ..schemes.catalogue import SCHEMES
from ..schemes.recipes import Recipe
from ..schemes.scheme import Branch, Scheme
from ..terms.coefficients import Coefficients
from ..terms.terms import Terms
from .integrator import LookingIntegrator, Method, peak_sharpness, spectral_sharpness


class SplittingMethod(Method):
    scheme: Scheme = eqx.field(static=True)
    attained: int = eqx.field(static=True)  # its order, for the equation in hand

    @property
    def order(self) -> int:
        return self.attained

    def pure(self, terms: Terms, dx: jax.Array) -> "Splitting":
        return Splitting(self.scheme, terms, dx)

    def provenance(self) -> dict[str, Any]:
        scheme = self.scheme
        made: dict[str, Any] = {"scheme": scheme.name, "backend": "jax"}
        if SCHEMES.get(scheme.name) != scheme:
            branches = tuple(map(tuple, scheme.branches))
            made |= {"order": scheme.order, "first": scheme.first, "branches": branches}
        return made


class Flows(NamedTuple):
    """A branch ready to run: a length for each nonlinear flow, and each dispersion's change."""

    opening: jax.Array
    inner: jax.Array
    outer: jax.Array


def merged(scheme: Scheme | Recipe) -> tuple[Branch, ...]:
    """The branches as they are run: a lone one's last flow takes in the next step's first."""
    if not scheme.symplectic:
        return scheme.branches
    weight, outer, inner = scheme.branches[0]
    return (Branch(weight, (*outer[:-1], outer[-1] + outer[0]), inner),)


class Splitting(LookingIntegrator):
    branches: tuple[Flows, ...]
    rewind: jax.Array
    rotation: Callable[[jax.Array, jax.Array], jax.Array]
    generalized: Coefficients | None
    pruning: Pruning | None
    scheme: Scheme = eqx.field(static=True)

    def __init__(self, scheme: Scheme, terms: Terms, dx: jax.Array) -> None:
        dtype, coefficients = terms.dtype, terms.coefficients()

        def nonlinear(fractions: object) -> jax.Array:
            return (dx * jnp.array(fractions)).astype(np.finfo(dtype).dtype)

        def dispersion(fractions: object) -> jax.Array:
            return coefficients.linear_change(dx * jnp.array(fractions)).astype(dtype)

        self.scheme = scheme
        self.rotation, self.pruning = terms.rotation(), terms.pruning
        self.generalized = coefficients if terms.traits.generalized else None
        outer, inner = (dispersion, nonlinear) if self.spectral else (nonlinear, dispersion)
        self.branches = tuple(
            Flows(outer(branch.outer[0]), inner(branch.inner), outer(branch.outer[1:]))
            for branch in merged(scheme)
        )
        self.rewind = outer(-scheme.branches[0].outer[0])

    @property
    def spectral(self) -> bool:
        return self.scheme.first == "dispersion"

    @property
    def fft_pairs(self) -> int:
        return self.scheme.fft_pairs + (self.pruning is not None)

    def enter(self, psi: jax.Array) -> jax.Array:
        state = jnp.fft.fft(psi) if self.spectral else psi
        return self._outer(state, self.branches[0].opening) if self.scheme.symplectic else state

    def leave(self, state: jax.Array) -> jax.Array:
        if self.scheme.symplectic:
            state = self._outer(state, self.rewind)
        return jnp.fft.ifft(state) if self.spectral else state

    def look(self, state: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        if self.generalized is None:
            sharpness = spectral_sharpness(state) if self.spectral else peak_sharpness(state)
        else:
            sharpness = self.generalized.curvature(jnp.fft.ifft(state) if self.spectral else state)
        return self.step(state), state, sharpness

    def step(self, state: jax.Array) -> jax.Array:
        if self.scheme.symplectic:
            state = self._stages(state, self.branches[0])
        else:
            # Summing changes, not fields, keeps the weights' rounding from drifting the norm.
            state = state + sum(
                branch.weight * (self._stages(self._outer(state, flows.opening), flows) - state)
                for branch, flows in zip(self.scheme.branches, self.branches, strict=True)
            )
        if self.pruning is None:
            return state
        return lax.cond(self.pruning.active, lambda: self._pruned(state), lambda: state)

    def _pruned(self, state: jax.Array) -> jax.Array:
        assert self.pruning is not None
        if self.spectral:  # pruning commutes with the dispersion that the state is ahead by
            return state + self.pruning.change(state)
        return self.enter(self.pruning.of_field(self.leave(state)))

    def _stages(self, state: jax.Array, flows: Flows) -> jax.Array:
        def stage(state: jax.Array, flow: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
            return self._outer(self._inner(state, flow[0]), flow[1]), None

        return lax.scan(stage, state, (flows.inner, flows.outer))[0]

    def _outer(self, state: jax.Array, flow: jax.Array) -> jax.Array:
        return state + (flow * state if self.spectral else self.rotation(state, flow))

    def _inner(self, state: jax.Array, flow: jax.Array) -> jax.Array:
        if self.spectral:
            return state + jnp.fft.fft(self.rotation(jnp.fft.ifft(state), flow))
        return state + jnp.fft.ifft(flow * jnp.fft.fft(state))
