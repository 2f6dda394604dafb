"""Compact starts: a Gaussian of the best width in each of the best wells, and a droplet."""

import functools
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.space import FieldSpace
from ..._support.checks import Numeric
from ..._support.elementary import power
from ..._support.quadrature import gauss
from ..._tracing.loops import worst_of_batch
from ..preconditioner import Landscape, mean_field
from ..problem import Problem, ratio
from .bands import Band
from .cloud import centrifugal
from .medium import is_cubic, is_local
from .proposals import Proposals, density_of, middle, offsets, spacings, valleys

_WELLS, _WIDTHS = 6, 10
# A medium that is not local may bind only a long cloud, as dipoles do.
_ELONGATION = 4.0
# A Gaussian misses the true energy by less than this share of its dispersion's and its own field's.
_DOUBT = 0.3
# A droplet is tried if the attraction comes to this share of the dispersion.
_NEARLY_BOUND = 0.5


class _Rung(NamedTuple):
    """What is known of the Gaussian of one set of widths."""

    kinetic: jax.Array
    nonlinear: jax.Array
    attracts: jax.Array  # whether its own field does, anywhere
    place: jax.Array  # where its energy is least
    is_safe: jax.Array  # whether it is wider than any barrier that holds off a collapse


class Lumps(NamedTuple):
    """The Gaussians that are worth a descent."""

    places: jax.Array  # flat indices
    widths: jax.Array  # of the amplitude along each axis, in points
    are_due: jax.Array

    @classmethod
    def of(
        cls,
        problem: Problem,
        landscape: Landscape,
        band: Band,
        cloud: jax.Array,
        is_needed: Numeric,
    ) -> Self:
        """A cubic medium that repels the cloud repels a lump too, and then none is looked for."""
        count, axes = _WELLS + 1, len(problem.space.grid)
        none = cls(jnp.zeros(count, int), jnp.ones((count, axes)), jnp.zeros(count, bool))
        if is_cubic(problem):
            is_needed &= (mean_field(cloud, problem.nonlinear(cloud)) < 0).any()
        found = functools.partial(cls._found, problem, landscape, band, cloud)
        return lax.cond(worst_of_batch(is_needed), found, lambda: none)

    @classmethod
    def _found(cls, problem: Problem, landscape: Landscape, band: Band, cloud: jax.Array) -> Self:
        space, ladders = problem.space, _ladders(problem, cloud)
        widths = ladders.reshape(-1, len(space.grid))
        wells = jnp.minimum(landscape.wells, problem.fastest_rate) - centrifugal(problem)
        start = jnp.full(space.size, jnp.inf), jnp.zeros(space.size, int), 0.0, False
        climb = functools.partial(_climbed, problem, band, wells, widths)
        (least, chosen, *_), rungs = lax.scan(climb, start, jnp.arange(len(widths)))

        places, depths = valleys(space, least, _WELLS, middle(space))
        numbers = chosen[places]
        size = (rungs.kinetic + abs(rungs.nonlinear))[numbers[0]]
        # Wells of just the same depth are images of each other.
        is_new = jnp.diff(depths, prepend=-jnp.inf) > np.finfo(least.dtype).eps ** 0.5 * size
        are_due = is_new & (depths < depths[0] + _DOUBT * size) & rungs.attracts.any()

        # A droplet lies where the attraction does best against the dispersion.
        binding = jnp.where(rungs.is_safe, -ratio(rungs.nonlinear, rungs.kinetic), 0)
        best = binding.argmax()
        is_droplet = (binding[best] > _NEARLY_BOUND) & (best % _WIDTHS < numbers[0] % _WIDTHS)
        return cls(
            jnp.append(places, rungs.place[best]),
            widths[jnp.append(numbers, best)],
            jnp.append(are_due, is_droplet),
        )

    def shape(self, space: FieldSpace, number: jax.Array) -> jax.Array:
        return _gaussian(space, self.places[number], self.widths[number])


def in_each_well(space: FieldSpace, lumps: Lumps, band: Band) -> Proposals:
    def made(number: jax.Array, _: jax.Array) -> tuple[jax.Array, jax.Array]:
        return band.waves[0] * lumps.shape(space, number), lumps.are_due[number]

    return Proposals(len(lumps.places), made)


def _ladders(problem: Problem, cloud: jax.Array) -> jax.Array:
    """For each of several shapes, widths that rise from below one point to the box's."""
    space, steps = problem.space, spacings(problem.space)
    shapes = [jnp.ones_like(steps)]
    if not space.is_a_line:
        profiles = [space.profile(density_of(cloud), axis) for axis in space.axes]
        shapes.append(steps * jnp.stack([own.sum() / own.max() for own in profiles]))
        if not is_local(problem) or not problem.equation.linear.is_quadratic:
            shapes += [jnp.asarray(_ELONGATION**own) for own in np.eye(len(steps))]
    units, widest = jnp.stack(shapes) / steps, np.array(space.grid) / 4
    first, last = (0.7 / units).max(axis=1), (widest / units).max(axis=1)
    scales = first[:, None] * (last / first)[:, None] ** np.linspace(0, 1, _WIDTHS)
    return jnp.minimum(scales[..., None] * units[:, None], widest)


def _climbed(
    problem: Problem, band: Band, wells: jax.Array, widths: jax.Array, carry: Any, number: jax.Array
) -> tuple[Any, _Rung]:
    """It keeps the least energy of a Gaussian at each place, and the number of its widths."""
    space, (least, chosen, before, was_safe) = problem.space, carry
    psi = problem.normalised(band.waves[0] * _gaussian(space, middle(space), widths[number]))
    kinetic = (band.levels * power(space.fft(psi))).sum() / space.size
    nonlinear, norms = _rough_work(problem, psi), space.spread(space.norm(psi))
    felt = (norms * wells).reshape(-1, space.size).sum(axis=0)
    attracts = nonlinear < 0
    if not is_cubic(problem):
        # The medium itself may differ from place to place.
        even = band.waves[0] * jnp.sqrt(density_of(psi).max() / 2)
        medium = (norms * mean_field(even, problem.nonlinear(even))).reshape(-1, space.size)
        attracts |= medium.sum(axis=0).min() < 0
        felt += (medium - medium[:, middle(space), None]).sum(axis=0) / 2
    squares = [
        space.across((np.pi * own * space.along(axis).wavenumbers / space.grid[axis]) ** 2, axis)
        for axis, own in enumerate(widths[number])
    ]
    blur = space.flat(functools.reduce(jnp.multiply, [jnp.exp(-own) for own in squares]))
    energies = kinetic + nonlinear + space.ifft(blur * space.fft(felt + 0j)).real
    is_safe = (number % _WIDTHS > 0) & (was_safe | (kinetic + nonlinear < before))
    is_lower = is_safe & (energies < least)
    least, chosen = jnp.where(is_lower, energies, least), jnp.where(is_lower, number, chosen)
    place = valleys(space, energies, 1, middle(space))[0][0]
    rung = _Rung(kinetic, nonlinear, attracts, place, is_safe)
    return (least, chosen, kinetic + nonlinear, is_safe), rung


def _gaussian(space: FieldSpace, place: Any, widths: jax.Array) -> jax.Array:
    factors = (
        space.across(jnp.exp(-((own / widths[axis]) ** 2) / 2), axis)
        for axis, own in enumerate(offsets(space, place))
    )
    return space.flat(functools.reduce(jnp.multiply, factors))


def _rough_work(problem: Problem, psi: jax.Array) -> jax.Array:
    """The nonlinear energy without the cell, exactly for terms up to the fifth degree."""
    if is_cubic(problem):
        return problem.inner(psi, problem.nonlinear(psi)).sum() / 2
    nodes, weights = gauss(3)
    works = lax.map(lambda own: problem.inner(psi, problem.nonlinear(own * psi)).sum(), nodes)
    return 2 * (weights * works).sum()
