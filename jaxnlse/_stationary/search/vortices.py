"""For a cloud that turns: lattices of vortices, and a vortex or a winding more or fewer.

Everything is read in the plane of the first two axes, summed over any third.
"""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._space.space import FieldSpace
from ..._support.numerics.elementary import phasor, power
from ..._tracing.quotient import ratio
from ..problem import Problem
from .cloud import vorticity
from .proposals import Proposals, spacings

# The lattice's sites reach so many from the middle. Lengths below are in its spacing.
_REACH = 12
_ROW = np.exp(1j * np.pi / 3)
# Lattices to try: the point that lies on the axis, the fewest vortices, and the share of the
# number that is expected. The first has only what a hole in the cloud holds.
_BOND, _TRIANGLE = 0.5, (1 + _ROW) / 3
_LATTICES = (
    (0, 0, 0),
    *((0, 1, 0.8), (0, 5, 1), (0, 7, 1.2)),
    *((_BOND, 2, 0.7), (_BOND, 4, 1)),
    *((_TRIANGLE, 3, 0.9), (_TRIANGLE, 6, 1.1)),
)
# A ring may hold one row of vortices, with so many to a spacing.
_ROWS = (0.8, 1.1)
# The signs of the vortices that a move adds: in the middle, and where the flow most wants one.
_CHANGES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1))
# A cloud is a ring if its middle has less than this share of its highest density.
_HOLLOW = 0.05


def lattices(problem: Problem, cloud: jax.Array) -> Proposals:
    """Triangular ones of Feynman's density where the cloud is densest, and rows round a ring."""
    space, speed, plane = problem.space, vorticity(problem).mean(), _plane(problem.space, cloud)
    (a, b), points = (axis.points for axis in space.axes[:2]), _points(space)
    area = 4 / 3 * plane.sum() ** 2 / (plane**2).sum() * spacings(space)[:2].prod()
    # The thin rim of a cloud stays clear of vortices.
    expected = 0.78 * abs(speed) * area / np.pi - 4.5
    spacing = jnp.sqrt(jnp.minimum(2 * np.pi / (3**0.5 * abs(speed)), area / 4))
    steps = np.arange(-_REACH, _REACH + 1)
    lattice = (steps[:, None] + _ROW * steps).ravel()
    # Each component has its own, or all their vortices would lie on each other.
    shifts = np.arange(math.prod(space.components)) / math.prod(space.components) * (1 + _ROW) / 2
    shifted = points + spacing * space.spread(shifts.reshape(space.components))
    centre = _centre(space, cloud)

    def density_at(sites: jax.Array) -> jax.Array:
        where = [
            (coordinate - t[0]) / (t[1] - t[0])
            for coordinate, t in ((sites.real, a), (sites.imag, b))
        ]
        return jax.scipy.ndimage.map_coordinates(plane, where, 1)

    is_ring = density_at(centre[None])[0] < _HOLLOW * plane.max()

    radius = jnp.sqrt((plane * power(points - centre).reshape(plane.shape)).sum() / plane.sum())
    most = jnp.maximum(1.5 * expected + 4, 0)

    def triangular(number: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        origin, fewest, share = jnp.array(_LATTICES)[number]
        sites = centre + spacing * (lattice - origin)
        count = jnp.clip(share.real * expected, fewest.real, len(lattice)).round()
        return sites[jnp.argsort(-density_at(sites))], count, count <= most

    def in_a_row(number: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
        count = jnp.ceil(jnp.array(_ROWS)[number - len(_LATTICES)] * 2 * np.pi * radius / spacing)
        sites = centre + radius * phasor(2 * np.pi * np.arange(len(lattice)) / count)
        return sites, count, is_ring & (count <= most)

    def made(number: jax.Array, _: jax.Array) -> tuple[jax.Array, jax.Array]:
        sites, count, is_due = lax.cond(number < len(_LATTICES), triangular, in_a_row, number)

        def with_one_more(k: jax.Array, factor: jax.Array) -> jax.Array:
            return factor * _vortex(shifted - sites[k], jnp.sign(speed), spacing / 8)

        factor = lax.fori_loop(0, count.astype(int), with_one_more, jnp.ones_like(shifted))
        psi, offset = cloud * factor, points - centre
        windings = jnp.where(is_ring, _missing_windings(problem, psi, offset), 0)
        psi *= phasor(windings * jnp.angle(offset))
        return psi, is_due

    return Proposals(len(_LATTICES) + len(_ROWS), made)


def with_other_vortices(problem: Problem) -> Proposals:
    """One more or fewer, in the cloud's middle or elsewhere, or one moved between the two.

    A mixture gets each in all its components, and then in each alone.
    """
    space, points = problem.space, _points(problem.space)
    count = math.prod(space.components)
    chosen = np.concatenate([np.ones((1, count)), np.eye(count)[: count * (count > 1)]]) > 0
    core = spacings(space)[:2].max()

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, Any]:
        inner, outer = jnp.array(_CHANGES)[number % len(_CHANGES)]
        is_chosen = space.spread(
            jnp.array(chosen)[number // len(_CHANGES)].reshape(space.components)
        )
        centre, place = (
            _centre(space, is_chosen * best),
            _best_place(problem, is_chosen * best, outer, core),
        )
        factor = _vortex(points - centre, inner, core) * _vortex(points - place, outer, core)
        is_due = (outer == 0) | (abs(place - centre) > 2 * core)
        return jnp.where(is_chosen, factor * best, best), is_due

    return Proposals(len(_CHANGES) * len(chosen), made)


def _best_place(problem: Problem, psi: jax.Array, sign: jax.Array, core: jax.Array) -> jax.Array:
    """Where a vortex of that sign gains most from the current, for what its own flow costs."""
    space, current = problem.space, _current(problem, psi)
    steps = spacings(space)
    # The short way round, as the convolution below is periodic.
    along_a, along_b = (
        ((np.arange(size) + size // 2) % size - size // 2) * step
        for size, step in zip(space.grid[:2], steps, strict=False)
    )
    offset = along_a[:, None] + 1j * along_b
    falloff = 1 / (power(offset) + (2 * core) ** 2)
    # With the planes' vectors as complex numbers, the phase's slope is i·offset·falloff.
    fields = jnp.stack([current, _plane(space, psi), offset.conj() * falloff, falloff])
    plane = dataclasses.replace(space, axes=space.axes[:2], lanes=None)
    modes = plane.fourier(fields, False)
    gain, cost = plane.fourier(modes[:2] * modes[2:], True)
    index = (sign * ratio(gain.imag, cost.real)).argmax()
    return _points(space).ravel()[index]


def _missing_windings(problem: Problem, psi: jax.Array, offset: jax.Array) -> jax.Array:
    """Those about the offsets' origin that would leave the least energy in the flow."""
    plane = _plane(problem.space, psi)
    offset = offset.reshape(plane.shape)
    falloff = 1 / (power(offset) + 0.02 * (plane * power(offset)).sum() / plane.sum())
    against = (offset.conj() * falloff * _current(problem, psi)).imag.sum()
    return -jnp.round(against / (plane * falloff).sum())


def _current(problem: Problem, psi: jax.Array) -> jax.Array:
    """In the frame that turns, as a complex number at each point of the plane."""
    space = problem.space
    along_a, along_b = ((psi.conj() * space.slope(psi, axis)).imag for axis in (0, 1))
    frame = space.spread(vorticity(problem)) * 1j * _points(space) * power(psi)
    return _summed(space, along_a + 1j * along_b - frame)


def _vortex(offset: jax.Array, sign: jax.Array, core: jax.Array) -> jax.Array:
    factor = lax.complex(offset.real, sign * offset.imag) * lax.rsqrt(power(offset) + core**2)
    return jnp.where(sign == 0, 1, factor)


def _centre(space: FieldSpace, psi: jax.Array) -> jax.Array:
    plane = _plane(space, psi)
    return (plane * _points(space).reshape(plane.shape)).sum() / plane.sum()


def _points(space: FieldSpace) -> jax.Array:
    a, b = map(space.points_along, (0, 1))
    return jnp.asarray(a + 1j * b)


def _plane(space: FieldSpace, psi: jax.Array) -> jax.Array:
    return _summed(space, power(psi))


def _summed(space: FieldSpace, values: jax.Array) -> jax.Array:
    return values.reshape(-1, *space.grid[:2], math.prod(space.grid[2:])).sum(axis=(0, 3))
