"""Every splitting scheme: the exact flows of the linear operator and of the terms, in turn.

The state lives where the scheme's first flow acts: the field for class A, its FFT for class B.
A step of a symplectic scheme ends with the flow that the next begins with, so the two are merged:
the state is one opening flow ahead, which is undone to read a row.

Where coefficients vary, x advances with the linear flow and stands still in the other, which keeps
the order.
"""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax import lax

from ..._model.discrete import DiscreteEquation
from ..._model.linear import applied
from ..._support.aliases import Array
from ..schemes.catalogue import SCHEMES
from ..schemes.recipes import Recipe
from ..schemes.scheme import Branch, Scheme
from .indicators import curvature, spectral_width, sum_of_fourth_powers
from .integrator import WatchedIntegrator
from .method import Method
from .pruning import Pruning, pruned


class SplittingMethod(Method):
    scheme: Scheme = eqx.field(static=True)
    attained: Array | int  # its order, for the equation in hand

    @property
    def order(self) -> Array | int:
        return self.attained

    @property
    def highest_order(self) -> int:
        return self.scheme.order

    @property
    def can_be_undone(self) -> bool:
        return self.scheme.symplectic and self.pruning is None

    def integrator(self, equation: DiscreteEquation, dx: jax.Array) -> "Splitting":
        return Splitting(equation, dx, self)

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


class Flow(NamedTuple):
    """One, or with a leading axis several."""

    length: Any
    start: Any  # the distance at which it begins
    change: Any  # of a linear one that is the same in every step: the share of each mode it adds


class Flows(NamedTuple):
    """A branch ready to run."""

    opening: Flow
    inner: Flow
    outer: Flow


class Splitting(WatchedIntegrator):
    branches: tuple[Flows, ...]
    rewind: Flow | None  # undoes the opening flow, if the state is ahead
    pruning: Pruning | None
    scheme: Scheme = eqx.field(static=True)

    def __init__(self, equation: DiscreteEquation, dx: jax.Array, method: SplittingMethod) -> None:
        self.equation, self.dx, self.stride = equation, dx, method.stride(equation)
        self.scheme, self.pruning = method.scheme, method.pruning
        spectral = method.scheme.first == "dispersion"

        def flow(fractions: Any, places: Any, is_linear: bool) -> Flow:
            whole = Flow(dx * np.array(fractions), dx * np.array(places), None)
            if not is_linear or equation.linear_part_changes or equation.form.rotation:
                return whole
            return whole._replace(
                change=jax.vmap(functools.partial(_linear_change, equation))(whole)
            )

        def flows(branch: Branch) -> Flows:
            places = np.cumsum([0, *(branch.outer[:-1] if spectral else branch.inner)])
            outer = flow(branch.outer, places, spectral)
            inner = flow(branch.inner, places[1:] if spectral else places[:-1], not spectral)
            return Flows(_part(outer, 0), inner, _part(outer, slice(1, None)))

        self.branches, self.rewind = tuple(map(flows, merged(self.scheme))), None
        if self.scheme.symplectic:
            ahead = self.scheme.branches[0].outer[0]
            self.rewind = _part(flow([-ahead], [ahead * spectral], spectral), 0)

    @property
    def spectral(self) -> bool:
        return self.scheme.first == "dispersion"

    def enter(self, psi: jax.Array) -> jax.Array:
        state = self.equation.space.fft(psi) if self.spectral else psi
        return state if self.rewind is None else self._outer(state, self.branches[0].opening)

    def leave(self, state: jax.Array) -> jax.Array:
        state = state if self.rewind is None else self._outer(state, self.rewind)
        return self.equation.space.ifft(state) if self.spectral else state

    def step(self, state: jax.Array) -> jax.Array:
        stepped = self._unpruned(state)
        return pruned(
            self.pruning, lambda pruning: self.after(1)._pruned(pruning, stepped), stepped
        )

    def watched_step(self, state: jax.Array) -> tuple[jax.Array, jax.Array]:
        equation, space = self.equation, self.equation.space
        if equation.is_integrable:
            indicator = (
                spectral_width(space, state) if self.spectral else sum_of_fourth_powers(state)
            )
        else:
            indicator = curvature(equation, space.ifft(state) if self.spectral else state)
        return self.step(state), indicator

    def _unpruned(self, state: jax.Array) -> jax.Array:
        def stage(state: jax.Array, flow: tuple[Flow, Flow]) -> tuple[jax.Array, None]:
            return self._outer(self._inner(state, flow[0]), flow[1]), None

        def along(flows: Flows) -> jax.Array:
            start = self._outer(state, flows.opening) if self.rewind is None else state
            return lax.scan(stage, start, (flows.inner, flows.outer))[0]

        if self.scheme.symplectic:
            return along(self.branches[0])
        # Summing changes, not fields, keeps the weights' rounding from drifting the norm.
        pairs = zip(self.scheme.branches, self.branches, strict=True)
        return state + sum(branch.weight * (along(flows) - state) for branch, flows in pairs)

    def _outer(self, state: jax.Array, flow: Flow) -> jax.Array:
        if self.spectral:
            return state + self._of_modes(state, flow)
        return state + self._by_terms(state, flow)

    def _inner(self, state: jax.Array, flow: Flow) -> jax.Array:
        space = self.equation.space
        if self.spectral:
            return state + space.fft(self._by_terms(space.ifft(state), flow))
        if self.equation.form.rotation:
            return state + self._in_turning_frame(state, flow)
        return state + space.ifft(self._of_modes(space.fft(state), flow))

    def _in_turning_frame(self, psi: jax.Array, flow: Flow) -> jax.Array:
        mean = self.equation.between(flow.start, flow.start + flow.length)
        return mean.rotation.flow_with(mean.linear, self.equation.space, psi, flow.length)

    def _of_modes(self, modes: jax.Array, flow: Flow) -> jax.Array:
        if self.equation.form.rotation:
            space = self.equation.space
            return space.fft(self._in_turning_frame(space.ifft(modes), flow))
        change = applied(_linear_change(self.equation, flow), modes)
        for term in self.equation.form.scaling_terms:
            loss = self.equation.form.linear.loss
            uniform = 0.0 if loss is None else loss.reshape(())
            change += term.growth_of_modes(modes, flow.length, uniform) * (modes + change)
        return change

    def _by_terms(self, psi: jax.Array, flow: Flow) -> jax.Array:
        length = flow.length.astype(self.equation.space.real_dtype)
        return self.equation.at(flow.start).at_points().flow_change(psi, length)

    def _pruned(self, pruning: Pruning, state: jax.Array) -> jax.Array:
        # Pruning commutes with the dispersion that the state is ahead by, but not with a loss.
        if self.spectral and self.equation.form.linear.keeps_norm:
            return pruning.of_modes(self.equation.space, state)
        return self.enter(pruning.of_field(self.equation.space, self.leave(state)))


def _linear_change(equation: DiscreteEquation, flow: Flow) -> jax.Array:
    if flow.change is not None:
        return flow.change
    linear = equation.linear_between(flow.start, flow.start + flow.length)
    return linear.flow_change(flow.length).astype(equation.space.dtype)


def _part(flows: Flow, index: Any) -> Flow:
    return jax.tree.map(lambda leaf: leaf[index], flows)
