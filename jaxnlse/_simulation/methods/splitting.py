"""Every splitting scheme: the exact flows of the linear operator and of the terms, in turn.

The state lives where the scheme's first flow acts: the field for class A, its FFT for class B.
A step of a symplectic scheme ends with the flow that the next begins with, so if the coefficients
are constant the two are merged: the state is one opening flow ahead, which is undone to read a row.

If they vary, x advances with the linear flow and stands still in the other, which keeps the order.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.discrete import DiscreteEquation
from ..._support.elementary import power, relative_square, sum_of_sizes
from ..._tracing.promotion import promotes_like_numpy
from ..schemes.catalogue import SCHEMES
from ..schemes.recipes import Recipe
from ..schemes.scheme import Branch, Scheme
from .indicators import curvature, spectral_width, sum_of_fourth_powers
from .integrator import WatchedIntegrator
from .method import Method
from .pruning import Pruning, pruned


class SplittingMethod(Method):
    scheme: Scheme = eqx.field(static=True)
    attained: int = eqx.field(static=True)  # its order, for the equation in hand

    @property
    def order(self) -> int:
        return self.attained

    def integrator(self, equation: DiscreteEquation, dx: jax.Array) -> "Splitting":
        rough = None
        if equation.varies:
            is_like_t2a = self.order <= 2 and self.scheme.first == "nonlinear"
            rough = Composition(SCHEMES["T2B" if is_like_t2a else "T2A"], equation, dx)
        own = Composition(self.scheme, equation, dx)
        return Splitting(equation, self.stride(equation), own, rough, self.pruning)

    def fft_pairs(self, equation: DiscreteEquation) -> int:
        return self.scheme.fft_pairs + (self.pruning is not None)

    def description(self) -> dict[str, Any]:
        scheme = self.scheme
        made: dict[str, Any] = {"scheme": scheme.name}
        if SCHEMES.get(scheme.name) != scheme:
            branches = tuple(map(tuple, scheme.branches))
            made |= {"order": scheme.order, "first": scheme.first, "branches": branches}
        return made


def merged(scheme: Scheme | Recipe) -> tuple[Branch, ...]:
    """The branches as they are run: a lone one's last flow takes in the next step's first."""
    if not scheme.symplectic:
        return scheme.branches
    weight, outer, inner = scheme.branches[0]
    return (Branch(weight, (*outer[:-1], outer[-1] + outer[0]), inner),)


class Flows(NamedTuple):
    """A branch ready to run. A linear flow is the share of each mode that it adds, and one of the
    terms is its length and its place."""

    opening: Any
    inner: Any
    outer: Any


class Composition(eqx.Module):
    """A scheme's flows for one length of step."""

    branches: tuple[Flows, ...]
    rewind: Any  # the flow that undoes the opening one, if the state is ahead
    scheme: Scheme = eqx.field(static=True)

    @promotes_like_numpy
    def __init__(self, scheme: Scheme, equation: DiscreteEquation, dx: jax.Array) -> None:
        self.scheme, space = scheme, equation.space

        def linear(fractions: Any, places: np.ndarray) -> jax.Array:
            def change(weights: Any, length: jax.Array) -> jax.Array:
                return equation.blended(weights).linear.flow_change(length).astype(space.dtype)

            means = equation.weights_over(places, places + fractions)
            return jax.vmap(change)(means, dx * np.array(fractions))

        def nonlinear(fractions: Any, places: np.ndarray) -> Any:
            return (dx * jnp.array(fractions)).astype(space.real_dtype), equation.weights_at(places)

        def flows(branch: Branch) -> Flows:
            places = np.cumsum([0, *(branch.outer[:-1] if self.spectral else branch.inner)])
            own = outer(branch.outer, places)
            opening, later = (
                jax.tree.map(lambda a, part=part: a[part], own) for part in (0, slice(1, None))
            )
            return Flows(
                opening, inner(branch.inner, places[1:] if self.spectral else places[:-1]), later
            )

        outer, inner = (linear, nonlinear) if self.spectral else (nonlinear, linear)
        is_ahead = scheme.symplectic and not equation.varies
        self.branches = tuple(map(flows, merged(scheme) if is_ahead else scheme.branches))
        self.rewind = None
        if is_ahead:
            self.rewind = jax.tree.map(
                lambda a: a[0], outer([-scheme.branches[0].outer[0]], np.zeros(1))
            )

    @property
    def spectral(self) -> bool:
        return self.scheme.first == "dispersion"

    def enter(self, equation: DiscreteEquation, psi: jax.Array) -> jax.Array:
        state = equation.space.fft(psi) if self.spectral else psi
        return (
            state if self.rewind is None else self._outer(equation, state, self.branches[0].opening)
        )

    def leave(self, equation: DiscreteEquation, state: jax.Array) -> jax.Array:
        state = state if self.rewind is None else self._outer(equation, state, self.rewind)
        return equation.space.ifft(state) if self.spectral else state

    def step(self, equation: DiscreteEquation, state: jax.Array) -> jax.Array:
        def stage(state: jax.Array, flow: tuple[Any, Any]) -> tuple[jax.Array, None]:
            return self._outer(equation, self._inner(equation, state, flow[0]), flow[1]), None

        def along(flows: Flows) -> jax.Array:
            start = self._outer(equation, state, flows.opening) if self.rewind is None else state
            return lax.scan(stage, start, (flows.inner, flows.outer))[0]

        if self.scheme.symplectic:
            return along(self.branches[0])
        # Summing changes, not fields, keeps the weights' rounding from drifting the norm.
        pairs = zip(self.scheme.branches, self.branches, strict=True)
        return state + sum(branch.weight * (along(flows) - state) for branch, flows in pairs)

    def _outer(self, equation: DiscreteEquation, state: jax.Array, flow: Any) -> jax.Array:
        return state + (flow * state if self.spectral else _by_terms(equation, state, flow))

    def _inner(self, equation: DiscreteEquation, state: jax.Array, flow: Any) -> jax.Array:
        space = equation.space
        if self.spectral:
            return state + space.fft(_by_terms(equation, space.ifft(state), flow))
        return state + space.ifft(flow * space.fft(state))


def _by_terms(equation: DiscreteEquation, psi: jax.Array, flow: Any) -> jax.Array:
    length, place = flow
    return equation.blended(place).flow_change(psi, length)


class Splitting(WatchedIntegrator):
    flows: Composition
    # Where coefficients vary, a cheap scheme, which differs most where the step errs most.
    rough: Composition | None
    pruning: Pruning | None

    def enter(self, psi: jax.Array) -> jax.Array:
        return self.flows.enter(self.equation, psi)

    def leave(self, state: jax.Array) -> jax.Array:
        return self.flows.leave(self.equation, state)

    def step(self, state: jax.Array) -> jax.Array:
        stepped = self.flows.step(self.equation, state)
        return pruned(self.pruning, lambda own: self._pruned(own, stepped), stepped)

    def watched_step(self, state: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        equation, rough, stepped = self.equation, self.rough, self.step(state)
        if rough is not None:
            other = rough.step(equation, rough.enter(equation, self.leave(state)))
            end = self.leave(stepped)
            indicator = relative_square(
                sum_of_sizes(power(end - rough.leave(equation, other))), end
            )
        elif equation.is_integrable:
            spectral = self.flows.spectral
            indicator = (
                spectral_width(equation.space, state) if spectral else sum_of_fourth_powers(state)
            )
        else:
            psi = equation.space.ifft(state) if self.flows.spectral else state
            indicator = curvature(equation.here(), psi)
        return stepped, state, indicator

    def _pruned(self, pruning: Pruning, state: jax.Array) -> jax.Array:
        if self.flows.spectral:  # pruning commutes with the dispersion that the state is ahead by
            return pruning.of_modes(self.equation.space, state)
        return self.enter(pruning.of_field(self.equation.space, self.leave(state)))
