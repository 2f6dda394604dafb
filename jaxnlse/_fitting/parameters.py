"""A fit's parameters in three forms: as the user has them, as real arrays, and as one vector."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support.aliases import PyTree
from .._support.checks import show
from .._tracing.state import is_traced


class Parameters:
    """`reals` are like the user's, with a pair of real arrays for each complex one.

    So every optimiser descends the right way. All that is concrete is done in NumPy.
    """

    def __init__(self, params: PyTree) -> None:
        numbers, self._rest = eqx.partition(params, eqx.is_array_like)
        self._leaves, self._tree = jax.tree.flatten(numbers)
        if not self._leaves:
            raise ValueError(f"params must hold at least one number to vary, got {show(params)}")
        self.dtype = np.dtype(jnp.result_type(float))
        reals = [_as_reals(np.asarray(leaf)) for leaf in self._leaves]
        self._shapes = [leaf.shape for leaf in reals]
        self._ends = np.cumsum([leaf.size for leaf in reals])
        self.start = self.vector(reals)

    def vector(self, reals: PyTree) -> np.ndarray:
        return np.concatenate(
            [np.ravel(np.asarray(leaf, float)) for leaf in jax.tree.leaves(reals)]
        )

    def reals(self, vector: np.ndarray) -> PyTree:
        parts = np.split(vector.astype(self.dtype), self._ends[:-1])
        return jax.tree.unflatten(
            self._tree, map(_placed, map(np.reshape, parts, self._shapes), self._leaves)
        )

    def as_given(self, reals: PyTree) -> PyTree:
        leaves = map(_like, jax.tree.leaves(reals), self._leaves)
        return eqx.combine(jax.tree.unflatten(self._tree, leaves), self._rest)


def _as_reals(leaf: np.ndarray) -> np.ndarray:
    return np.stack([leaf.real, leaf.imag]) if np.iscomplexobj(leaf) else leaf


def _like(reals: Any, given: Any) -> jax.Array:
    if is_traced(reals):
        return jax.lax.complex(*reals) if np.iscomplexobj(given) else reals
    parts = np.asarray(reals)
    leaf = np.asarray(parts[0] + 1j * parts[1]) if np.iscomplexobj(given) else parts
    return jax.device_put(_placed(leaf, given))


def _placed(array: np.ndarray, given: Any) -> Any:
    """On the devices that the user has put it on."""
    if isinstance(given, jax.Array) and given.committed and given.shape == array.shape:
        return jax.device_put(array, given.sharding)
    return array
