"""The two parts of a generalized equation's Hamiltonian."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from .._model.coupled import Coupled, matrix_of
from .._model.generalized import Generalized, is_absent
from .._model.on_grid import OnGrid, Profile, components_of, energies_of
from .._model.terms.rotation import Rotation
from .._space.box import Box, batch_of
from .._space.space import Field, FieldSpace
from .._support.aliases import Array
from .._support.numerics.elementary import power
from .._support.numerics.matrices import product
from .._support.numerics.quadrature import gauss
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import for_members

# G(I) = I·∫g(sI) ds from 0 to 1. With s = u⁴ the nodes crowd toward 0, where a root, a logarithm or
# a saturation changes fastest.
_NODES, _CROWDING = 64, 4


@compiled
def energies_in(psi: jax.Array, box: Box, equation: OnGrid) -> jax.Array:
    """Shape (..., nx, 2). A box and an equation from vmap have batch axes, which lead psi's.

    With n components it is (..., nx, n + 1, 2), and the last is what they do to each other.
    """

    def in_one_box(psi: jax.Array, box: Box, equation: Any) -> jax.Array:
        space = FieldSpace.of(box, psi.dtype)

        def of_row(row: jax.Array, x: Array) -> jax.Array:
            here = equation(x) if isinstance(equation, Profile) else equation
            if not isinstance(here, Coupled):
                return _of_one_field(here, space, row)
            each = [_of_one_field(single, space, row[j]) for j, single in enumerate(here.equations)]
            return jnp.stack([*each, _of_interaction(here, space, row)])

        members = psi.ndim - 1 - space.ndim - len(components_of(equation))
        return for_members(lambda rows: jax.vmap(of_row)(rows, box.x), members)(psi)

    return for_members(in_one_box, len(batch_of(box)))(psi + 0j, box, equation)


def _of_one_field(equation: Generalized, space: FieldSpace, row: jax.Array) -> jax.Array:
    intensity, modes = power(row), power(space.fft(row) / space.size)
    density = equation.potential * intensity - _integral(equation.nonlinearity, intensity)
    density += _of_term(equation.term, row)
    kinetic = space.sum(energies_of(equation, space) * modes)
    if not is_absent(equation.rotation):
        turning = Rotation(equation.rotation)
        angular = (row.conj() * turning.share(Field(space, psi=row))).imag
        kinetic -= space.integral(angular) / space.size
    return jnp.stack([kinetic, space.integral(density.real) / space.size]).astype(intensity.dtype)


def _of_interaction(equation: Coupled, space: FieldSpace, row: jax.Array) -> jax.Array:
    density = jnp.zeros(row.shape) + _of_term(equation.term, row)
    if (cross := matrix_of(equation, "cross")) is not None:
        density -= power(row) * product(space.spread(cross.real), power(row)) / 2
    if (coupling := matrix_of(equation, "coupling")) is not None:
        density -= (row.conj() * product(space.spread(coupling), row)).real
    return jnp.array([0, space.integral(density).sum() / space.size], space.real_dtype)


def _integral(g: Any, intensity: jax.Array) -> jax.Array:
    if not callable(g):
        return g * intensity**2 / 2
    return intensity * _from_0_to_1(lambda share: g(share * intensity).real, intensity)


def _of_term(term: Any, row: jax.Array) -> jax.Array | float:
    """The work that it does as the field grows from 0. If it has an energy, this is its density."""
    if is_absent(term):
        return 0.0

    def work(share: jax.Array) -> jax.Array:
        return -2 * (row.conj() * term(share * row)).imag

    return _from_0_to_1(work, row.real)


def _from_0_to_1(function: Callable[[jax.Array], jax.Array], like: jax.Array) -> jax.Array:
    nodes, weights = gauss(_NODES)

    def add(total: jax.Array, node: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        return total + (node[1] * function(node[0])).astype(total.dtype), None

    rule = nodes**_CROWDING, weights * _CROWDING * nodes ** (_CROWDING - 1)
    return lax.scan(add, jnp.zeros_like(like), rule)[0]
