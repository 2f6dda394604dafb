"""The changes that leave a state a state: of its phases, and of its place if nothing holds it."""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np

from .._model.terms.term import times_i
from .._space.space import FieldSpace
from .._support.aliases import Array, Real
from .._support.numerics.elementary import matmul, power
from .._tracing.loops import worst_of_batch
from .._tracing.quotient import ratio
from .problem import Balance, Problem, as_field, as_vector


def stirred(
    problem: Problem, psi: jax.Array, amount: Real, seed: int = 0, is_real: bool = False
) -> jax.Array:
    """With smooth and repeatable ripples of that relative size, which have no symmetry."""
    space, random = problem.space, np.random.default_rng(seed)
    density = space.density(psi)
    ripples = space.spread(jnp.ones(space.components, space.dtype))
    for axis, size in enumerate(space.grid):
        # Whole numbers of periods, so that a field which fills the box stays smooth.
        profile, angles = space.profile(density, axis), 2 * np.pi * np.arange(size) / size
        periods = jnp.maximum(ratio(size * (profile**2).sum(), profile.sum() ** 2) / 3, 1).round()
        waves = jnp.exp(1j * periods * np.outer([-1, 0, 1, 2], angles)).astype(space.dtype)
        weights = random.normal(size=(*space.components, 4, 2)) @ [1, 1j] / 8**0.5
        ripples *= space.across(matmul(weights, waves), axis)
    shared = np.equal.outer(problem.groups, problem.groups).astype(float)
    sizes = jnp.sqrt(matmul(shared, power(psi).reshape(len(shared), -1))).reshape(space.shape)
    return psi + amount * sizes * (ripples.real if is_real else ripples)


def free_phases(
    problem: Problem, probe: jax.Array, applied_to: jax.Array, limit: jax.Array
) -> jax.Array:
    """For each group, whether turning it alone changes H·probe at no more than that rate.

    With a magnetization, turning each component by its m must not either.
    """

    def is_free(angles: jax.Array) -> jax.Array:
        turn = jnp.exp(1j * angles)
        change = problem.hamiltonian(problem.times(turn, probe)) - problem.times(turn, applied_to)
        return ~(problem.size_of(change) > limit * problem.size_of(probe))

    found = jax.lax.map(is_free, problem.charges)
    return found if problem.magnetization is None else found.all(keepdims=True)


def noise_of(problem: Problem, rate: jax.Array) -> jax.Array:
    """The share of Hψ below which a difference may be a user's term's rounding."""
    return np.finfo(problem.space.dtype).eps ** 0.6 + 10 * problem.rounding(rate)


def centred(problem: Problem, psi: jax.Array, near: jax.Array, tolerance: Real) -> jax.Array:
    """Moved to where the field `near` is, as far as nothing holds it and it stays a state."""
    space, is_free = problem.space, free_axes(problem, near)
    distances: dict[int, Array] = {}
    for k, axis in enumerate(space.axes):
        wave = np.exp(2j * np.pi * np.arange(axis.size) / axis.size)
        densities = (space.weighted(power(field)) for field in (psi, near))
        profiles = (space.profile(density, k).reshape(-1, axis.size)[0] for density in densities)
        here, there = (ratio((wave * profile).sum(), profile.sum()) for profile in profiles)
        has_places = is_free[k] & (jnp.minimum(abs(here), abs(there)) > 1e-3)
        angle = jnp.where(has_places, jnp.angle(here * there.conj()), 0)
        distances |= {k: angle * axis.width / (2 * np.pi)} if axis.slides else {}

    def shifted() -> jax.Array:
        there = psi
        for axis, distance in distances.items():
            there = space.shifted(there, axis, distance)
        before, after = ((power(near) * power(field)).sum() for field in (psi, there))
        is_state = problem.is_met(tolerance / 4, problem.balance(there))
        return jnp.where((after > 0.999 * before) & is_state, there, psi)

    return jax.lax.cond(worst_of_batch(is_free.any()), shifted, lambda: psi)


def free_axes(problem: Problem, psi: jax.Array) -> jax.Array:
    """For each axis, whether the equation is the same all along it, up to any walls."""
    space, probe = problem.space, stirred(problem, psi, 0.3)
    shares = problem.equation.shares(probe)
    limit = np.finfo(space.dtype).eps ** 0.7 * jnp.linalg.norm(shares)

    def is_free(axis: int) -> jax.Array:
        if not space.axes[axis].slides:
            return jnp.array(False)
        moved = problem.equation.shares(jnp.roll(probe, 1, space.grid_axes[axis]))
        return jnp.linalg.norm(moved - jnp.roll(shares, 1, space.grid_axes[axis])) <= limit

    return jnp.stack([is_free(axis) for axis in range(space.ndim)])


def _ways(space: FieldSpace) -> list[tuple[int, ...]]:
    """The axes of each shift, and then of each turn in a plane. A radius's shift is 0."""
    sliding = [k for k, axis in enumerate(space.axes) if axis.slides]
    return [(k,) for k in range(space.ndim)] + list(itertools.combinations(sliding, 2))


def generators(space: FieldSpace, psi: jax.Array) -> list[jax.Array]:
    """How the field changes with each of the `_ways` to move it."""
    slopes = [space.slope(psi, k) if axis.slides else 0 * psi for k, axis in enumerate(space.axes)]
    turns = [
        space.points_along(j) * slopes[k] - space.points_along(k) * slopes[j]
        for j, k in _ways(space)[space.ndim :]
    ]
    return slopes + turns


def moved(space: FieldSpace, psi: jax.Array, way: jax.Array, length: jax.Array) -> jax.Array:
    """So far along the generator with that index. A turn is three shears."""

    def along(j: int, k: int | None = None) -> jax.Array:
        if k is None:
            return space.shifted(psi, j, length) if space.axes[j].slides else psi
        outer = jnp.tan(length / 2) * space.points_along(j)
        inner = -jnp.sin(length) * space.points_along(k)
        return space.shifted(space.shifted(space.shifted(psi, k, outer), j, inner), k, outer)

    return jax.lax.switch(way, [functools.partial(along, *axes) for axes in _ways(space)])


def neutral_changes(problem: Problem, psi: jax.Array, slack: float = 0) -> jax.Array:
    """Orthonormal vectors along which the state may slide. Where it may not, a row is 0.

    The phases of the `charges` come first, and then the `generators`. `slack` is for a field that
    is not yet a state: it may resist a turn by so many times its residual.
    """
    space, (steady, known) = problem.space, jax.lax.stop_gradient((problem, psi))
    moves, ways = generators(space, psi), _ways(space)
    turning = problem.times(1.0 * problem.turns, times_i(psi))
    changes = [problem.times(charges, turning) for charges in problem.charges]
    # Only a shift round a periodic axis can be an exact symmetry. The others must be tried.
    is_free, is_exact = free_axes(steady, known), [True] * len(changes)
    for index, (axis, *plane) in enumerate(ways):
        is_exact.append(space.axes[axis].is_periodic and not plane)
        moves[index] *= 1 if plane else is_free[axis] / space.axes[axis].omega[1]
    rows = jnp.stack([as_vector(row, space) for row in (*changes, *moves)])
    balance = steady.balance(known)

    def add(basis: jax.Array, index: jax.Array) -> tuple[jax.Array, None]:
        row = without(basis, without(basis, rows[index]))
        square, before = (
            (row**2).sum(),
            jnp.maximum((rows[index] ** 2).sum(), space.norm(psi).sum()),
        )
        is_new = square > np.finfo(space.dtype).eps ** 0.8 * before
        row = jnp.where(is_new, row / jnp.sqrt(jnp.where(is_new, square, 1)), 0)
        if not all(is_exact):
            change = as_field(jax.lax.stop_gradient(row), space)
            force = steady.hessian(known, balance.mu, change)
            stiffness, size = abs(steady.inner(change, force).sum()), steady.size_of(force)
            row *= jnp.array(is_exact)[index] | is_unfelt(steady, balance, stiffness, size, slack)
        return basis.at[index].set(row), None

    return jax.lax.scan(add, jnp.zeros_like(rows), jnp.arange(len(rows)))[0]


def without(neutral: jax.Array, vector: jax.Array) -> jax.Array:
    """Less its part along those changes."""
    return vector - matmul(matmul(neutral, vector), neutral)


def is_unfelt(
    problem: Problem, balance: Balance, stiffness: jax.Array, size: jax.Array, slack: float = 0
) -> jax.Array:
    """A square grid has no exact rotation to try, so this asks whether the state resists one.

    A change of unit size meets a force of that `size`, whose part along it is the `stiffness`. The
    grid's own resistance comes from its highest modes, and so stores little for its force.
    """
    of_the_error = (1e-9 + slack * balance.residual) * balance.rate
    of_the_grid = 30 * ratio(size**2, problem.fastest_rate)
    return (stiffness < of_the_error + of_the_grid) & (size < 1e-2 * balance.rate)
