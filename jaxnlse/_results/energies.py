"""The two parts of a generalized equation's Hamiltonian."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from .._model.box import Box
from .._model.on_grid import OnGrid, Profile, energies_of
from .._model.space import Space
from .._support.elementary import power
from .._support.quadrature import gauss
from .._tracing.loops import for_members
from .._tracing.promotion import promotes_like_numpy

# G(I) = I·∫g(sI) ds from 0 to 1. With s = u⁴ the nodes crowd toward 0, where a root, a logarithm or
# a saturation changes fastest.
_NODES, _CROWDING = 64, 4


@jax.jit
@promotes_like_numpy
def energies_in(psi: jax.Array, box: Box, equation: OnGrid) -> jax.Array:
    """Shape (..., nx, 2). A box and an equation from vmap have batch axes, which lead psi's."""

    def in_one_box(psi: jax.Array, box: Box, equation: Any) -> jax.Array:
        space = Space.of(box, psi.dtype)

        def of_row(row: jax.Array, x: jax.Array) -> jax.Array:
            here = equation(x) if isinstance(equation, Profile) else equation
            intensity, modes = power(row), power(space.fft(row) / space.size)
            density = here.potential * intensity - _integral(here.nonlinearity, intensity)
            parts = space.sum(energies_of(here, space.omega) * modes), space.mean(density.real)
            return jnp.stack(parts).astype(intensity.dtype)

        return for_members(lambda rows: jax.vmap(of_row)(rows, box.x), psi.ndim - 2)(psi)

    return for_members(in_one_box, jnp.ndim(box.period))(psi + 0j, box, equation)


def _integral(g: Any, intensity: jax.Array) -> jax.Array:
    if not callable(g):
        return g * intensity**2 / 2
    nodes, weights = gauss(_NODES)

    def add(total: jax.Array, node: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        return total + (node[1] * g(node[0] * intensity).real).astype(total.dtype), None

    rule = nodes**_CROWDING, weights * _CROWDING * nodes ** (_CROWDING - 1)
    return intensity * lax.scan(add, jnp.zeros_like(intensity), rule)[0]
