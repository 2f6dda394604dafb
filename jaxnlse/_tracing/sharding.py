"""Fields on a mesh with explicit axes, where a type says how an array is split among devices."""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
from jax.sharding import NamedSharding, PartitionSpec, auto_axes, reshard, use_abstract_mesh

from .program import has_programs
from .state import is_traced, is_transformed


def with_auto_axes(
    function: Callable[..., tuple[Any, Any]],
    settings: Any,
    psi: Any,
    members: int,
    closes_over: bool,
    stays_split: bool = False,
) -> Any:
    """`function(settings, psi)`, with the splitting left to XLA, as the loops do not track it.

    The first `members` axes of `psi` stay split as they are, and so do those of the first result.
    Its others are gathered first, unless it `stays_split`.
    A user's function, which `function` `closes_over` or the settings hold, may read arrays with
    explicit axes. Those cannot follow to other axes, so then a `psi` that is not split stays put.
    """
    if (closes_over or has_programs(settings)) and not _is_split(psi):
        return function(settings, psi)
    candidates = filter(_is_array, jax.tree.leaves((psi, settings)))
    explicit = (leaf for leaf in candidates if jax.typeof(leaf).sharding.mesh.explicit_axes)
    if (array := next(explicit, None)) is None:
        return function(settings, psi)
    whole, by_members = PartitionSpec(), PartitionSpec(*jax.typeof(psi).sharding.spec[:members])
    (arrays, fixed), others = eqx.partition(settings, _is_array), []

    def on_arrays(given: Any, psi: jax.Array) -> Any:
        results, rest = eqx.partition(function(eqx.combine(given, fixed), psi), _is_array)
        others.append(rest)
        return results

    with _on_the_mesh_of(array):
        run = auto_axes(on_arrays, out_sharding=(by_members, whole))
        start = reshard(psi, jax.typeof(psi).sharding.spec if stays_split else by_members)
        return eqx.combine(run(reshard(arrays, whole), start), others[0])


def is_split_within(psi: Any, axes: int) -> bool:
    """Along any of so many last axes, as far as can be known. A tracer tells only explicit ones."""
    if not _is_array(psi):
        return False
    if is_traced(psi):
        return any(jax.typeof(psi).sharding.spec[max(psi.ndim - axes, 0) :])
    return psi.sharding.shard_shape(psi.shape)[-axes:] != psi.shape[-axes:]


def split_only_along(psi: Any, axis: int) -> Any:
    """With any split of a later axis moved to that one. XLA's FFT fails on a split last axis."""
    if not is_split_within(psi, psi.ndim - axis - 1):
        return psi
    sharding = jax.typeof(psi).sharding if is_traced(psi) else psi.sharding
    if not isinstance(sharding, NamedSharding):
        return psi
    names = tuple(jax.tree.leaves(sharding.spec[axis:]))
    divides = psi.shape[axis] % math.prod(sharding.mesh.shape[name] for name in names) == 0
    moved = sharding.update(spec=PartitionSpec(*sharding.spec[:axis], names if divides else None))
    return reshard(psi, moved) if is_traced(psi) else jax.device_put(psi, moved)


def _is_split(psi: Any) -> bool:
    return _is_array(psi) and any(jax.typeof(psi).sharding.spec)


def _on_the_mesh_of(array: Any) -> Any:
    if is_transformed():
        return use_abstract_mesh(jax.typeof(array).sharding.mesh)
    return jax.set_mesh(array.sharding.mesh)


def _is_array(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array)
