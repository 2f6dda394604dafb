"""One descent of the search, from a proposal to a verdict on where it ended."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.aliases import Flag, Real
from ..._tracing.loops import worst_of_batch
from ..preconditioner import Landscape
from ..problem import Problem
from ..verdicts import UNCONFINED, Reach, collapses
from .cloud import unsettled
from .coarse import Coarse
from .race import Finish, raced

# A cloud has collapsed if its highest modes have this share of the strongest.
_COLLAPSED = 1e-2


class Result(NamedTuple):
    psi: jax.Array
    rank: jax.Array  # its energy, unless the grid has given it an edge; inf if it lost at once
    doubt: jax.Array  # how much lower its minimum may be
    minimum: jax.Array  # its energy if it is known to be one, and otherwise inf
    iterations: jax.Array


class Trials(NamedTuple):
    """What all the descents of one search share."""

    problem: Problem
    landscape: Landscape
    coarse: Coarse | None
    size: jax.Array  # of the energy's parts
    is_open: Flag  # whether the box stands for all space

    def run(
        self,
        psi: jax.Array,
        ripples: Real,
        tolerance: Real,
        most: Real,
        rival: Real,
        is_last: Flag,
    ) -> Result:
        """With no iterations it costs next to nothing. The last has no rival, and is not ranked."""
        problem, landscape, spent = self.problem, self.landscape, jnp.array(0)
        is_run = worst_of_batch(most > 0)
        psi = lax.cond(is_run, lambda: unsettled(problem, landscape, psi, ripples), lambda: psi)
        if (coarse := self.coarse) is not None:
            psi, has_lost, spent = lax.cond(
                is_run & ~is_last,
                lambda: coarse.raced(psi, tolerance, most, rival, self.size),
                lambda: (psi, jnp.array(False), spent),
            )
            most *= ~has_lost
        end = raced(landscape, problem, psi, tolerance, most, rival, is_last)
        is_ranked = (most > 0) & ~is_last & (end.is_settled | ~(end.energy - end.doubt > rival))
        rank, is_state = lax.cond(
            worst_of_batch(is_ranked), lambda: self._ranked(end), lambda: (end.energy, is_ranked)
        )
        minimum = jnp.where(is_ranked & is_state & end.is_settled, end.energy, jnp.inf)
        rank = jnp.where(is_ranked, rank, jnp.inf)
        return Result(end.psi, rank, end.doubt, minimum, spent + end.iterations)

    def _ranked(self, end: Finish) -> tuple[jax.Array, jax.Array]:
        """And whether it is a state at all.

        A collapse comes last, so that a metastable cloud is kept. A gas that fills an open box
        would thin out without the box, and so keep only its linear energy.
        """
        problem, reach = self.problem, Reach.of(self.problem.space, end.psi)
        is_collapsed = collapses(problem, end.psi) & (reach.tails.max() > _COLLAPSED)
        is_gas = self.is_open & (reach.round_the_edges > UNCONFINED)
        thinned = problem.cell * problem.inner(end.psi, problem.linear(end.psi)).sum()
        rank = jnp.where(is_gas, thinned, end.energy)
        return jnp.where(is_collapsed, np.finfo(rank.dtype).max, rank), ~(is_collapsed | is_gas)
