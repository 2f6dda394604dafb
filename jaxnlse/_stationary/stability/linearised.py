"""The equation for a small change to a state, in the frame that turns with it: δ_x = Aδ.

It is compiled, but takes and gives NumPy's arrays: rows that each hold one whole change.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.terms.term import times_i
from ..._space.space import FieldSpace
from ..._support.aliases import Array
from ..._tracing.compiling.compiled import compiled
from ..laws import laws_of
from ..preconditioner import Preconditioner
from ..problem import Problem, as_change, as_row
from .disturbances import Disturbances
from .winding import Winding

# Small fields go several to a call, which itself costs as much as one of them.
_POINTS_AT_ONCE = 2**15


class Linearised:
    def __init__(self, problem: Problem, psi: jax.Array, winding: int = 0) -> None:
        """`winding` is that of the changes, if the box is round."""
        state = problem, psi, _mu_of(problem, psi)
        about = Winding.of(*state, winding) if winding else Disturbances(*state)
        self.space, self.shape, self.size = problem.space, about.shape, math.prod(about.shape)
        self._about, self.cell, self.winding = jax.device_put(about), float(problem.cell), winding
        numbers = (np.asarray(number, float) for number in _read(self._about))
        neutral, self.rate, self.residual, defect = numbers
        self.neutral = neutral[neutral.any(axis=1)]  # real rows
        # Where two rates meet, an error splits them by its square root. They meet at 0 for every
        # symmetry, known or not, and elsewhere only rounding is that large.
        self.floor = max(6 * math.sqrt(np.finfo(self.space.dtype).eps) * self.rate, defect)
        self._near_zero = max(10 * math.sqrt(self.residual) * self.rate, 10 * self.floor)
        self.least_energy = self._near_zero**2 / self.rate  # of a unit vector, to be no error

    @functools.cached_property
    def keeps_energy(self) -> bool:
        problem, psi = self._about.problem, self._about.psi
        loss = problem.equation.linear.loss  # it may lie where no smooth field feels it
        return bool(laws_of(problem, psi).has_energy) and (loss is None or not np.any(loss))

    def doubt(self, rates: np.ndarray) -> np.ndarray:
        """How large a real part each may have from errors alone."""
        return np.where(abs(rates) < self._near_zero, self._near_zero, self.floor)

    def matrix(self) -> np.ndarray:
        """A, for the real and imaginary part of each point in turn."""
        return np.asarray(_matrix(self._about), float)

    def slopes(self, rows: np.ndarray) -> np.ndarray:
        """Two rows for each: what A makes of it, and of i times it."""
        return self._each(functools.partial(_slopes, self._about), rows, 2)

    def forces(self, rows: np.ndarray) -> np.ndarray:
        """As `slopes`, for the energy's second derivative, signed so that short waves rise."""
        if self.keeps_energy:
            return self.sign * 1j * self.slopes(rows)
        both = np.stack([rows, 1j * rows], axis=1).reshape(-1, self.size)
        return self.sign * self._each(functools.partial(_forces, self._about), both)

    def conditioned(self, rows: np.ndarray) -> np.ndarray:
        return self._each(functools.partial(_conditioned, self.space, self._inverse), rows)

    def least_damped(self, count: int) -> np.ndarray:
        """So many plane waves, if the loss tells them apart."""
        linear = self._about.problem.equation.linear
        if linear.loss is None or not linear.damps_unevenly:
            return np.empty((0, self.size), complex)
        chosen = np.argsort(np.broadcast_to(linear.loss, self.shape), axis=None)[:count]
        modes = np.equal.outer(chosen, np.arange(self.size)).astype(complex)
        waves = self.space.balanced(self.space.ifft(modes.reshape(-1, *self.shape)))
        return np.asarray(waves).reshape(-1, self.size)

    def at_points(self, rows: np.ndarray) -> np.ndarray:
        """Their values on the state's box, with any sides."""
        return np.asarray(self._about.at_points(rows.reshape(-1, *self.shape)))

    def modes_of(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(self._about.modes_of(rows.reshape(-1, *self.shape)))

    @property
    def has_two_sides(self) -> bool:
        return self.size > math.prod(self.space.shape)

    @functools.cached_property
    def sign(self) -> float:
        return math.copysign(1, np.sign(np.asarray(self._inverse.on_modes).real).mean())

    @functools.cached_property
    def _inverse(self) -> Preconditioner:
        return _inverse(self._about.problem, self._about.psi, self._about.mu)

    def _each(
        self, function: Callable[[Any], jax.Array], rows: np.ndarray, many: int = 1
    ) -> np.ndarray:
        results = np.empty((len(rows), many * self.size), complex)
        at_once = int(np.clip(_POINTS_AT_ONCE // self.size, 1, 4))
        for start in range(0, len(rows), at_once):
            chosen = np.arange(start, start + at_once).clip(max=len(rows) - 1)
            found = function(rows[chosen].reshape(at_once, *self.shape))
            block = results[start : start + at_once]
            block[:] = np.asarray(found).reshape(at_once, -1)[: len(block)]
        return results.reshape(-1, self.size)


@compiled(hasty=True)
def _mu_of(problem: Problem, psi: jax.Array) -> jax.Array:
    return problem.balance(psi).mu


@compiled(hasty=True)
def _read(about: Disturbances) -> tuple[Any, ...]:
    problem, neutral = about.problem, about.neutral()
    _, residual, rate = problem.balance(about.psi)

    def defect(row: jax.Array) -> jax.Array:
        """How far the grid breaks that symmetry, for the smooth modes that matter."""
        force = as_row(about.force(as_change(row, about.shape)))
        return abs((row * force).sum()) + (force**2).sum() / (problem.fastest_rate + rate)

    residual, defects = jnp.maximum(residual, problem.rounding(rate)), jax.lax.map(defect, neutral)
    return neutral, rate, residual, defects.max()


@compiled(hasty=True)
def _inverse(problem: Problem, psi: jax.Array, mu: jax.Array) -> Preconditioner:
    return Preconditioner.about(problem, psi, mu)


@compiled(hasty=True)
def _slopes(about: Disturbances, changes: jax.Array) -> jax.Array:
    def both(change: jax.Array) -> jax.Array:
        """Only the nonlinear terms can tell the two apart, which spares the second its FFTs."""
        force = about.force(change)
        turned = force - about.felt(change) - times_i(about.felt(times_i(change)))
        return jnp.stack([-times_i(force), turned])

    return jax.vmap(both)(changes)


@compiled(hasty=True)
def _forces(about: Disturbances, changes: jax.Array) -> jax.Array:
    """Only its symmetric part, which leaves out a loss."""
    forces, pull = jax.vjp(jax.vmap(about.force), changes)
    return (forces + pull(changes.conj())[0].conj()) / 2


@compiled(hasty=True)
def _matrix(about: Disturbances) -> jax.Array:
    def column(unit: jax.Array) -> jax.Array:
        return as_row(-times_i(about.force(as_change(unit, about.shape))))

    return jax.vmap(column, out_axes=1)(jnp.eye(2 * math.prod(about.shape)))


@compiled(hasty=True)
def _conditioned(space: FieldSpace, inverse: Preconditioner, changes: jax.Array) -> Array:
    return space.balanced(inverse(space, space.weighted(changes, -0.5)))
