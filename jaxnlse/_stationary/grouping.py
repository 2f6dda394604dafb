"""Which components have a phase of their own, where only trying a shared term can tell.

The groups set the shape of μ, so they must be known before the program runs. Numbers that are
traced are therefore tried at random values, which have only the symmetries that all values have.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.discrete import Autonomous
from .._model.linear import CoupledOperator
from .._model.terms.term import Term
from .._space.space import Field
from .._support.aliases import Array
from .._support.checks import as_constant
from .._support.numerics.elementary import power
from .._tracing.compiling.compiled import compiled
from .._tracing.state import is_traced

# A term feels a turn if that changes it by this power of the precision.
_FELT = 0.72


def with_stand_ins(tree: Any) -> Any:
    """With repeatable numbers in place of those that are traced."""
    random = np.random.default_rng(0)

    def known(leaf: Any) -> Any:
        if not is_traced(leaf):
            return leaf
        if jnp.issubdtype(leaf.dtype, jnp.inexact):
            return np.asarray(random.uniform(0.5, 1, leaf.shape), leaf.dtype)
        return jnp.ones(leaf.shape, leaf.dtype)

    return jax.tree.map(known, tree)


def connected(links: np.ndarray) -> tuple[int, ...]:
    """The group of each component, numbered in the order of their first components."""
    reached = np.linalg.matrix_power((links | links.T) + np.eye(len(links)), len(links)) > 0
    return tuple(np.unique(reached.argmax(axis=1), return_inverse=True)[1].tolist())


def phase_groups(equation: Autonomous, sizes: np.ndarray) -> tuple[int, ...]:
    """Those whose phase is fixed make one group. `sizes` are the components' typical values."""
    felt = as_constant(_felt(equation, sizes))
    _, strengths, turns = np.linalg.svd(felt, full_matrices=False)
    free = turns[strengths < _least(felt)]
    groups = np.array(connected(abs(free.T @ free) > 1e-3))
    is_fixed = np.linalg.norm(felt @ np.equal.outer(groups, groups), axis=0) > _least(felt)
    return connected(np.equal.outer(groups, groups) | np.outer(is_fixed, is_fixed))


def hides_a_phase(equation: Autonomous, groups: tuple[int, ...], sizes: np.ndarray) -> Array:
    """Whether a component can turn alone, though the rest of its group cannot turn."""
    felt = _felt(lax.stop_gradient(equation), sizes)
    together = (felt[..., None] * np.equal.outer(groups, groups)[None]).sum(axis=1)
    alone, together = (jnp.linalg.norm(matrix, axis=0) for matrix in (felt, together))
    return ((alone < _least(felt)) & (together > _least(felt))).any()


def _least(felt: Array) -> float:
    return float(np.finfo(felt.dtype).eps ** _FELT)


@compiled(hasty=True)
def _felt(equation: Autonomous, sizes: jax.Array) -> jax.Array:
    """A matrix that takes the components' angles to 0 just if the equation does not feel them."""
    space, count = equation.space, len(sizes)
    waves = jnp.arange(1.0, count * space.size + 1).reshape(count, -1)
    noise = (1.5 + jnp.sin(waves)) * jnp.exp(1j * (waves % 1009) ** 2)
    probe = (sizes[:, None] * noise / 2).astype(space.dtype).reshape(space.shape)

    def share(term: Term, psi: jax.Array) -> jax.Array:
        return jnp.broadcast_to(term.share(Field(space, psi=psi)), space.shape)

    def sums(term: Term, angles: jax.Array) -> jax.Array:
        value, change = jax.jvp(functools.partial(share, term), (probe,), (1j * angles * probe,))
        change = space.flat(
            (change - 1j * angles * value) / space.spread(space.sum(power(value)) ** 0.5)
        )
        change = jnp.where(jnp.isfinite(change), (change * noise[:, ::-1]).real, 0)
        return jax.ops.segment_sum(change.T, jnp.arange(space.size) % count, count).ravel()

    unit = jnp.eye(count, dtype=space.real_dtype)
    rows = lax.map(
        lambda angles: jnp.concatenate([sums(term, angles) for term in equation.terms]),
        space.spread(unit),
    ).T
    if not isinstance(equation.linear, CoupledOperator):
        return rows
    links = (equation.linear.coupling != 0)[..., None] * (unit[:, None] - unit)
    return jnp.concatenate([rows, links.reshape(-1, count)])
