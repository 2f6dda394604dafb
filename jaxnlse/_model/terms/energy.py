"""The energy of terms: the work that they do as the field grows from 0."""

from collections.abc import Iterable

import jax
import jax.numpy as jnp

from ..._space.space import Field, FieldSpace
from ..._support.numerics.quadrature import gauss
from .in_component import is_a
from .pump import Pump
from .term import FunctionTerm, Term


def energy_of(
    terms: Iterable[Term], space: FieldSpace, psi: jax.Array, nodes: int = 64
) -> jax.Array:
    """In units of the cell, and with no pump's. A user's function is tried at so many `nodes`."""

    def force(chosen: list[Term], size: float | jax.Array = 1) -> jax.Array:
        shares = sum(term.share(Field(space, psi=size * psi)) for term in chosen)
        return -space.integral((psi.conj() * shares).imag).sum().astype(space.real_dtype)

    def add(total: jax.Array, node: jax.Array) -> tuple[jax.Array, None]:
        return total + node[1] * force(nonlinear, node[0]), None

    terms = [term for term in terms if not isinstance(term, Pump)]
    nonlinear = [term for term in terms if not term.is_linear]
    energy = force([term for term in terms if term.is_linear])
    if not any(is_a(term, FunctionTerm) for term in nonlinear):
        return energy + force(nonlinear) / 2  # they are cubic
    # The sizes crowd toward 0, where a root, a logarithm or a saturation changes fastest.
    roots, weights = gauss(nodes)
    rule = jnp.stack([roots**2, 4 * roots * weights], axis=1, dtype=space.real_dtype)
    return jax.lax.scan(jax.checkpoint(add), energy, rule)[0]
