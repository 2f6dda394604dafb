"""Descents from starts that suit the problem, and then from changes to the best, until none gains.

One loop runs them all and the last, exact descent too, so that the descent is compiled once.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.checks import Numeric
from ..._tracing.loops import worst_of_batch
from ..preconditioner import Landscape
from ..problem import Problem
from ..state import MINIMA_LISTED
from ..verdicts import UNCONFINED, Reach, collapses
from .cloud import RIPPLES, unsettled
from .coarse import Coarse
from .plan import starts_and_moves
from .proposals import in_turn
from .race import Finish, raced

_TRIAL_ITERATIONS, _TRIAL_RESIDUAL = 512, 3e-5
# As shares of the energy's parts: a gain that is worth following, the most that is put down to the
# best's own descent not having ended, and the gap between two minima that are one.
_GAIN, _CRAWL, _SAME = 3e-8, 2e-5, 2e-6
# A cloud has collapsed if its highest modes have this share of the strongest.
_COLLAPSED = 1e-2


class Limits(NamedTuple):
    tolerance: Numeric
    iterations: Numeric  # for all the trials
    last_iterations: Numeric  # for the exact descent


class Found(NamedTuple):
    psi: jax.Array
    iterations: jax.Array  # of the exact descent
    trial_iterations: jax.Array
    others: jax.Array  # the energies of the other minima, ascending, and then inf
    is_cut_short: jax.Array  # whether the iterations ran out before the proposals

    @classmethod
    def alone(cls, psi: jax.Array, iterations: jax.Array) -> "Found":
        others = jnp.full(MINIMA_LISTED - 1, jnp.inf)
        return cls(psi, iterations, 0 * iterations, others, jnp.array(False))


class _Search(NamedTuple):
    best: Finish
    rank: jax.Array  # its energy, as `_ranked` counts it
    minima: jax.Array
    iterations: jax.Array
    turn: jax.Array  # counts the proposals that have been tried
    last_turn: jax.Array  # that at which every move has been tried on the best
    is_done: jax.Array


def lowest(
    problem: Problem,
    landscape: Landscape,
    cloud: jax.Array,
    limits: Limits,
    is_open: Numeric,
    is_needed: Numeric,
) -> Found:
    """Unless it `is_needed`, there is just the exact descent from the cloud."""
    starts, moves = starts_and_moves(problem, landscape, cloud, is_needed)
    proposals, coarse = in_turn(starts + moves), Coarse.of(problem, landscape)
    once, cycle = (sum(own.size for own in kinds) for kinds in (starts, moves))
    rate, allowed = problem.balance(cloud).rate, limits.iterations
    # A descent aims four times below its tolerance, and in the user's own units too.
    size, rough = rate * problem.value.sum(), 4 * _TRIAL_RESIDUAL * jnp.maximum(rate, 1)

    def one_turn(search: _Search) -> _Search:
        is_trial = is_needed & (search.turn < search.last_turn) & (search.iterations < allowed)
        # Under vmap the members keep step, so that a turn makes only one kind of proposal.
        turn, is_last, best = worst_of_batch(search.turn), ~worst_of_batch(is_trial), search.best
        index = jnp.where(turn < once, turn, once + (turn - once) % max(cycle, 1))
        psi, is_due = lax.cond(
            is_last, lambda: (best.psi, jnp.array(False)), lambda: proposals.made(index, best.psi)
        )
        most = jnp.minimum(allowed - search.iterations, _TRIAL_ITERATIONS) * (is_trial & is_due)
        ripples = jnp.where(is_last & is_needed, 0, RIPPLES)
        psi = lax.cond(
            is_last | worst_of_batch(most > 0),
            lambda: unsettled(problem, landscape, psi, ripples),
            lambda: psi,
        )
        rival, iterations = search.rank - _GAIN * size, search.iterations
        if coarse is not None:
            psi, has_lost, spent = lax.cond(
                worst_of_batch(most > 0),
                lambda: coarse.raced(psi, rough, most, rival, size),
                lambda: (psi, jnp.array(False), jnp.array(0)),
            )
            most, iterations = most * ~has_lost, iterations + spent
        aim = jnp.where(is_last, limits.tolerance, rough)
        length = jnp.where(is_last, limits.last_iterations, most)
        end = raced(landscape, problem, psi, aim, length, rival, is_last)

        rank, is_sound = lax.cond(
            worst_of_batch((most > 0) & (end.is_settled | (end.energy < search.rank))),
            lambda: _ranked(problem, end, is_open),
            lambda: (end.energy, jnp.array(False)),
        )
        is_new = is_sound & end.is_settled & (abs(search.minima - end.energy) > _SAME * size).all()
        minima = jnp.append(search.minima, jnp.where(is_new & (most > 0), end.energy, jnp.inf))
        rank = jnp.where(most > 0, rank, jnp.inf)
        is_news = rank < rival - jnp.minimum(best.doubt, _CRAWL * size)
        best = jax.tree.map(lambda *own: jnp.where(rank < search.rank, *own), end, best)
        return _Search(
            best._replace(psi=jnp.where(is_last, end.psi, best.psi), iterations=end.iterations),
            jnp.fmin(rank, search.rank),
            jnp.sort(minima)[:-1],
            iterations + end.iterations,
            search.turn + is_trial,
            jnp.where(is_news, jnp.maximum(turn + 1, once) + cycle, search.last_turn),
            is_last,
        )

    zero, unknown, no = jnp.array(0), jnp.array(jnp.inf, size.dtype), jnp.array(False)
    none, minima = Finish(cloud, unknown, 0 * size, zero, no), jnp.full(MINIMA_LISTED, unknown)
    start = _Search(none, unknown, minima, zero, zero, zero + proposals.size, no)
    end = lax.while_loop(lambda own: ~own.is_done, one_turn, start)
    others = jnp.where(end.minima > end.best.energy + _SAME * size, end.minima, jnp.inf)
    is_cut_short = is_needed & (end.turn < end.last_turn)
    steps = end.best.iterations
    return Found(end.best.psi, steps, end.iterations - steps, jnp.sort(others)[:-1], is_cut_short)


def _ranked(problem: Problem, end: Finish, is_open: Numeric) -> tuple[jax.Array, jax.Array]:
    """Its energy, and whether it is a state at all. One that is not must not win by the grid's aid.

    A collapse comes last, so that a metastable cloud is kept. A gas that fills an open box would
    thin out without the box, and so keep only its linear energy.
    """
    reach = Reach.of(problem.space, end.psi)
    is_collapsed = collapses(problem, end.psi) & (reach.tails.max() > _COLLAPSED)
    is_gas = is_open & (reach.rims.max() > UNCONFINED)
    thinned = problem.cell * problem.inner(end.psi, problem.linear(end.psi)).sum()
    rank = jnp.where(is_gas, thinned, end.energy)
    return jnp.where(is_collapsed, np.finfo(rank.dtype).max, rank), ~(is_collapsed | is_gas)
