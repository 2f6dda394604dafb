"""Fields on a mesh with explicit axes, where a type says how an array is split among devices."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
from jax.sharding import NamedSharding, PartitionSpec, auto_axes, reshard

from .state import is_traced


def with_auto_axes(function: Callable[[Any], tuple[Any, Any]], psi: Any, members: int) -> Any:
    """`function(psi)`, with the splitting left to XLA, as the loops do not keep track of it.

    The first `members` axes of `psi` stay split as they are, and so do those of the first result.
    """
    typed = jax.typeof(psi).sharding if isinstance(psi, jax.Array) else None
    if typed is None or not typed.mesh.explicit_axes:
        return function(psi)
    mesh, others = typed.mesh if is_traced(psi) else psi.sharding.mesh, []
    by_members = NamedSharding(mesh, PartitionSpec(*typed.spec[:members]))

    def arrays_of(psi: jax.Array) -> Any:
        arrays, rest = eqx.partition(function(psi), lambda leaf: isinstance(leaf, jax.Array))
        others.append(rest)
        return arrays

    run = auto_axes(arrays_of, out_sharding=(by_members, NamedSharding(mesh, PartitionSpec())))
    return eqx.combine(run(reshard(psi, by_members)), others[0])
