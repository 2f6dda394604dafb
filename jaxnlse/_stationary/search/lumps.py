"""Compact starts: a Gaussian of the best width in each of the best places, and droplets."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._space.space import FieldSpace
from ..._support.aliases import Flag
from ..._tracing.loops import either, worst_of_batch
from ..._tracing.quotient import ratio
from ..preconditioner import Landscape, mean_field
from ..problem import Problem
from .bands import Band
from .cloud import centrifugal
from .gaussians import RUNGS, Energies, gaussian, ladders
from .medium import is_cubic
from .proposals import Proposals, middle, valleys

_PLACES = 6
# A Gaussian misses the true energy by less than this share of its kinetic and nonlinear ones.
_DOUBT = 0.3
# A droplet is tried if the attraction comes to this share of the dispersion.
_NEARLY_BOUND = 0.5


class _Lumps(NamedTuple):
    places: jax.Array  # flat indices
    rungs: jax.Array  # indices in the ladders
    are_due: jax.Array


class _Choice(NamedTuple):
    """Of a Gaussian, for each place."""

    energy: jax.Array
    doubt: jax.Array
    rung: jax.Array


class _Climb(NamedTuple):
    """From narrow Gaussians to wide ones."""

    least: _Choice
    narrowest: _Choice  # of those that are lower than the next wider one
    last: _Choice
    free: jax.Array  # the last one's energy with no potential
    is_safe: jax.Array  # whether that is wider than any barrier that holds off a collapse
    has_risen: jax.Array  # whether the energy has, on this ladder


def compact(
    problem: Problem, landscape: Landscape, band: Band, cloud: jax.Array, is_needed: Flag
) -> Proposals:
    widths = ladders(problem, cloud)
    wells = jnp.minimum(landscape.wells, problem.fastest_rate) - centrifugal(problem)
    count = _PLACES * 2 + 2 * (not is_cubic(problem))
    none = _Lumps(jnp.zeros(count, int), jnp.zeros(count, int), jnp.zeros(count, bool))
    if is_cubic(problem):  # it repels a lump if it repels the cloud
        is_needed &= (mean_field(problem.space, cloud, problem.nonlinear(cloud)) < 0).any()
    chosen = functools.partial(_chosen, problem, band, wells, widths)
    lumps = lax.cond(worst_of_batch(is_needed), chosen, lambda: none)

    def made(number: jax.Array, _: jax.Array) -> tuple[jax.Array, jax.Array]:
        shape = gaussian(problem.space, lumps.places[number], widths[lumps.rungs[number]])
        return band.waves[0] * shape, lumps.are_due[number] & is_needed

    return Proposals(count, made)


def against_an_end(space: FieldSpace, axis: int) -> Proposals:
    """A lump may lie lowest at a centre, or on a Neumann wall as half of a larger one."""
    size, ends = space.grid[axis], space.axes[axis].open_ends

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, jax.Array]:
        by = space.profile(space.density(best), axis).argmax() - jnp.array(ends)[number] % size
        sources = jnp.clip(np.arange(size) + by, 0, size - 1)
        return space.along(axis, lambda rows: rows[..., sources], best), by != 0

    return Proposals(len(ends), made)


def _chosen(problem: Problem, band: Band, wells: jax.Array, widths: jax.Array) -> _Lumps:
    space = problem.space

    def climbed(climb: _Climb, rung: jax.Array) -> tuple[_Climb, Any]:
        energies = Energies.of(problem, band, wells, widths[rung])
        climb = _higher(climb, rung, energies)
        place = energies.nonlinear.argmin()
        parts = energies.kinetic, energies.nonlinear[place], climb.is_safe[place]
        return climb, (*parts, valleys(space, energies.total, 1, middle(space))[0][0])

    zeros, no = jnp.zeros(space.size), jnp.zeros(space.size, bool)
    none = _Choice(zeros + jnp.inf, zeros, zeros.astype(int))
    start = _Climb(none, none, none, zeros, no, no)
    end, (kinetic, nonlinear, is_safe, places) = lax.scan(climbed, start, jnp.arange(len(widths)))
    # A wide Gaussian may hide a narrow one that is nearly as low, and truly lower.
    choices = jax.tree.map(lambda *leaves: jnp.stack(leaves), end.least, end.narrowest)
    bar = (end.least.energy + end.least.doubt)[end.least.energy.argmin()]
    least, narrowest = (
        _Lumps(*fields)
        for fields in zip(
            *lax.map(functools.partial(_in_valleys, space, bar), choices), strict=True
        )
    )
    is_hidden = narrowest.rungs != end.least.rung[narrowest.places]
    kinds = [least, narrowest._replace(are_due=narrowest.are_due & is_hidden)]
    if not is_cubic(problem):
        kinds.append(_droplets(kinetic, nonlinear, is_safe, places))
    return jax.tree.map(lambda *leaves: jnp.concatenate(leaves), *kinds)


def _higher(climb: _Climb, rung: jax.Array, energies: Energies) -> _Climb:
    free, is_above_first = energies.kinetic + energies.nonlinear, rung % RUNGS > 0
    doubt = _DOUBT * (energies.kinetic + abs(energies.nonlinear))
    choice = _Choice(energies.total, doubt, jnp.full(free.shape, rung))
    is_safe = is_above_first & (climb.is_safe | (free < climb.free))
    rises = is_above_first & climb.is_safe & (choice.energy > climb.last.energy)
    is_narrowest = rises & ~climb.has_risen & (climb.last.energy < climb.narrowest.energy)
    return _Climb(
        either(is_safe & (choice.energy < climb.least.energy), choice, climb.least),
        either(is_narrowest, climb.last, climb.narrowest),
        choice,
        free,
        is_safe,
        is_above_first & (climb.has_risen | rises),
    )


def _in_valleys(space: FieldSpace, bar: jax.Array, choice: _Choice) -> _Lumps:
    """Those that may truly lie below the `bar`."""
    places, depths = valleys(space, choice.energy, _PLACES, middle(space))
    doubts = choice.doubt[places]
    # Wells of just the same depth are images of each other.
    is_new = jnp.diff(depths, prepend=-jnp.inf) > np.finfo(depths.dtype).eps ** 0.5 * doubts
    return _Lumps(places, choice.rung[places], is_new & (depths - doubts < bar))


def _droplets(
    kinetic: jax.Array, nonlinear: jax.Array, is_safe: jax.Array, places: jax.Array
) -> _Lumps:
    """A Gaussian is a poor droplet, and may have no minimum where that has.

    So these are the one whose attraction does best against its dispersion, and the densest that
    still draws itself together, or else a very dense one.
    """
    binding = jnp.where(is_safe, -ratio(nonlinear, kinetic), 0)
    draws_in = (is_safe & (nonlinear < jnp.roll(nonlinear, -1)))[: RUNGS - 1]
    rungs = jnp.stack([binding.argmax(), jnp.where(draws_in.any(), draws_in.argmax(), 2)])
    is_bound = (binding[rungs[0]] > _NEARLY_BOUND) & (rungs[0] % RUNGS < RUNGS - 1)
    return _Lumps(places[rungs], rungs, jnp.stack([is_bound, is_safe[rungs[1]]]))
