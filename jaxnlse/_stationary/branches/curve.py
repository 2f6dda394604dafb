"""A branch as a curve through fields and parameters, and the point of it near a guess.

Lengths along it count a field in shares of `size`, and the parameter in shares of its range.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._model import discretising
from ..._model.on_grid import Profile
from ..._support.checks import Numeric
from ..._tracing.promotion import promotes_like_numpy
from ..arguments import UNAMENDED
from ..outcome import quantities
from ..preconditioner import conditioned_mismatch
from ..problem import Problem, as_field, as_vector
from ..solvers.krylov import Map, gmres
from ..solvers.newton import newton
from ..symmetries import neutral_changes, without
from ..verdicts import Reach

_MOST_CORRECTIONS = 8


class Curve(eqx.Module):
    family: Profile
    problem: Problem  # at the start
    width: Numeric  # of the parameter's range
    tolerance: Numeric

    def at(self, parameter: Numeric) -> Problem:
        space = self.problem.space.of_one_component()
        equation = discretising.generalized(self.family(parameter), space, None, (), UNAMENDED)
        return dataclasses.replace(self.problem, equation=equation.here())


class Point(NamedTuple):
    """Its vectors have the field's parts, and then the parameter, in the user's own units."""

    place: Numeric
    tangent: Numeric
    mu: Numeric
    energy: Numeric
    particles: Numeric
    residual: Numeric
    is_met: Numeric
    reach: Reach

    @property
    def parameter(self) -> float:
        return float(self.place[-1])


@jax.jit
@promotes_like_numpy
def problem_at(curve: Curve, place: jax.Array) -> tuple[Problem, jax.Array]:
    return curve.at(place[-1]), as_field(place, curve.problem.space)


def units_of(curve: Curve, size: float, entries: int) -> np.ndarray:
    return np.append(np.full(entries - 1, size), curve.width)


def corrected(curve: Curve, guess: np.ndarray, normal: np.ndarray, size: float) -> Point:
    """The point in the plane through `guess` that has that unit normal, and the tangent there."""
    units = units_of(curve, size, len(guess))
    return jax.tree.map(np.asarray, _corrected(curve, guess, normal, units))


@jax.jit
@promotes_like_numpy
def _corrected(curve: Curve, guess: jax.Array, normal: jax.Array, units: jax.Array) -> Point:
    space = curve.problem.space

    # The unknown parameter counts from the guess, so that a narrow range loses no digits.
    def placed(x: jax.Array) -> jax.Array:
        return (x * units).at[-1].add(guess[-1])

    def equations_near(x: jax.Array) -> Map:
        mismatch = conditioned_mismatch(*problem_at(curve, placed(x)))

        def equations(own: jax.Array) -> jax.Array:
            left = as_vector(mismatch(*problem_at(curve, placed(own))))
            return jnp.append(left / units[0], (normal * (own - start)).sum())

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
    _, mu, energy, particles = quantities(problem, psi, psi, (problem.count,))
    balance, reach = problem.balance(psi), Reach.of(space, psi)
    is_met = problem.is_met(curve.tolerance, balance)
    return Point(placed(x), tangent * units, mu, energy, particles, balance.residual, is_met, reach)
