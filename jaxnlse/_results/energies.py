"""The two parts of a generalized equation's Hamiltonian."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp

from .._model.coupled import Coupled
from .._model.discretising import terms_of
from .._model.functions import Label
from .._model.generalized import Generalized, is_absent
from .._model.joining import shared_terms
from .._model.on_grid import OnGrid, Profile, components_of, energies_of
from .._model.terms.energy import energy_of
from .._model.terms.rotation import Rotation
from .._space.box import Box, batch_of
from .._space.space import FieldSpace
from .._support.aliases import Array
from .._support.numerics.elementary import power
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import for_members


@compiled
def energies_in(psi: jax.Array, box: Box, equation: OnGrid) -> jax.Array:
    """Shape (..., nx, 2). A box and an equation from vmap have batch axes, which lead psi's.

    With n components it is (..., nx, n + 1, 2), and the last is what they do to each other.
    """

    for leaf in jax.tree.leaves(equation, lambda node: isinstance(node, Label)):
        if isinstance(leaf, Label):
            leaf()  # says that its function is needed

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
    kinetic = space.mean(energies_of(equation, space) * power(space.fft(row)))
    if not is_absent(equation.rotation):
        kinetic += energy_of([Rotation(equation.rotation)], space, row)
    potential = energy_of(terms_of(equation), space, row)
    return jnp.array([kinetic, potential], space.real_dtype) / space.size


def _of_interaction(equation: Coupled, space: FieldSpace, row: jax.Array) -> jax.Array:
    space = dataclasses.replace(space, components=components_of(equation))
    potential = energy_of(shared_terms(equation, with_coupling=True), space, row)
    return jnp.array([0, potential], space.real_dtype) / space.size
