"""The fields from which a ground state is sought, when there is no guess.

The energy of a mixture, or of a cloud that turns, has many local minima. So those get several.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.space import FieldSpace
from .._support.elementary import power
from .preconditioner import Landscape
from .problem import Problem, ratio

_NARROWEST = 1e6  # the most by which a cloud's exponent is multiplied
# The lattice's sites reach so many from the middle. Lengths below are in its spacing.
_REACH = 12
_ROW = np.exp(1j * np.pi / 3)
# Lattices to try: the point that lies on the axis, the fewest vortices, and the share of the
# number that is expected.
_BOND, _TRIANGLE = 0.5, (1 + _ROW) / 3
_LATTICES = (
    *((0, 1, 0.8), (0, 5, 1), (0, 7, 1.2)),
    *((_BOND, 2, 0.7), (_BOND, 4, 1)),
    *((_TRIANGLE, 3, 0.9), (_TRIANGLE, 6, 1.1)),
)


def starts(problem: Problem, cloud: jax.Array) -> jax.Array:
    """A stack of them, made from that one."""
    fields = [cloud]
    if problem.space.components:
        fields += _side_by_side(problem.space, cloud)
    if problem.equation.rotation:
        fields += list(_with_vortices(problem, cloud))
    return jnp.stack(fields)


def has_no_phase(problem: Problem) -> bool:
    """Whether |ψ| never has more energy than ψ. A real start then spares slow waves of phase."""
    equation = problem.equation
    return equation.linear.is_quadratic and not (equation.rotation or equation.is_opaque)


def cloud_in(problem: Problem, landscape: Landscape, is_free: jax.Array) -> jax.Array:
    """A thermal cloud's shape, narrowed while that lowers the energy.

    Attraction counts half, so that it stops well before any barrier that holds off a collapse.
    `is_free` tells for each axis whether nothing confines it there.
    """
    space, outward = problem.space, _centrifugal(problem)
    wells = landscape.wells - outward
    wells -= wells.min(axis=-1, keepdims=True)
    shape = ratio(wells, space.spread(space.mean(wells)))
    for axis, size in enumerate(space.grid):
        squares = (2 * space.along(axis).places / size) ** 2
        shape += jnp.where(is_free[axis], 1, 0.02) * space.flat(space.across(squares, axis))
    # It rides on the lowest mode, with no phase in the box's middle.
    lowest = landscape.levels.real.argmin(axis=-1)
    carrier = space.ifft(jax.nn.one_hot(lowest, space.size, dtype=space.dtype))
    carrier /= space.spread(
        carrier[..., np.ravel_multi_index([n // 2 for n in space.grid], space.grid)]
    )

    # The number of vortices is read from its size, which must then be closer.
    factor = 1.4 if problem.equation.rotation else 3.0

    def narrowed(carry: Any) -> Any:
        times, psi, energy, _ = carry
        own = problem.normalised(carrier * jnp.exp(-(factor**times) * shape))
        pull = jnp.minimum(problem.inner(own, problem.nonlinear(own)).sum(), 0)
        lower = problem.energy(own) - problem.cell * ((outward * power(own)).sum() + pull / 4)
        is_lower = (lower < energy) | (times == 0)
        return times + 1, jnp.where(is_lower, own, psi), lower, is_lower

    start = jnp.array(0), carrier, jnp.array(jnp.inf), jnp.array(True)
    return lax.while_loop(lambda own: own[3] & (factor ** own[0] < _NARROWEST), narrowed, start)[1]


def _side_by_side(space: FieldSpace, cloud: jax.Array) -> list[jax.Array]:
    """The components in a row along each axis, and along the first also the other way round."""
    density, order = power(cloud).sum(axis=0), np.linspace(-1, 1, len(cloud))[:, None]
    fields = []
    for axis, sign in [*((axis, 1) for axis in space.axes), (0, -1)]:
        shares = jnp.cumsum(space.profile(density, axis)) / density.sum()
        place = space.flat(space.across(2 * shares - 1, axis))
        fields.append(cloud * jnp.exp(-((place - sign * order) ** 2)))
    return fields


def _with_vortices(problem: Problem, cloud: jax.Array) -> jax.Array:
    """Triangular lattices of Feynman's density, on the sites where the cloud is densest."""
    space, speed = problem.space, _speed_over_dispersion(problem).mean()
    a, b = space.points[:2]
    plane = power(cloud).reshape(-1, len(a), len(b), math.prod(space.grid[2:])).sum(axis=(0, 3))
    area = 4 / 3 * plane.sum() ** 2 / (plane**2).sum() * (a[1] - a[0]) * (b[1] - b[0])
    # The thin rim of a cloud stays clear of vortices.
    expected = 0.78 * abs(speed) * area / np.pi - 4.5
    spacing = jnp.sqrt(jnp.minimum(2 * np.pi / (3**0.5 * abs(speed)), area / 4))
    steps = np.arange(-_REACH, _REACH + 1)
    lattice = (steps[:, None] + _ROW * steps).ravel()
    points = space.across(a, 0) + 1j * space.across(b, 1)
    # Each component has its own, or all their vortices would lie on each other.
    shifts = np.arange(math.prod(space.components)) / math.prod(space.components) * (1 + _ROW) / 2
    points = points + spacing * shifts.reshape(*space.components, *[1] * len(space.grid))

    def imprinted(design: jax.Array) -> jax.Array:
        sites = spacing * (lattice - design[0])
        where = [(own - t[0]) / (t[1] - t[0]) for own, t in ((sites.real, a), (sites.imag, b))]
        sites = sites[jnp.argsort(-jax.scipy.ndimage.map_coordinates(plane, where, 1))]
        count = jnp.clip(design[2].real * expected, design[1].real, len(lattice)).round()

        def with_one_more(k: jax.Array, factor: jax.Array) -> jax.Array:
            offset = points - sites[k]
            offset = lax.complex(offset.real, jnp.where(speed < 0, -offset.imag, offset.imag))
            return factor * offset * lax.rsqrt(power(offset) + (spacing / 8) ** 2)

        factor = lax.fori_loop(0, count.astype(int), with_one_more, jnp.ones_like(points))
        return cloud * space.flat(factor)

    return lax.map(imprinted, jnp.array(_LATTICES))


def _centrifugal(problem: Problem) -> Any:
    """The potential that a cloud gains by turning with the frame."""
    if not (rotation := problem.equation.rotation):
        return 0
    space = problem.space
    squares = space.flat(sum(space.across(space.points[axis] ** 2, axis) for axis in (0, 1)))
    return space.spread(rotation.speed * _speed_over_dispersion(problem)) * squares / 2


def _speed_over_dispersion(problem: Problem) -> jax.Array:
    space, energies = problem.space, problem.equation.linear.energies
    d2 = 2 * (energies[..., space.stride(0)] - energies[..., 0]) / space.omegas[0][1] ** 2
    return ratio(problem.equation.rotation.speed, d2)
