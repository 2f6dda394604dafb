"""Starts that ride on the dispersion's minima."""

import dataclasses
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.terms.potential import Potential
from ..._model.terms.rotation import Rotation
from ..._space.space import FieldSpace
from ..._support.numerics import matrices
from ..._support.numerics.elementary import phasor, power
from ..._tracing.quotient import ratio
from ..preconditioner import Landscape
from ..problem import Problem
from .medium import has_one_parabola
from .proposals import Proposals, middle, plane_waves, valleys

_MINIMA = 4
# A matrix is squared so often to leave its lowest eigenvector alone.
_SQUARINGS = 16


class Band(NamedTuple):
    """The lowest energy that a faint wave of each mode can have."""

    levels: jax.Array  # above the lowest of them
    waves: jax.Array  # one for each of its local minima, the lowest first
    are_minima: jax.Array  # whether it has that many

    @classmethod
    def of(cls, problem: Problem, landscape: Landscape, cloud: jax.Array) -> Self:
        space = problem.space
        if has_one_parabola(problem):
            waves = jnp.ones((1, *space.shape), space.dtype)
            return cls(landscape.levels.real, waves, jnp.ones(1, bool))
        levels, spinors = _lowest_band(problem, cloud)
        rows = levels.reshape(-1, space.size)
        modes, depths = jax.vmap(lambda row: valleys(space, row, _MINIMA, 0), 0, 1)(rows)
        # A component that has fewer minima than another stays in its lowest.
        modes = jnp.where(jnp.isfinite(depths), modes, modes[:1])

        def wave(indices: jax.Array) -> jax.Array:
            spinor = jnp.take_along_axis(spinors.reshape(rows.shape), indices[:, None], axis=1)
            return space.spread(spinor.reshape(space.components)) * plane_waves(space, indices)

        levels -= space.least(levels)
        return cls(levels, lax.map(wave, modes), jnp.isfinite(depths).any(axis=1))


def on_each_minimum(space: FieldSpace, band: Band) -> Proposals:
    """With the density of the lowest field so far, which began on the first."""

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, jax.Array]:
        return jnp.sqrt(space.density(best)) * band.waves[number + 1], band.are_minima[number + 1]

    return Proposals(_MINIMA - 1, made)


def in_stripes(space: FieldSpace, band: Band) -> Proposals:
    """The lowest density so far, on the band's two lowest minima at once, and on all."""

    def made(number: jax.Array, best: jax.Array) -> tuple[jax.Array, jax.Array]:
        is_used = band.are_minima & ((np.arange(_MINIMA) < 2) | (number > 0))
        waves = jnp.tensordot(is_used.astype(best.dtype), band.waves, 1)
        return jnp.sqrt(space.density(best)) * waves, band.are_minima[number + 1]

    return Proposals(2, made)


def _lowest_band(problem: Problem, cloud: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Each mode's level and its components' amplitudes, group by group.

    H is tried on a faint spike in each component, so that a coupling in a user's term counts too.
    """
    space, count = problem.space, len(problem.groups)
    # Between walls, a potential would not raise all the spike's modes alike.
    left_out = Rotation if space.is_periodic else (Rotation, Potential)
    terms = tuple(term for term in problem.equation.terms if not isinstance(term, left_out))
    still = dataclasses.replace(
        problem, equation=dataclasses.replace(problem.equation, terms=terms)
    )
    faint = np.finfo(space.dtype).eps ** 0.4 * jnp.sqrt(power(cloud).max())
    phases = phasor(jnp.angle(space.fft(space.spikes(middle(space)))))
    spike = faint * space.ifft(phases)

    def column(unit: jax.Array) -> jax.Array:
        felt = still.hamiltonian((space.spread(unit) * spike).reshape(space.shape))
        return (space.fft(felt) * phases.conj()).reshape(count, -1) / faint

    h = lax.map(column, jnp.eye(count)).swapaxes(0, 1)
    h = jnp.where(jnp.isfinite(h), h, 0)
    if problem.count == count or problem.magnetization is not None:
        return jnp.diagonal(h).T.real.reshape(space.shape), jnp.ones(space.shape)
    shared = np.equal.outer(problem.groups, problem.groups)[..., None]

    def by_group(values: jax.Array) -> jax.Array:
        return jnp.where(shared, values[None], 0).sum(axis=1)

    def squared(_: int, matrix: jax.Array) -> jax.Array:
        matrix = ratio(matrix, by_group(jnp.diagonal(matrix).T.real)[:, None])
        return matrices.product(matrix, matrix)

    diagonal = jnp.diagonal(h).T.real
    top = (diagonal + abs(h).sum(axis=1) - abs(diagonal)).max(axis=0) + problem.slowest_rate
    lowest = lax.fori_loop(0, _SQUARINGS, squared, top * matrices.identity_like(h) - shared * h)
    # Unequal weights, so that no eigenvector is left out for its symmetry.
    spinors = (lowest * np.exp(1j * np.arange(count) - np.arange(count) / 3)[:, None]).sum(axis=1)
    spinors = ratio(spinors, jnp.sqrt(by_group(power(spinors))))
    levels = by_group((spinors.conj() * matrices.product(h, spinors)).real)
    return levels.reshape(space.shape), spinors
