"""Steps that cut themselves at a coefficient's jumps and kinks, and cross each smooth piece."""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._support.quadrature import gauss
from ..._tracing.loops import ready_for_loop
from ..._tracing.promotion import promotes_like_numpy
from ..terms.interpolant import Interpolant
from ..terms.terms import Terms
from ..terms.varying import VaryingTerms
from .defect import defect_of
from .integrator import LookingIntegrator, Method, PureIntegrator

# The last takes in any further breakpoints, whose effect then counts as an error.
_MOST_PIECES = 4


class VaryingMethod(Method):
    """A way to cross an interpolant."""

    @property
    @abc.abstractmethod
    def fft_pairs(self) -> int:
        """The cost of a crossing."""

    @abc.abstractmethod
    def tables(self, interpolant: Interpolant) -> Any:
        """What is needed of the linear part."""

    @abc.abstractmethod
    def cross(
        self, interpolant: Interpolant, tables: Any, psi: jax.Array
    ) -> tuple[jax.Array, Callable[[], jax.Array]]:
        """The field at the far end, and a way to find the crossing's sharpness."""

    def pure(self, terms: Terms, dx: jax.Array) -> PureIntegrator:
        if isinstance(terms, Interpolant):
            return Within(self, terms, dx)
        assert isinstance(terms, VaryingTerms)
        return Piecewise(self, terms, dx)


class Moment(NamedTuple):
    psi: jax.Array
    steps: jax.Array  # taken so far
    defect: jax.Array  # of all those, from reading the coefficients only at nodes
    piece: jax.Array  # the start and the length of one that is crossed from here


class _Counting(LookingIntegrator):
    """The state is a `Moment`, since a step must know where it is."""

    method: VaryingMethod
    terms: Any
    dx: jax.Array

    @property
    def fft_pairs(self) -> int:
        return self.method.fft_pairs

    @property
    def stride(self) -> int:
        return 1

    def enter(self, psi: jax.Array) -> Moment:
        defect, piece = ready_for_loop((jnp.zeros(()), jnp.zeros(2)), psi)
        return Moment(psi, jnp.array(0, int), defect, piece)

    def leave(self, state: Moment) -> jax.Array:
        return state.psi


class Within(_Counting):
    """Steps inside one interpolant, to measure the error of crossing it."""

    @promotes_like_numpy
    def step(self, state: Moment) -> Moment:
        part = self.terms.part(state.steps * self.dx, self.dx)
        psi, _ = self.method.cross(part, self.method.tables(part), state.psi)
        return state._replace(psi=psi, steps=state.steps + 1)

    def look(self, state: Moment) -> tuple[Moment, Moment, jax.Array]:
        return self.step(state), state, jnp.zeros((), state.psi.real.dtype)


class _Way(NamedTuple):
    """A step between two pieces."""

    now: Moment
    x: jax.Array
    goes_on: jax.Array
    worst: Moment
    sharpness: jax.Array


class Piecewise(_Counting):
    shared_tables: Any  # if they are the same for every step
    breakpoints: bool = eqx.field(static=True)

    @promotes_like_numpy
    def __init__(self, method: VaryingMethod, terms: VaryingTerms, dx: jax.Array) -> None:
        self.method, self.terms, self.dx = method, terms, jnp.asarray(dx)
        self.breakpoints, self.shared_tables = terms.has_breakpoints(), None
        first = _interpolant(method, terms, terms.x, dx, dx)
        if not self.breakpoints and not first.linear_part_changes:
            self.shared_tables = method.tables(first)

    def step(self, state: Moment) -> Moment:
        return self._through_pieces(state, watching=False).now

    def look(self, state: Moment) -> tuple[Moment, Moment, jax.Array]:
        way = self._through_pieces(state, watching=True)
        return way.now, way.worst, way.sharpness

    def estimate_error(
        self, measure: Callable[[Terms, Any], jax.Array], terms: Terms, worst: Any, last: Any
    ) -> jax.Array:
        """As if each step were made of pieces like the worst."""
        start, length = worst.piece
        length = jnp.where(length == 0, self.dx, length)
        interpolant, share = (
            _interpolant(self.method, self.terms, start, length, self.dx),
            length / self.dx,
        )
        crossing = measure(interpolant, share) / jnp.maximum(share, 1 / _MOST_PIECES)
        return (crossing + last.defect / jnp.maximum(last.steps, 1)) * self.terms.weight_of(
            last.psi
        )

    @promotes_like_numpy
    def _through_pieces(self, state: Moment, watching: bool) -> _Way:
        start = self.terms.x + state.steps * self.dx
        way = _Way(state, start, jnp.array(True), state, -jnp.ones((), state.psi.real.dtype))
        if self.breakpoints:

            def piece(way: _Way, is_last: jax.Array) -> _Way:
                found, place = self.terms.next_breakpoint(way.x, start + self.dx, self.dx)
                # Lengths are taken from the step's, so that they add up to it however large x is.
                length = jnp.where(found & ~is_last, place - start, self.dx) - (way.x - start)
                missed = jnp.where(found & is_last, place, jnp.nan)
                return self._cross(way, length, missed, watching)._replace(x=place, goes_on=found)

            def turn(way: _Way, is_last: jax.Array) -> tuple[_Way, None]:
                return lax.cond(way.goes_on, piece, lambda same, _: same, way, is_last), None

            way, _ = lax.scan(turn, way, jnp.arange(1, _MOST_PIECES + 1) == _MOST_PIECES)
        else:
            way = self._cross(way, self.dx, None, watching)
        now = way.now._replace(psi=self._pruned(way.now.psi), steps=state.steps + 1)
        return way._replace(now=now)

    def _cross(self, way: _Way, length: jax.Array, missed: Any, watching: bool) -> _Way:
        interpolant = _interpolant(self.method, self.terms, way.x, length, self.dx)
        tables = (
            self.method.tables(interpolant) if self.shared_tables is None else self.shared_tables
        )
        psi, sharpness_of = self.method.cross(interpolant, tables, way.now.psi)
        if not watching:
            return way._replace(now=way.now._replace(psi=psi))
        defect = way.now.defect + defect_of(interpolant, self.terms, way.x, self.dx, missed, psi)
        here = way.now._replace(piece=jnp.stack([way.x, length])), sharpness_of()
        worse = here[1] > way.sharpness
        best = jax.tree.map(lambda new, old: jnp.where(worse, new, old), here, way[3:])
        return _Way(way.now._replace(psi=psi, defect=defect), way.x, way.goes_on, *best)

    def _pruned(self, psi: jax.Array) -> jax.Array:
        if (pruning := self.terms.pruning) is None:
            return psi
        return lax.cond(pruning.active, lambda: pruning.of_field(psi), lambda: psi)


def _interpolant(
    method: Method, terms: VaryingTerms, start: Any, length: Any, dx: Any
) -> Interpolant:
    """With one node more than the method's order needs."""
    return terms.interpolant(start, length, gauss((method.order + 1) // 2 + 1).nodes, dx)
