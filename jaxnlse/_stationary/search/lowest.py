"""Descents from starts that suit the problem, and then from changes to the best, until none gains.

One loop runs them all and the last, exact descent too, so that the descent is compiled once.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.aliases import Array, Flag, Real
from ..._tracing.loops import either, worst_of_batch
from ..preconditioner import Landscape
from ..problem import Problem
from ..state import MINIMA_LISTED
from .cloud import RIPPLES
from .coarse import Coarse
from .plan import plan_for
from .proposals import in_turn
from .trial import Result, Trials

_TRIAL_ITERATIONS, _TRIAL_RESIDUAL = 512, 3e-5
# As shares of the energy's parts: a gain that is worth following, the most that is put down to the
# best's own descent not having ended, and the gap between two minima that are one.
_GAIN, _CRAWL, _SAME = 3e-8, 2e-5, 2e-6
# The second round is given a start of this share, which its moves may yet make good.
_HANDICAP = 0.01


class Limits(NamedTuple):
    tolerance: Real
    iterations: Real  # for all the trials
    last_iterations: Real  # for the exact descent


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
    best: Result  # of this round
    earlier: Result  # the best of the first round, in the second
    is_second: Flag
    turn: Array | int  # counts the proposals
    last_turn: Array | int  # that at which every move has been tried on the best
    minima: jax.Array
    iterations: jax.Array
    is_done: jax.Array


def lowest(
    problem: Problem,
    landscape: Landscape,
    cloud: jax.Array,
    limits: Limits,
    is_open: Flag,
    is_needed: Flag,
) -> Found:
    """Unless it `is_needed`, there is just the exact descent from the cloud."""
    plan = plan_for(problem, landscape, cloud, is_needed)
    proposals = in_turn([*plan.starts, *plan.later_starts, *plan.moves])
    firsts, laters, cycle = (sum(kind.size for kind in kinds) for kinds in plan)
    size, rough = _scales(problem, landscape, cloud)
    # With no moves there are few descents, and short ones.
    trials = Trials(
        problem, landscape, Coarse.of(problem, landscape) if cycle else None, size, is_open
    )

    def is_looking(search: _Search) -> Flag:
        has_more = (search.turn < search.last_turn) & (search.iterations < limits.iterations)
        return is_needed & has_more

    def one_turn(search: _Search) -> _Search:
        # Under vmap the members keep step, so that a turn makes only one kind of proposal.
        turn, best, is_trial = search.turn, search.best, is_looking(search)
        is_last, starts = ~worst_of_batch(is_trial), firsts + laters * search.is_second
        index = jnp.where(turn < starts, turn, firsts + laters + (turn - starts) % max(cycle, 1))
        winner = either(search.earlier.rank < best.rank, search.earlier, best) if laters else best
        psi, is_due = lax.cond(
            is_last, lambda: (winner.psi, jnp.array(False)), lambda: proposals.made(index, best.psi)
        )
        most = jnp.minimum(limits.iterations - search.iterations, _TRIAL_ITERATIONS)
        aim: tuple[Any, Any, Any] = either(
            is_last,
            (jnp.where(is_needed, 0, RIPPLES), limits.tolerance, limits.last_iterations),
            (RIPPLES, rough, most * (is_trial & is_due)),
        )
        end = trials.run(psi, *aim, best.rank - _GAIN * size, is_last)

        is_news = end.rank < best.rank - _GAIN * size - jnp.minimum(best.doubt, _CRAWL * size)
        is_news &= ~(abs(end.rank - search.earlier.rank) <= _GAIN * size)
        is_listed = (abs(search.minima - end.minimum) <= _SAME * size).any()
        minima = jnp.append(search.minima, jnp.where(is_listed, jnp.inf, end.minimum))
        best = either(end.rank < best.rank, end, best)
        search = search._replace(
            best=either(is_last, end._replace(rank=winner.rank), best),
            turn=turn + 1,
            last_turn=jnp.where(is_news, jnp.maximum(turn + 1, starts) + cycle, search.last_turn),
            minima=jnp.sort(minima)[:-1],
            iterations=search.iterations + end.iterations * ~is_last,
            is_done=is_last,
        )
        return with_any_second_round(search) if laters else search

    def with_any_second_round(search: _Search) -> _Search:
        second = search._replace(
            best=search.best._replace(rank=search.best.rank + _HANDICAP * size),
            earlier=search.best,
            is_second=True,
            turn=firsts,
            last_turn=firsts + laters,
        )
        is_busy = search.is_second | search.is_done | worst_of_batch(is_looking(search))
        return either(is_busy, search, second)

    zero, unknown, no = jnp.array(0), jnp.array(jnp.inf, size.dtype), jnp.array(False)
    none, minima = Result(cloud, unknown, 0 * size, unknown, zero), jnp.full(MINIMA_LISTED, unknown)
    start = _Search(none, none, no, zero, zero + firsts + cycle, minima, zero, no)
    end = lax.while_loop(lambda search: ~search.is_done, one_turn, start)
    others = jnp.sort(jnp.where(end.minima > end.best.rank + _SAME * size, end.minima, jnp.inf))
    is_cut_short = end.iterations >= limits.iterations
    return Found(end.best.psi, end.best.iterations, end.iterations, others[:-1], is_cut_short)


def _scales(problem: Problem, landscape: Landscape, cloud: jax.Array) -> tuple[jax.Array, ...]:
    """The size of the energy's parts, and a trial's tolerance. A constant in V plays no part."""
    linear, nonlinear = problem.linear(cloud), problem.nonlinear(cloud)
    whole, above = (
        problem.balance_of(cloud, part, nonlinear).rate
        for part in (linear, linear - landscape.floor * cloud)
    )
    rate = jnp.minimum(whole, above)
    # A descent aims four times below its tolerance, and in the user's own units too.
    return rate * problem.value.sum(), 4 * _TRIAL_RESIDUAL * rate * jnp.maximum(1 / whole, 1)
