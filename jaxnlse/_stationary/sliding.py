"""Settling a state that can slide along a symmetry which only the grid breaks.

A soliton between two points, or a lattice in a round trap, feels a faint push from the grid. It
lies in a long and curved valley, along which any iteration crawls. So the iteration is kept out of
those directions, and the field is shifted or turned exactly until the push is 0.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from .._support.aliases import Array, Flag, Real
from .._tracing.loops import either, worst_of_batch
from .._tracing.quotient import ratio
from .._tracing.state import is_traced
from .problem import Problem, as_field
from .symmetries import generators, moved, neutral_changes

_T = TypeVar("_T")
# From a problem, a field, a tolerance and the most iterations, to a field and the iterations taken.
Iteration = Callable[[Problem, jax.Array, Array, Array], tuple[jax.Array, jax.Array]]

# The first move changes the field by this share of itself, and no move by more than the second.
_FIRST, _LONGEST = 0.01, 0.2
_MOST_MOVES = 60


class _Search(NamedTuple):
    """For a zero of the force along one generator: outward, and then by the Illinois rule."""

    way: jax.Array  # its index, or −1
    move: jax.Array  # the next, or the last once that is made
    force: jax.Array  # before that move
    far: jax.Array  # the offset, from there, of a place where the force has the other sign; or 0
    far_force: jax.Array

    def then(self, way: jax.Array, force: jax.Array, unit: jax.Array) -> "_Search":
        is_new, has_crossed = way != self.way, force * self.force < 0
        is_bracketed = ~is_new & (has_crossed | (self.far != 0))
        far = jnp.where(is_bracketed, jnp.where(has_crossed, 0, self.far) - self.move, 0)
        far_force = jnp.where(has_crossed, self.force, self.far_force / 2)
        outward = jnp.where(is_new, _FIRST * unit, jnp.minimum(2 * abs(self.move), _LONGEST * unit))
        between = far * ratio(force, force - far_force)
        move = jnp.where(is_bracketed, between, -jnp.sign(force) * outward)
        return _Search(way, move, force, far, far_force)


class _Round(NamedTuple):
    psi: jax.Array
    search: _Search
    push: jax.Array  # the share of the residual that the next move is to remove, or 0 for no move
    iterations: jax.Array
    moves: jax.Array
    goes_on: jax.Array


def unpinned(
    iterate: Iteration, problem: Problem, psi: jax.Array, tolerance: Real, most: Real
) -> tuple[jax.Array, jax.Array]:
    """What `iterate` would give if it did not crawl."""
    space = problem.space

    def one_round(last: _Round) -> _Round:
        psi = jnp.where(last.push > 0, moved(space, last.psi, *last.search[:2]), last.psi)
        rows = free_moves(problem, psi, slack=1e3)
        frozen = dataclasses.replace(problem, frozen=rows)
        psi, taken = iterate(
            frozen, psi, jnp.maximum(tolerance, last.push / 10), most - last.iterations
        )
        applied_to, (mu, residual, rate) = problem.hamiltonian(psi), problem.balance(psi)
        changes, size = jnp.stack(generators(space, psi)), problem.size_of(psi)
        forces = jax.vmap(problem.inner, (0, None))(changes, applied_to - problem.times(mu, psi))
        forces = forces.sum(axis=1)
        lengths = jax.vmap(problem.size_of)(changes)
        pushes = rows.reshape(len(rows), -1).any(axis=1) * abs(ratio(forces, lengths * size * rate))
        way = jnp.argmax(pushes * jnp.where(jnp.arange(len(rows)) == last.search.way, 100, 1))
        is_open, iterations = residual > problem.aim(tolerance, rate), last.iterations + taken
        push = jnp.where(pushes.max() > residual / 4, pushes[way], 0)
        search = last.search.then(way, forces[way], ratio(size, lengths[way]))
        search = either(push > 0, search, last.search)
        has_gained = (taken > 0) | (push > 0) | (last.push > 0)
        goes_on = is_open & has_gained & (iterations < most) & (last.moves < _MOST_MOVES)
        return _Round(psi, search, push, iterations, last.moves + 1, goes_on)

    zero, none = jnp.zeros(()), jnp.array(0)
    start = _Round(
        psi, _Search(none - 1, zero, zero, zero, zero), zero, none, none, jnp.asarray(most > 0)
    )
    end = lax.while_loop(lambda round: round.goes_on, one_round, start)
    return end.psi, end.iterations


def free_moves(problem: Problem, psi: jax.Array, slack: float = 0) -> jax.Array:
    """The fields to freeze: one for each generator, which is 0 unless the state is free to move."""
    rows = neutral_changes(problem, psi, slack)[len(problem.charges) :]
    return jax.vmap(as_field, (0, None))(rows, problem.space)


def mended_if(is_due: Flag, mend: Callable[[], _T], otherwise: _T) -> _T:
    """In a plain call, what is seldom needed is then not even compiled."""
    if not is_traced(is_due):
        return mend() if is_due else otherwise
    mended = lax.cond(worst_of_batch(is_due), mend, lambda: otherwise)
    return either(is_due, mended, otherwise)
