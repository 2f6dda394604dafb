"""Disturbances that break a round state's symmetry, as e^{±ilφ} or a spherical harmonic does.

A state of winding m couples a *side* of winding m + l to one of m − l. For m = 0 the two are one
field times cos(lφ). Each side is a series of its own Bessel functions, on which the linear operator
is exact. The terms act at the state's points, whose weights integrate their products with those.
"""

import dataclasses
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._model.linear import LinearOperator, applied
from ..._model.terms.term import times_i
from ..._space.interpolation import interpolated
from ..._space.round import times_matrix
from ..._support.aliases import Array, Flag
from ..._support.checks import namespace
from ..._tracing.compiling.compiled import compiled
from ..._tracing.quotient import ratio
from ..preconditioner import faint_rates
from ..problem import Problem, as_row
from ..symmetries import is_unfelt
from .disturbances import Disturbances


class _Side(NamedTuple):
    """Its matrices act along the radius, from the right, on its coordinates."""

    linear: LinearOperator  # at its own wavenumbers
    to_modes: Array  # orthogonal, and such that the coordinates are nearly the values at the points
    to_points: Array
    from_state: Array  # gives its part of a small shift of the state, if l is ±1
    # A vortex has no points in its core, where a side of a lower winding is bright. So that side
    # meets the potential on a grid of winding 0: a matrix to there, and the potential on it.
    core: tuple[Array, Array] | None


class Winding(Disturbances):
    """A change has one more leading axis, for its sides."""

    sides: tuple[_Side, ...]
    potential: Array  # what a faint field feels, less μ
    floor: Array  # of each component's dispersion
    axis: int = eqx.field(static=True)
    is_a_shift: Flag  # whether l is ±1

    @classmethod
    def of(cls, problem: Problem, psi: jax.Array, mu: jax.Array, winding: int) -> Self:
        space, index = problem.space, problem.space.round_axis
        assert index is not None
        floor = space.least(np.asarray(problem.equation.linear.energies))
        potential = np.asarray(_potential(problem, psi, mu)) + floor
        m = space.axes[index].winding
        windings = (m + winding, m - winding) if m else (winding,)
        sides = tuple(_side(problem, index, abs(order), potential) for order in windings)
        return cls(problem, psi, mu, sides, potential, floor, index, np.bool_(abs(winding) == 1))

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.sides), *self.problem.space.shape

    def force(self, change: jax.Array) -> Array:
        """All that is constant goes with the terms, so that no large parts need to cancel."""
        space, forces = self.problem.space, []
        for side, part, modes in zip(self.sides, change, self.modes_of(change), strict=True):
            modes = applied(times_i(side.linear.factors()), modes) - self.floor * modes
            force = self._times(space.ifft(modes, self._other_axes), side.to_modes.T)
            if side.core is not None:
                force += self._sandwiched(part, *side.core)
                potential = space.rows(self.potential, self.axis)
                force -= self._sandwiched(part, side.to_points, potential)
            forces.append(force)
        return jnp.stack(forces) + self.felt(change)

    def felt(self, change: jax.Array) -> Array:
        problem, values = self.problem, self.at_points(change)
        terms = jax.linearize(lambda psi: times_i(problem.equation.shares(psi)), self.psi)[1]
        found = jax.vmap(terms)(values)
        if len(self.sides) == 2:  # what acts on ψ's conjugate passes from one side to the other
            of_conjugate = (found + times_i(jax.vmap(terms)(1j * values))) / 2
            found += of_conjugate[::-1] - of_conjugate
        found = self._balanced(found + self.floor * values - problem.times(self.mu, values))
        return self._by_side(found, [side.to_points.T for side in self.sides])

    def neutral(self) -> jax.Array:
        """The state's shifts across the axis, if nothing resists them."""
        problem, state = self.problem, self._balanced(self.psi)
        shift = jnp.stack([self._times(state, side.from_state) for side in self.sides])
        shift = ratio(shift, jnp.linalg.norm(shift))
        force = self.force(shift)
        stiffness, size = abs(jnp.vdot(shift, force).real), jnp.linalg.norm(force)
        shift *= self.is_a_shift & is_unfelt(problem, problem.balance(self.psi), stiffness, size)
        crosswise = [jnp.stack([1j * shift[0], -1j * shift[1]])] if len(self.sides) == 2 else []
        return jnp.stack(list(map(as_row, [shift, *crosswise])))

    def at_points(self, changes: Array) -> Array:
        return super().at_points(self._by_side(changes, [side.to_points for side in self.sides]))

    def modes_of(self, changes: Array) -> Array:
        space, modes = self.problem.space, [side.to_modes for side in self.sides]
        return space.fft(self._by_side(changes, modes), self._other_axes)

    @property
    def _other_axes(self) -> list[int]:
        return [k for k in range(self.problem.space.ndim) if k != self.axis]

    def _by_side(self, changes: Array, matrices: list[Array]) -> Array:
        xp, place = namespace(changes), -len(self.shape)
        pairs = zip(xp.moveaxis(changes, place, 0), matrices, strict=True)
        return xp.stack([self._times(*pair) for pair in pairs], axis=place)

    def _times(self, values: Array, matrix: Array) -> Array:
        return self.problem.space.along(self.axis, lambda rows: times_matrix(rows, matrix), values)

    def _sandwiched(self, part: Array, matrix: Array, potential: Array) -> Array:
        def through(rows: Array) -> Array:
            return times_matrix(potential * times_matrix(rows, matrix), matrix.T)

        return self.problem.space.along(self.axis, through, part)


@compiled(static=["axis"], hasty=True)
def is_local(problem: Problem, psi: jax.Array, axis: int) -> jax.Array:
    """Whether the terms at one radius heed only the field there. If not, they know of no angle."""
    space = problem.space
    is_changed = space.across(jnp.arange(space.grid[axis]) % 2 == 0, axis)
    change = is_changed * psi * jnp.exp(1j * jnp.arange(psi.size).reshape(psi.shape) ** 0.5)
    felt = abs(jax.jvp(problem.equation.shares, (psi,), (change,))[1])
    return ~((~is_changed * felt).max() > np.finfo(felt.dtype).eps ** 0.6 * felt.max())


@compiled(hasty=True)
def _potential(problem: Problem, psi: jax.Array, mu: jax.Array) -> jax.Array:
    return faint_rates(problem, psi) - problem.times(mu, jnp.ones_like(psi))


def _side(problem: Problem, index: int, winding: int, potential: np.ndarray) -> _Side:
    space, linear = problem.space, problem.equation.linear
    axis: Any = jax.tree.map(np.asarray, space.axes[index])
    zeros, waves = axis.waves(winding)
    left, _, right = np.linalg.svd(waves)
    to_modes = left @ right

    # The dispersion is known at the state's wavenumbers. Modes beyond those play no part.
    known = axis.omega * axis.width
    places = np.minimum(zeros, known[-1])

    def moved(values: Any) -> Any:
        if np.shape(values)[-space.ndim :] != space.grid:
            return values
        return space.along(
            index, lambda rows: interpolated(rows, known, places), np.asarray(values)
        )

    core = None
    if winding < abs(axis.winding):
        whole = dataclasses.replace(axis.with_size(2 * axis.size), winding=0)
        rows = np.asarray(space.rows(potential, index))
        to_whole = to_modes @ whole.waves(winding)[1][:, : axis.size].T
        core = to_whole, interpolated(rows, axis.radii, whole.radii)
    # By parts, a derivative passes from the state to a mode, and gives that the state's winding.
    slopes = np.sign(abs(axis.winding) - winding) * zeros * axis.waves(winding, axis.winding)[1]
    linear = dataclasses.replace(linear, energies=moved(linear.energies), loss=moved(linear.loss))
    return _Side(linear, to_modes, to_modes @ waves.T, slopes @ to_modes.T, core)
