"""The equation for a small change to a state, in the frame that turns with it: δ_x = Aδ.

It is compiled, but takes and gives NumPy's arrays: rows that each hold one whole field.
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
from ..._tracing.compiling.compiled import compiled
from ..laws import laws_of
from ..preconditioner import Preconditioner
from ..problem import Problem, as_field, as_vector
from ..symmetries import neutral_changes

# Small fields go several to a call, which itself costs as much as one of them.
_POINTS_AT_ONCE = 2**15


class Linearised:
    def __init__(self, problem: Problem, psi: jax.Array) -> None:
        self.space, self.size = problem.space, math.prod(problem.space.shape)
        mu, *numbers = _read(problem, psi)
        self._about, self.cell = jax.device_put((problem, psi, mu)), float(problem.cell)
        neutral, self.rate, self.residual, defect = (np.asarray(own, float) for own in numbers)
        self.neutral = neutral[neutral.any(axis=1)]  # real rows
        # Where two rates meet, an error splits them by its square root. They meet at 0 for every
        # symmetry, known or not, and elsewhere only rounding is that large.
        self.floor = max(6 * math.sqrt(np.finfo(self.space.dtype).eps) * self.rate, defect)
        self._near_zero = max(10 * math.sqrt(self.residual) * self.rate, 10 * self.floor)
        self.least_energy = self._near_zero**2 / self.rate  # of a unit vector, to be no error

    @functools.cached_property
    def keeps_energy(self) -> bool:
        problem, psi, _ = self._about
        loss = problem.equation.linear.loss  # it may lie where no smooth field feels it
        return bool(laws_of(problem, psi).has_energy) and (loss is None or not np.any(loss))

    def doubt(self, rates: np.ndarray) -> np.ndarray:
        """How large a real part each may have from errors alone."""
        return np.where(abs(rates) < self._near_zero, self._near_zero, self.floor)

    def matrix(self) -> np.ndarray:
        """A, for the real and imaginary part of each point in turn."""
        return np.asarray(_matrix(*self._about), float)

    def slopes(self, rows: np.ndarray) -> np.ndarray:
        """Two rows for each: what A makes of it, and of i times it."""
        return self._each(functools.partial(_slopes, *self._about), rows, 2)

    def forces(self, rows: np.ndarray) -> np.ndarray:
        """The same for the energy's second derivative, signed to be positive for short waves."""
        if self.keeps_energy:
            return self.sign * 1j * self.slopes(rows)
        both = np.stack([rows, 1j * rows], axis=1).reshape(-1, self.size)
        return self.sign * self._each(functools.partial(_forces, *self._about), both)

    def conditioned(self, rows: np.ndarray) -> np.ndarray:
        return self._each(functools.partial(_conditioned, self.space, self._inverse), rows)

    def least_damped(self, count: int) -> np.ndarray:
        """So many plane waves, if the loss tells them apart."""
        linear = self._about[0].equation.linear
        if linear.loss is None or not linear.damps_unevenly:
            return np.empty((0, self.size), complex)
        chosen = np.argsort(np.broadcast_to(linear.loss, self.space.shape), axis=None)[:count]
        modes = np.equal.outer(chosen, np.arange(self.size)).astype(complex)
        return self.space.ifft(modes.reshape(-1, *self.space.shape)).reshape(-1, self.size)

    @functools.cached_property
    def sign(self) -> float:
        return math.copysign(1, np.sign(np.asarray(self._inverse.on_modes).real).mean())

    @functools.cached_property
    def _inverse(self) -> Preconditioner:
        return _inverse(*self._about)

    def _each(
        self, function: Callable[[Any], jax.Array], rows: np.ndarray, many: int = 1
    ) -> np.ndarray:
        results = np.empty((len(rows), many * self.size), complex)
        at_once = int(np.clip(_POINTS_AT_ONCE // self.size, 1, 4))
        for start in range(0, len(rows), at_once):
            chosen = np.arange(start, start + at_once).clip(max=len(rows) - 1)
            found = function(rows[chosen].reshape(at_once, *self.space.shape))
            own = results[start : start + at_once]
            own[:] = np.asarray(found).reshape(at_once, -1)[: len(own)]
        return results.reshape(-1, self.size)


@compiled(hasty=True)
def _read(problem: Problem, psi: jax.Array) -> tuple[Any, ...]:
    (mu, residual, rate), neutral = problem.balance(psi), neutral_changes(problem, psi)

    def defect(row: jax.Array) -> jax.Array:
        """How far the grid breaks that symmetry, for the smooth modes that matter."""
        force = problem.hessian(psi, mu, as_field(row, problem.space))
        return abs((row * as_vector(force)).sum()) + jnp.linalg.norm(force) ** 2 / (
            problem.fastest_rate + rate
        )

    residual, defects = jnp.maximum(residual, problem.rounding(rate)), jax.lax.map(defect, neutral)
    return mu, neutral, rate, residual, defects.max()


@compiled(hasty=True)
def _inverse(problem: Problem, psi: jax.Array, mu: jax.Array) -> Preconditioner:
    return Preconditioner.about(problem, psi, mu)


@compiled(hasty=True)
def _slopes(problem: Problem, psi: jax.Array, mu: jax.Array, changes: jax.Array) -> jax.Array:
    def felt(change: jax.Array) -> jax.Array:
        return jax.jvp(problem.nonlinear, (psi,), (change,))[1]

    def both(change: jax.Array) -> jax.Array:
        """Only the nonlinear terms can tell the two apart, which spares the second its FFTs."""
        force = problem.hessian(psi, mu, change)
        turned = force - felt(change) - times_i(felt(times_i(change)))
        return jnp.stack([-times_i(force), turned])

    return jax.vmap(both)(changes)


@compiled(hasty=True)
def _forces(problem: Problem, psi: jax.Array, mu: jax.Array, changes: jax.Array) -> jax.Array:
    """Only its symmetric part, which leaves out a loss."""
    forces, pull = jax.vjp(jax.vmap(functools.partial(problem.hessian, psi, mu)), changes)
    return (forces + pull(changes.conj())[0].conj()) / 2


@compiled(hasty=True)
def _matrix(problem: Problem, psi: jax.Array, mu: jax.Array) -> jax.Array:
    def column(unit: jax.Array) -> jax.Array:
        return as_vector(-times_i(problem.hessian(psi, mu, as_field(unit, problem.space))))

    return jax.vmap(column, out_axes=1)(jnp.eye(2 * psi.size))


@compiled(hasty=True)
def _conditioned(space: FieldSpace, inverse: Preconditioner, fields: jax.Array) -> jax.Array:
    return jax.vmap(lambda own: inverse(space, own))(fields)
