"""Which starts and moves suit a problem. Only those are compiled."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from ..._support.aliases import Flag
from ..._support.numerics.elementary import power
from ..preconditioner import Landscape
from ..problem import Problem
from . import bands, domains, lumps, periods, vortices
from .medium import has_one_parabola, is_cubic, is_local
from .proposals import Proposals


class Plan(NamedTuple):
    """A start is tried once, and a move on each new best.

    A plane wave with the wrong winding may lose to a pattern that it would beat with the right one,
    and the other way round. So where there are windings, patterns have a round of their own.
    """

    starts: list[Proposals]
    later_starts: list[Proposals]
    moves: list[Proposals]


def plan_for(problem: Problem, landscape: Landscape, cloud: jax.Array, is_needed: Flag) -> Plan:
    space, count = problem.space, len(problem.groups)
    band = bands.Band.of(problem, landscape, cloud)
    spread = Proposals(1, lambda *_: (jnp.sqrt(power(cloud)) * band.waves[0], True))
    starts = [vortices.lattices(problem, cloud) if problem.equation.rotation else spread]
    starts.append(lumps.compact(problem, landscape, band, cloud, is_needed))
    patterns, moves, indices = [], [], range(space.ndim)
    if not has_one_parabola(problem):
        starts.append(bands.on_each_minimum(space, band))
        patterns.append(bands.in_stripes(space, band))
    if count > problem.count:
        starts.append(domains.each_alone(problem))
    if count > 1:
        patterns.append(domains.in_each_order(problem, cloud))
    if problem.equation.rotation:
        moves.append(vortices.with_other_vortices(problem))
    elif not (has_one_parabola(problem) and is_local(problem)):
        moves += [
            periods.with_other_periods(problem, k) for k in indices if space.axes[k].is_periodic
        ]
    if count > 1 or not is_cubic(problem):
        moves += [domains.without_a_domain(space, k) for k in indices]
    if problem.count > 1:
        moves += [domains.with_wells_exchanged(space, k) for k in indices]
    moves += [lumps.against_an_end(space, k) for k in indices if space.axes[k].open_ends]
    if has_one_parabola(problem):
        return Plan(starts + patterns, [], moves)
    return Plan(starts, patterns, moves)
