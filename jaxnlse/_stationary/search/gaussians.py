"""The energy of a Gaussian of every width at every place, which tells where a lump may settle.

Energies here are sums over the points, without the cell.
"""

import dataclasses
import functools
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._space.periodic import Periodic
from ..._space.space import FieldSpace
from ..._space.walls import Neumann
from ..._support.numerics.elementary import power
from ..._support.numerics.quadrature import gauss
from ..preconditioner import mean_field
from ..problem import Problem
from .bands import Band
from .medium import is_cubic, is_local
from .proposals import middle, offsets, spacings

RUNGS = 12
# A medium that is not local may bind only a long cloud, as dipoles do.
_ELONGATION = 4.0


class Energies(NamedTuple):
    """Of the Gaussian of one set of widths. All but the first are for each `flat` place."""

    kinetic: jax.Array
    nonlinear: jax.Array
    total: jax.Array

    @classmethod
    def of(cls, problem: Problem, band: Band, wells: jax.Array, widths: jax.Array) -> Self:
        space, centre = problem.space, middle(problem.space)
        psi = problem.normalised(band.waves[0] * gaussian(space, centre, widths))
        kinetic = (band.levels * power(space.fft(psi))).sum() / space.size

        def felt(potential: jax.Array, widths: jax.Array) -> jax.Array:
            weighted = (space.spread(space.norm(psi)) * potential).reshape(-1, *space.grid)
            return _blurred(space, weighted.sum(axis=0), widths).ravel()

        nonlinear = jnp.full(space.size, _rough_work(problem, psi))
        if not is_cubic(problem):
            # The medium may differ from place to place. This has that exactly, if it is cubic.
            even = band.waves[0] * jnp.sqrt(space.density(psi).max() / 2 ** (space.dimensions / 2))
            medium = felt(mean_field(space, even, problem.nonlinear(even)), widths / 2**0.5) / 2
            nonlinear += medium - medium[centre]
        return cls(kinetic, nonlinear, kinetic + nonlinear + felt(wells, widths))


def ladders(problem: Problem, cloud: jax.Array) -> jax.Array:
    """For each of several shapes in turn, widths that rise from below one point to the box's."""
    space, steps = problem.space, spacings(problem.space)
    shapes = [jnp.ones_like(steps)]
    if not space.is_a_line:
        profiles = [space.profile(space.density(cloud), axis) for axis in range(space.ndim)]
        shapes.append(steps * jnp.stack([profile.sum() / profile.max() for profile in profiles]))
        if not (is_local(problem) and problem.equation.linear.is_quadratic):
            shapes += [jnp.asarray(_ELONGATION**unit) for unit in np.eye(len(steps))]
    units, widest = jnp.stack(shapes) / steps, np.array(space.grid) / 4
    first, last = (0.7 / units).max(axis=1), (widest / units).max(axis=1)
    scales = first[:, None] * (last / first)[:, None] ** np.linspace(0, 1, RUNGS)
    return jnp.minimum(scales[..., None] * units[:, None], widest).reshape(-1, len(steps))


def gaussian(space: FieldSpace, place: Any, widths: jax.Array) -> jax.Array:
    """`place` is a flat index, and `widths` are the amplitude's, in points."""
    factors = (
        space.across(jnp.exp(-((offset / widths[axis]) ** 2) / 2), axis)
        for axis, offset in enumerate(offsets(space, place))
    )
    return functools.reduce(jnp.multiply, factors)


def _blurred(space: FieldSpace, values: jax.Array, widths: jax.Array) -> jax.Array:
    """Their mean over that Gaussian's density, for each of its places."""
    # In units of the spacing, and with mirrors for any walls, where a potential need not be 0.
    axes = tuple(
        (Periodic if axis.is_periodic else Neumann)(
            np.array(axis.size, float), axis.centre, axis.size
        )
        for axis in space.axes
    )
    grid = dataclasses.replace(space, axes=axes)
    squares = sum((width * grid.omega_along(k) / 2) ** 2 for k, width in enumerate(widths))
    return grid.multiplied(values + 0j, jnp.exp(-squares)).real


def _rough_work(problem: Problem, psi: jax.Array) -> jax.Array:
    """The nonlinear energy, exactly for terms up to the fifth degree."""
    if is_cubic(problem):
        return problem.inner(psi, problem.nonlinear(psi)).sum() / 2
    nodes, weights = gauss(3)
    works = lax.map(lambda node: problem.inner(psi, problem.nonlinear(node * psi)).sum(), nodes)
    return 2 * (weights * works).sum()
