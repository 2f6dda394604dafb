"""A fit's parameters in three forms: as the user has them, as real arrays, and as one vector."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support.aliases import PyTree
from .._support.checks import show
from .._tracing.state import is_traced

Path = tuple[Any, ...]


class Parameters:
    """`reals` are like the user's, with a pair of real arrays for each complex one.

    So every optimiser descends the right way. All that is concrete is done in NumPy.
    """

    def __init__(self, params: PyTree, name: str) -> None:
        numbers, self._rest = eqx.partition(params, eqx.is_array_like)
        self.leaves, self._tree = jax.tree.flatten(numbers)
        if not sum(map(np.size, self.leaves)):
            raise ValueError(f"{name} must hold at least one number to vary, got {show(params)}")
        self.paths = paths_in(numbers)
        self.dtype = np.dtype(jnp.result_type(float))
        reals = [as_reals(np.asarray(leaf)) for leaf in self.leaves]
        self._shapes = [leaf.shape for leaf in reals]
        self.ends = np.cumsum([leaf.size for leaf in reals])
        self.start = self.vector(reals)
        if not np.isfinite(self.start).all():
            raise ValueError(f"{name} must be finite, got {show(params)}; remove the NaN or inf")

    @property
    def names(self) -> tuple[str, ...]:
        """Of the vector's entries."""
        return tuple(
            name_of((*path, *index)) + part
            for path, leaf in zip(self.paths, self.leaves, strict=True)
            for part in ((".real", ".imag") if np.iscomplexobj(leaf) else ("",))
            for index in np.ndindex(np.shape(leaf))
        )

    def vector(self, reals: PyTree) -> np.ndarray:
        return np.concatenate(
            [np.ravel(np.asarray(leaf, float)) for leaf in jax.tree.leaves(reals)]
        )

    def reals(self, vector: Any) -> PyTree:
        parts = (jnp if is_traced(vector) else np).split(vector.astype(self.dtype), self.ends[:-1])
        shaped = (part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True))
        return jax.tree.unflatten(self._tree, map(_placed, shaped, self.leaves))

    def as_given(self, reals: PyTree) -> PyTree:
        leaves = map(_like, jax.tree.leaves(reals), self.leaves)
        return eqx.combine(jax.tree.unflatten(self._tree, leaves), self._rest)

    def at(self, vector: Any) -> PyTree:
        """As the user has them."""
        return self.as_given(self.reals(vector))


def paths_in(tree: PyTree) -> list[Path]:
    """For each leaf, the keys, indices and attributes' names that lead to it."""

    def key(entry: Any) -> Any:
        return next(getattr(entry, kind) for kind in ("key", "idx", "name") if hasattr(entry, kind))

    return [tuple(map(key, path)) for path, _ in jax.tree.leaves_with_path(tree)]


def name_of(path: Path) -> str:
    """Such as gamma, fibre.betas[1], or params[0]."""
    text = "".join(f".{key}" if isinstance(key, str) else f"[{key}]" for key in path)
    return text[1:] if text.startswith(".") else f"params{text}"


def as_reals(leaf: np.ndarray) -> np.ndarray:
    return np.stack([leaf.real, leaf.imag]) if np.iscomplexobj(leaf) else leaf


def _like(reals: Any, given: Any) -> jax.Array:
    if is_traced(reals):
        return jax.lax.complex(*reals) if np.iscomplexobj(given) else reals
    leaf = np.asarray(reals)
    if np.iscomplexobj(given):  # a sum with 1j would turn an infinite error into NaN
        leaf = np.stack(list(leaf), axis=-1).view(np.result_type(leaf, 1j))[..., 0]
    return jax.device_put(_placed(leaf, given))


def _placed(array: Any, given: Any) -> Any:
    """On the devices that the user has put it on."""
    if isinstance(given, jax.Array) and given.committed and given.shape == array.shape:
        return jax.device_put(array, given.sharding)
    return array
