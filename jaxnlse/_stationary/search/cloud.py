"""The spread field from which a ground state is first sought, when there is no guess."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.aliases import Real
from ..._support.numerics.elementary import power
from ..._tracing.quotient import ratio
from ..preconditioner import Landscape
from ..problem import Problem
from ..symmetries import stirred
from .medium import has_no_phase
from .proposals import plane_waves

_NARROWEST = 1e6  # the most by which a cloud's exponent is multiplied
RIPPLES, _HAZE = 0.03, 1e-6  # as shares of the field, and of its peak


def cloud_in(problem: Problem, landscape: Landscape, is_free: jax.Array) -> jax.Array:
    """A thermal cloud's shape, narrowed while that lowers the energy.

    Attraction counts half, so that it stops well before any barrier that holds off a collapse.
    `is_free` tells for each axis whether nothing confines it there.
    """
    space, outward = problem.space, centrifugal(problem)
    wells = landscape.wells - outward
    wells -= space.least(wells)
    shape = ratio(wells, space.spread(space.mean(wells)))
    for axis, size in enumerate(space.grid):
        squares = space.across((2 * space.axes[axis].places / size) ** 2, axis)
        shape += jnp.where(is_free[axis] & space.axes[axis].is_periodic, 1, 0.02) * squares
    carrier = plane_waves(space, space.flat(landscape.levels.real).argmin(axis=-1))

    # The number of vortices is read from its size, which must then be closer.
    factor = 1.4 if problem.equation.rotation else 3.0

    def narrowed(carry: Any) -> Any:
        times, psi, energy, _ = carry
        tried = problem.normalised(carrier * jnp.exp(-(factor**times) * shape))
        pull = jnp.minimum(problem.inner(tried, problem.nonlinear(tried)).sum(), 0)
        lower = problem.energy(tried) - problem.cell * (
            space.integral(outward * power(tried)).sum() + pull / 4
        )
        is_lower = (lower < energy) | (times == 0)
        return times + 1, jnp.where(is_lower, tried, psi), lower, is_lower

    start = jnp.array(0), carrier, jnp.array(jnp.inf), jnp.array(True)
    return lax.while_loop(
        lambda carry: carry[3] & (factor ** carry[0] < _NARROWEST), narrowed, start
    )[1]


def unsettled(
    problem: Problem, landscape: Landscape, psi: jax.Array, amount: Real, is_guess: bool = False
) -> jax.Array:
    """With ripples of that relative size and a faint haze, so that it cannot end on a saddle.

    Without the ripples a symmetric field would stay so. Without the haze it would not notice a
    lower well that lies behind a thick barrier.
    """
    space, is_real = problem.space, has_no_phase(problem) and not is_guess
    psi = jnp.sqrt(power(psi)).astype(psi.dtype) if is_real else psi
    depth = ratio(landscape.wells, space.spread(space.mean(landscape.wells)))
    haze = _HAZE * jnp.sqrt(space.spread(space.max(power(psi)))) * jnp.exp(-4 * depth)
    return stirred(problem, psi + (amount > 0) * haze, amount, is_real=is_real)


def centrifugal(problem: Problem) -> Any:
    """The potential that a cloud gains by turning with the frame."""
    if not (rotation := problem.equation.rotation):
        return 0
    space = problem.space
    squares = space.points_along(0) ** 2 + space.points_along(1) ** 2
    return space.spread(rotation.speed * vorticity(problem)) * squares / 2


def vorticity(problem: Problem) -> jax.Array:
    """The speed of the rotation over the dispersion, for each component."""
    space, energies = problem.space, problem.equation.linear.energies
    lowest, second = space.axes[0].omega[:2] ** 2
    d2 = 2 * space.rise(energies, 0) / (second - lowest)
    return ratio(problem.equation.rotation.speed, d2)
