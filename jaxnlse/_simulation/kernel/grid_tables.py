"""An equation on a plane or a volume, as the table that grid_table.h describes."""

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import Autonomous, DiscreteEquation
from ..._model.varying.interpolant import Interpolant
from ..._native.stepping.binding import DEGREE, Part
from ..._support.aliases import Real
from ..._support.numerics.quadrature import to_legendre
from .forms import form_of, formula_of

_MOST_AXES, _WIDEST = 3, 8


def of_a_grid(
    equation: DiscreteEquation, spacing: jax.Array, lanes: int
) -> tuple[jax.Array, int, int]:
    """The table of coefficients, its parts, and those of them that change along x."""
    mean = equation.mean()
    means, pieces, changing = _parts(mean, spacing, _shears(mean)), [], 0
    if isinstance(equation, Interpolant):
        # The shears depend on the grid alone, so their polynomials have only a mean.
        degrees = jax.vmap(lambda weights: _parts(_changes(equation, weights), spacing, [0] * 4))
        polynomials = degrees(to_legendre(DEGREE + 1)[1:])
        changing = _changing(equation) & sum(means)
    for part, table in means.items():
        pieces.append(table)
        if changing & part:
            pieces.append(polynomials[part].reshape(DEGREE, -1, lanes).swapaxes(0, 1).ravel())
    return jnp.concatenate(pieces), sum(means) + Part.FRAME * bool(mean.rotation), changing


def _changes(equation: Interpolant, weights: jax.Array) -> Autonomous:
    """One degree of its polynomials, in which what is steady counts as 0."""
    linear, terms = jax.tree.map(jnp.zeros_like, (equation.steady.linear, equation.steady.terms))
    steady = Autonomous(equation.steady.space, linear, terms)
    return Interpolant(equation.space, steady, equation.samples, equation.length).blended(weights)


def _changing(equation: Interpolant) -> int:
    """The few numbers cost nothing, so they always count."""
    linear, form = equation.samples.linear, form_of(equation.samples.at_points().terms)
    has_energies, has_potential = linear.energies is not None, form.get("potential") is not None
    return Part.GAINS + Part.ENERGIES * has_energies + Part.POTENTIAL * has_potential


def _parts(equation: Autonomous, spacing: jax.Array, shears: list[Real]) -> dict[Part, jax.Array]:
    form, shape = form_of(equation.at_points().terms), equation.space.shape
    numbers = _numbers(equation, spacing, shears)
    parts = {Part.GAINS: jnp.pad(numbers.ravel(), (0, -numbers.size % _WIDEST))}
    if not equation.linear.is_quadratic:
        parts[Part.ENERGIES] = jnp.broadcast_to(spacing * equation.linear.energies, shape).ravel()
    if "potential" in form:
        parts[Part.POTENTIAL] = jnp.broadcast_to(spacing * form["potential"], shape).ravel()
    return parts


def _numbers(equation: Autonomous, spacing: jax.Array, shears: list[Real]) -> jax.Array:
    """A row for each component, in the order of `GridTable::Number`."""
    form, linear, rotation = form_of(equation.at_points().terms), equation.linear, equation.rotation
    count = max(equation.space.components, default=1)
    decay, speed = 0 if linear.loss is None else linear.loss / 2, rotation.speed if rotation else 0
    columns = [spacing * rate for rate in (*_turns(equation), decay, speed)] + shears
    each = (jnp.broadcast_to(jnp.reshape(column, (-1, 1)), (count, 1)) for column in columns)
    gains = spacing * (np.eye(count) * jnp.reshape(form["gain"], (-1, 1)) + form.get("cross", 0))
    of_formula = formula_of(form)[1]
    return jnp.hstack([*each, gains, jnp.tile(of_formula, (count, 1))], dtype=float)


def _turns(equation: Autonomous) -> list[Real]:
    """A Laplacian's level and its curvatures, of which the highest modes have the most digits."""
    space, energies = equation.space, equation.linear.energies
    turns: list[Real] = [0] * (1 + _MOST_AXES)
    if equation.linear.is_quadratic:
        turns[0] = space.first(energies)
        for index, axis in enumerate(space.axes):
            # The squares of its lowest and highest wavenumbers, as axis.h counts them.
            lowest = int(axis.kind == "dirichlet")
            rise = (axis.highest + lowest) ** 2 - lowest
            turns[1 + index] = space.rise(energies, index, axis.highest) / rise
            turns[0] = turns[0] - lowest * turns[1 + index]
    return turns


def _shears(equation: Autonomous) -> list[Real]:
    """The origins of a rotation's two shears, and then their spacings."""
    if not equation.rotation:
        return [0] * 4
    (a, p), (b, q) = ((axis.points, axis.omega[1]) for axis in equation.space.axes[:2])
    da, db = ((points[-1] - points[0]) / (len(points) - 1) for points in (a, b))
    return [p * b[0], q * a[0], p * db, q * da]
