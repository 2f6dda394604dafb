"""A state: the waves, and the passengers that travel with them, as a medium does.

It is one array, with a row for each wave and then one for each passenger. So loops, controls and
derivatives carry it as they do any field with components, and only this file looks inside.
"""

import abc
import functools
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._space.box import Box, grid_of
from .._support.aliases import Array, PyTree
from .coupled import MATRICES, Coupled, Stated, matrix_of
from .generalized import Generalized, is_absent
from .on_grid import components_of, equation_at, on_grid
from .term_space import Space


class Passengers(eqx.Module):
    """Variables that are no waves. They do not disperse, and the grid's checks pass them over."""

    start: PyTree  # real numbers, and real arrays on the grid

    @abc.abstractmethod
    def slopes(self, psi: jax.Array, values: PyTree, space: Space) -> tuple[Array, PyTree]:
        """What they add to ψ_x, and how fast each of them changes."""


class Layout(eqx.Module):
    """Where the waves and the passengers lie in a state. Any leading axes count members or rows."""

    passengers: Passengers
    components: tuple[int, ...] = eqx.field(static=True)  # of the waves, if they have that axis
    grid: tuple[int, ...] = eqx.field(static=True)

    @classmethod
    def of(cls, passengers: Passengers, equation: Any, box: Box) -> Self:
        return cls(passengers, components_of(on_grid(equation, box)), grid_of(box))

    @property
    def count(self) -> int:
        """Of the passengers' rows."""
        return len(jax.tree.leaves(self.passengers.start))

    def packed(self, psi: Array, values: PyTree) -> jax.Array:
        axis = -1 - len(self.grid)
        waves = psi if self.components else jnp.expand_dims(psi, axis)
        row = (*waves.shape[:axis], 1, *self.grid)
        rows = (jnp.broadcast_to(leaf, row) for leaf in jax.tree.leaves(values))
        return jnp.concatenate([waves, *rows], axis, dtype=psi.dtype)

    def unpacked(self, state: jax.Array) -> tuple[jax.Array, PyTree]:
        axis, (starts, tree) = -1 - len(self.grid), jax.tree.flatten(self.passengers.start)
        waves, rows = jnp.split(state, [state.shape[axis] - self.count], axis)
        values = (
            row if np.ndim(start) else row.mean(range(axis + 1, 0))  # a number fills its row
            for row, start in zip(jnp.unstack(rows.real, axis=axis), starts, strict=True)
        )
        return waves if self.components else waves.squeeze(axis), jax.tree.unflatten(tree, values)

    def carried_by(self, equation: Any) -> Any:
        """The equation of the whole state, from that of the waves."""
        if not isinstance(equation, Stated):
            return functools.wraps(equation)(lambda x: self.carried_by(equation_at(equation, x)))
        waves = equation if isinstance(equation, Coupled) else Coupled([equation])

        def term(state: jax.Array, space: Space) -> jax.Array:
            psi, values = self.unpacked(state)
            share, slopes = self.passengers.slopes(psi, values, space)
            share += 0 if is_absent(waves.term) else waves.term(psi, space)
            return self.packed(share.astype(state.dtype), slopes)

        still = [Generalized(dispersion=0, nonlinearity=0)] * self.count
        given = {name: matrix_of(waves, name) for name in MATRICES}
        matrices = {name: jnp.pad(m, (0, self.count)) for name, m in given.items() if m is not None}
        return Coupled([*waves.equations, *still], term=term, **matrices)
