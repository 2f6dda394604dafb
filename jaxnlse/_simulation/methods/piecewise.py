"""Any method's steps where coefficients vary, cut into smooth pieces at their jumps and kinks."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from ..._model.interpolant import Interpolant
from ..._support.quadrature import gauss
from ..._tracing.loops import ready_for_loop
from ..._tracing.promotion import promotes_like_numpy
from .defect import defect_of
from .integrator import Measure, WatchedIntegrator, Worst
from .method import Method
from .pruning import Pruning, pruned

# The last takes in any further breakpoints, whose effect then counts as an error.
_MOST_PIECES = 4


class Moment(NamedTuple):
    """A step must know where it is."""

    state: jax.Array  # the method's own
    steps: jax.Array  # taken so far
    defect: jax.Array  # of all those, from reading the coefficients only at nodes
    piece: jax.Array  # the start and the length of one that is crossed from here


class _Way(NamedTuple):
    """A step between two pieces."""

    now: Moment
    x: jax.Array
    goes_on: jax.Array
    worst: Worst


class Piecewise(WatchedIntegrator):
    equation: Any  # it varies
    method: Method
    dx: jax.Array
    first: Any  # the integrator of the first step
    has_breakpoints: bool = eqx.field(static=True)
    shares_tables: bool = eqx.field(static=True)  # whether those of the first serve every step

    @promotes_like_numpy
    def __init__(self, method: Method, equation: Any, dx: jax.Array) -> None:
        self.equation, self.stride, self.method, self.dx = equation, 1, method, jnp.asarray(dx)
        first = self._interpolant(equation.x, dx)
        self.first = method.without_pruning().integrator(first, dx)
        self.has_breakpoints = equation.has_breakpoints()
        self.shares_tables = first.window is None and not (
            self.has_breakpoints or first.linear_part_changes
        )

    def enter(self, psi: jax.Array) -> Moment:
        defect, piece = ready_for_loop((jnp.zeros(()), jnp.zeros(2)), psi)
        return Moment(self.first.enter(psi), jnp.array(0, int), defect, piece)

    def leave(self, state: Moment) -> jax.Array:
        return self.first.leave(state.state)

    def step(self, state: Moment) -> Moment:
        return self._through_pieces(state, watching=False).now

    def watched_step(self, state: Moment) -> tuple[Moment, Moment, jax.Array]:
        way = self._through_pieces(state, watching=True)
        return way.now, way.worst.state, way.worst.indicator

    def advance(self, psi: jax.Array, steps: Any) -> jax.Array:
        """With no indicators, which cost more here."""
        start = ready_for_loop(self.enter(psi), psi, steps)
        return self.leave(lax.fori_loop(0, steps, lambda _, now: self.step(now), start))

    def estimate_error(self, measure: Measure, worst: Moment, last: Moment) -> jax.Array:
        """As if each step were made of pieces like the worst."""
        start, length = worst.piece
        length = jnp.where(length == 0, self.dx, length)
        share = length / self.dx
        crossing = measure(self._interpolant(start, length), share) / jnp.maximum(
            share, 1 / _MOST_PIECES
        )
        defect = last.defect / jnp.maximum(last.steps, 1)
        return (crossing + defect) * self.equation.weight_of(self.leave(last))

    @promotes_like_numpy
    def _through_pieces(self, state: Moment, watching: bool) -> _Way:
        start = self.equation.x + state.steps * self.dx
        way = _Way(state, start, jnp.array(True), Worst.none_yet(state))
        if self.has_breakpoints:

            def piece(way: _Way, is_last: jax.Array) -> _Way:
                found, place = self.equation.next_breakpoint(way.x, start + self.dx, self.dx)
                # Lengths are taken from the step's, so that they add up to it however large x is.
                length = jnp.where(found & ~is_last, place - start, self.dx) - (way.x - start)
                missed = jnp.where(found & is_last, place, jnp.nan)
                return self._cross(way, length, missed, watching)._replace(x=place, goes_on=found)

            def turn(way: _Way, is_last: jax.Array) -> tuple[_Way, None]:
                return lax.cond(way.goes_on, piece, lambda same, _: same, way, is_last), None

            way, _ = lax.scan(turn, way, jnp.arange(1, _MOST_PIECES + 1) == _MOST_PIECES)
        else:
            way = self._cross(way, self.dx, None, watching)
        end = pruned(
            self.method.pruning, lambda own: self._pruned(own, way.now.state), way.now.state
        )
        return way._replace(now=way.now._replace(state=end, steps=state.steps + 1))

    def _cross(self, way: _Way, length: jax.Array, missed: Any, watching: bool) -> _Way:
        piece, now = self._interpolant(way.x, length), way.now
        if self.shares_tables:
            own = eqx.tree_at(lambda first: first.equation, self.first, piece)
        else:
            own = self.method.without_pruning().integrator(piece, length)
        if not watching:
            return way._replace(now=now._replace(state=own.step(now.state)))
        end, _, indicator = own.watched_step(now.state)
        defect = defect_of(piece, self.equation, way.x, self.dx, missed, own.leave(end))
        here = Worst(now._replace(piece=jnp.stack([way.x, length])), indicator, way.worst.step)
        later = now._replace(state=end, defect=now.defect + defect)
        return way._replace(now=later, worst=way.worst.or_worse(here))

    def _interpolant(self, start: Any, length: Any) -> Interpolant:
        """With one node more than the method's order needs."""
        nodes = gauss((self.method.order + 1) // 2 + 1).nodes
        return self.equation.interpolant(start, length, nodes, self.dx)

    def _pruned(self, pruning: Pruning, state: jax.Array) -> jax.Array:
        return self.first.enter(pruning.of_field(self.equation.space, self.first.leave(state)))
