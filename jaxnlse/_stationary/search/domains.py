"""For a cloud that breaks up: its components in each order, and a domain removed."""

import itertools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._space.space import FieldSpace
from ..._support.numerics.elementary import power
from ..._tracing.quotient import ratio
from ..problem import Problem
from .proposals import Proposals

_MOST_ORDERS = 6
# A domain ends where its component falls below this share of its highest density.
_EDGE = 0.1
# What is left of a component's amplitude where it has been taken away.
_TRACE = 0.03
_REMOVALS = 3
_WELLS_OF_A_LINE, _WELLS_OF_AN_AXIS = 10, 4
# A well counts if it has this share of a component, and components mix if they overlap so much.
_LEAST_WELL, _MIXED = 0.005, 0.8


def in_each_order(problem: Problem, cloud: jax.Array) -> Proposals:
    """The components in a row along each axis, and in shells round the middle."""
    space, count, density = problem.space, len(cloud), problem.space.density(cloud)
    every = list(itertools.islice(itertools.permutations(range(count)), 720))
    orders = np.array(every)[np.unique(np.linspace(0, len(every) - 1, _MOST_ORDERS).astype(int))]
    mass = space.weighted(density)
    profiles = [space.profile(mass, axis) / mass.sum() for axis in range(space.ndim)]
    shares = [jnp.cumsum(profile) - profile / 2 for profile in profiles]
    rows = [space.across(share, axis) for axis, share in enumerate(shares)]
    shells = (sum((2 * row - 1) ** 2 for row in rows) * 1.2 / (0.2 + len(rows))) ** (len(rows) / 2)
    # Each layout gives a point the share of the cloud that comes before it.
    layouts = [*rows, jnp.minimum(shells, 1)]
    if space.is_a_line and count == 2:  # one may also lie within the other, but off the middle
        spans = ((centre, abs(rows[0] - centre)) for centre in (1 / 3, 2 / 3))
        layouts += [
            jnp.minimum(distance, at) + jnp.minimum(distance, 1 - at) for at, distance in spans
        ]
    portions = space.norm(cloud) / mass.sum()

    def made(number: jax.Array, _: jax.Array) -> tuple[jax.Array, bool]:
        layout = jnp.stack(jnp.broadcast_arrays(*layouts))[number // len(orders)]
        order = jnp.array(orders)[number % len(orders)]
        ends = jnp.where(order[:, None] >= order, portions, 0).sum(axis=1)
        beyond = abs(layout - space.spread(ends - portions / 2)) / space.spread(portions / 2)
        return _rephased(cloud, jnp.sqrt(density) * (jnp.exp(-(beyond**4)) + _TRACE)), True

    return Proposals(len(layouts) * len(orders), made)


def each_alone(problem: Problem) -> Proposals:
    """For components that exchange particles: nearly all of them in one."""
    space, count = problem.space, len(problem.groups)

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, bool]:
        weights = jnp.where(np.arange(count) == number, 1, _TRACE)
        return _rephased(best, space.spread(weights) * jnp.sqrt(space.density(best))), True

    return Proposals(count, made)


def without_a_domain(space: FieldSpace, axis: int) -> Proposals:
    """One of the smallest along that axis is left to the other components, or left empty."""
    size, count = space.grid[axis], math.prod(space.components)

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, Any]:
        profiles = space.profile(power(best), axis).reshape(count, size)
        is_inside = profiles > _EDGE * profiles.max(axis=1, keepdims=True)
        labels = jnp.cumsum(is_inside & ~jnp.roll(is_inside, 1, axis=1), axis=1)
        domains = labels[:, -1:]
        labels = jnp.where(labels == 0, domains, labels)  # the last goes on round the edge
        rows = np.arange(count)[:, None]
        masses = jnp.zeros((count, size)).at[rows, labels].add(is_inside * profiles)
        masses = jnp.where((masses > 0) & (domains > 1), masses, jnp.inf)
        chosen = jnp.argsort(masses.ravel())[number]
        is_taken = (rows == chosen // size) & (labels == chosen % size) & is_inside
        is_taken = space.across(is_taken.reshape(*space.components, size), axis)
        sizes = jnp.sqrt(power(best))
        freed = space.density(is_taken * sizes) / max(count - 1, 1)
        sizes = jnp.where(is_taken, _TRACE * sizes, jnp.sqrt(sizes**2 + freed))
        return _rephased(best, sizes), jnp.isfinite(masses.ravel()[chosen])

    return Proposals(_REMOVALS, made)


def with_wells_exchanged(space: FieldSpace, axis: int) -> Proposals:
    """Two components change places in one well, in two, or in all of them up to some point.

    A well is a stretch of that axis from one dip in the whole density to the next.
    """
    size, (count,) = space.grid[axis], space.components
    most = _WELLS_OF_A_LINE if space.is_a_line else _WELLS_OF_AN_AXIS
    # Two wells, how far the second's component is counted on, and whether it is all up to there.
    moves = [(i, j, 0, 0) for j in range(most) for i in range(j)]
    moves += [(i, i, by, run) for run in (0, 1) for by in range(1, count) for i in range(most)]

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, Any]:
        first, second, by, is_run = jnp.array(moves)[number]
        profiles = space.profile(power(best), axis)
        whole = (profiles / profiles.max(axis=1, keepdims=True)).sum(axis=0)
        labels = jnp.cumsum((whole < jnp.roll(whole, 1)) & (whole <= jnp.roll(whole, -1)))
        shares = jnp.zeros((count, size)).at[:, labels].add(profiles)
        weights = (shares / shares.sum(axis=1, keepdims=True)).sum(axis=0)
        wells = jnp.argsort(-weights)[jnp.stack([first, second])]
        one, other = shares[:, wells].argmax(axis=0)
        other = (other + by) % count
        is_inside = jnp.where(is_run, labels <= wells[0], (labels == wells[:, None]).any(axis=0))
        indices = np.arange(count)
        order = jnp.where(indices == one, other, jnp.where(indices == other, one, indices))
        # Each keeps its own height, at which the components' pressures balance.
        sizes = jnp.sqrt(power(best))
        peaks = space.spread(space.max(sizes))
        exchanged = jnp.where(
            space.across(is_inside, axis), ratio(sizes, peaks)[order] * peaks, sizes
        )
        is_due = (one != other) & (weights[wells].min() > _LEAST_WELL)
        is_due &= ((weights > _LEAST_WELL).sum() > 1) & (_overlap(profiles) < _MIXED)
        return _rephased(best, exchanged + _TRACE * jnp.sqrt(space.density(best))), is_due

    return Proposals(len(moves), made)


def _overlap(profiles: jax.Array) -> jax.Array:
    """Of the two components that have least, from 0 to 1."""
    units = ratio(profiles, jnp.linalg.norm(profiles, axis=1, keepdims=True))
    return (units[:, None] * units).sum(axis=-1).min()


def _rephased(psi: jax.Array, sizes: jax.Array) -> jax.Array:
    """Those sizes, with the field's phases."""
    return sizes * jnp.where(power(psi) > 0, ratio(psi, jnp.sqrt(power(psi))), 1)
