"""A branch as a curve through fields and parameters, and the point of it near a guess.

Lengths along it count a field in shares of `size`, and the parameter in shares of its range.
"""

import dataclasses
import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._model import discretising
from ..._model.on_grid import Profile
from ..._support.aliases import Array, Flag, Real
from ..._tracing.compiling.compiled import compiled
from ..arguments import UNAMENDED
from ..attempts import root
from ..outcome import quantities
from ..preconditioner import conditioned_mismatch
from ..problem import Problem, as_field, as_vector
from ..sliding import free_moves, unpinned
from ..solvers.krylov import Map, gmres
from ..solvers.newton import newton
from ..symmetries import neutral_changes, without
from ..verdicts import Reach

_MOST_CORRECTIONS, _MOST_TO_SLIDE = 8, 40
_FAINT_PUSH = 1e-5


class Curve(eqx.Module):
    family: Profile
    problem: Problem  # at the start
    width: float  # of the parameter's range
    tolerance: Real

    def at(self, parameter: Array) -> Problem:
        space = self.problem.space.of_one_component()
        equation = discretising.generalized(self.family(parameter), space, None, (), UNAMENDED)
        return dataclasses.replace(self.problem, equation=equation.here())


class Point(NamedTuple):
    """Its vectors have the field's parts, and then the parameter, in the user's own units."""

    place: Any  # NumPy's, once it has left the compiled corrector
    tangent: Any
    mu: Array
    energy: Array
    particles: Array
    residual: Array
    is_met: Flag
    is_pinned: Flag  # it would be met, but for a faint push along a symmetry
    reach: Reach

    @property
    def parameter(self) -> float:
        return float(self.place[-1])


@compiled(hasty=True)
def problem_at(curve: Curve, place: jax.Array) -> tuple[Problem, jax.Array]:
    return curve.at(place[-1]), as_field(place, curve.problem.space)


def units_of(curve: Curve, size: float, entries: int) -> np.ndarray:
    return np.append(np.full(entries - 1, size), curve.width)


def corrected(
    curve: Curve, origin: np.ndarray, guess: np.ndarray, normal: np.ndarray, size: float
) -> Point:
    """The point in the plane through `guess` that has that unit normal, and the tangent there.

    It does not slide along the symmetries of the state at `origin`.
    """
    units = units_of(curve, size, len(guess))
    return jax.tree.map(np.asarray, _corrected(curve, origin, guess, normal, units))


def released(curve: Curve, point: Point, size: float) -> Point | None:
    """The same point, slid if need be to where the grid does not push it; or None if no state."""
    if point.is_pinned:
        place = np.asarray(_unpinned(curve, point.place))
        direction = point.tangent / units_of(curve, size, len(place))
        point = corrected(curve, place, place, direction / np.linalg.norm(direction), size)
    return point if point.is_met else None


@compiled
def _unpinned(curve: Curve, place: jax.Array) -> jax.Array:
    problem, psi = problem_at(curve, place)
    psi, _ = unpinned(functools.partial(root, psi), problem, psi, curve.tolerance, _MOST_TO_SLIDE)
    return place.at[:-1].set(as_vector(psi, problem.space))


@compiled
def _corrected(
    curve: Curve, origin: jax.Array, guess: jax.Array, normal: jax.Array, units: jax.Array
) -> Point:
    frozen = free_moves(*problem_at(curve, origin))
    curve = dataclasses.replace(curve, problem=dataclasses.replace(curve.problem, frozen=frozen))
    space = curve.problem.space

    # The unknown parameter counts from the guess, so that a narrow range loses no digits.
    def placed(x: jax.Array) -> jax.Array:
        return (x * units).at[-1].add(guess[-1])

    def equations_near(x: jax.Array) -> Map:
        mismatch = conditioned_mismatch(*problem_at(curve, placed(x)))

        def equations(trial: jax.Array) -> jax.Array:
            left = as_vector(mismatch(*problem_at(curve, placed(trial))), space)
            return jnp.append(left / units[0], (normal * (trial - start)).sum())

        return equations

    def is_open(x: jax.Array) -> jax.Array:
        problem, psi = problem_at(curve, placed(x))
        return problem.is_short_of(curve.tolerance, psi)

    start = (guess / units).at[-1].set(0)
    x, _ = newton(equations_near, is_open, start, 0.1, _MOST_CORRECTIONS)
    problem, psi = problem_at(curve, placed(x))
    jacobian = jax.linearize(equations_near(x), x)[1]
    tangent = gmres(jacobian, jnp.zeros_like(x).at[-1].set(1), np.finfo(x.dtype).eps ** 0.5)
    tangent = tangent.at[:-1].set(without(neutral_changes(problem, psi), tangent[:-1]))
    is_settled = problem.is_met(curve.tolerance, problem.balance(psi))
    problem = dataclasses.replace(problem, frozen=None)
    _, mu, energy, particles = quantities(problem, psi, psi, (problem.count,))
    balance, reach = problem.balance(psi), Reach.of_state(problem, psi)
    is_met = problem.is_met(curve.tolerance, balance)
    is_pinned = is_settled & ~is_met & (balance.residual < _FAINT_PUSH)
    return Point(
        placed(x),
        tangent * units,
        mu,
        energy,
        particles,
        balance.residual,
        is_met,
        is_pinned,
        reach,
    )
