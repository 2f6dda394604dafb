"""The program that maps a function over members: a batch at a time, and on every device."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from .._results.reporting import reported
from .._results.solution import Solution, without_programs
from .._support.memory import machine_memory
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import worst_of_batch
from .._tracing.primitives.lifting import Lifted
from .._tracing.primitives.notices import ENSEMBLE_AXIS
from .._tracing.program import Program
from .._tracing.state import is_transformed
from .failures import Outcome, may_be_spoiled

AXIS = "members"
# Beyond either of these a larger batch is no faster.
_MOST_MEMBERS, _MOST_BYTES = 64, 2**30


class Mapping:
    """`member` is the function as it was traced for one."""

    def __init__(self, function: Callable[[Any], Any], inputs: Any, mesh: Mesh) -> None:
        self.mesh, self.alone = mesh, mesh.devices.tolist() == jax.devices()[:1]
        self.function: Callable[[Any], Any]
        self.function = function if self.alone else functools.partial(_for_any_device, function)
        self._inputs = inputs
        if self.alone and not is_transformed():
            # Its Python numbers become arrays here, as within the loop over batches they could not.
            self.function = jax.device_put(Program(function, self._like(), free_numbers=True))
        self.member = self._traced(self._like())

    def largest_batch(self) -> int:
        room: float = _MOST_BYTES
        if not self.mesh.is_multi_process:  # those must all choose alike, whatever their machines
            room = min(room, machine_memory() / (4 * self.mesh.size))
        return max(1, min(_MOST_MEMBERS, int(room / max(1, self.member.peak_bytes))))

    def program(self, count: int, batch: int, isolates: bool = False) -> Program:
        """For a count of members that fills every device's batches.

        If it `isolates`, a batch in which one member may have spoiled others is done again singly.
        """
        on_one_device = functools.partial(self._on_one_device, batch, isolates)
        if self.alone:
            return Program(on_one_device, self._like(count))
        spread = PartitionSpec(AXIS)
        sharded = jax.shard_map(
            on_one_device, mesh=self.mesh, in_specs=(spread,), out_specs=spread, check_vma=False
        )
        return Program(sharded, self._like(count))

    def _on_one_device(self, batch: int, isolates: bool, share: Any) -> Outcome:
        # What was traced outside `shard_map` cannot be run within it.
        member = self.member if self.alone else self._traced(jax.tree.map(_first, share))
        together = jax.vmap(lambda one: Outcome(*reported(member, one)), axis_name=ENSEMBLE_AXIS)

        def isolating(members: Any) -> Outcome:
            found = together(members)
            is_due = worst_of_batch(may_be_spoiled(found, batch).astype(int)) > 0
            return lax.cond(is_due, lambda: _in_turns(together, members, 1), lambda: found)

        return _in_turns(isolating if isolates else together, share, batch)

    def _traced(self, example: Any) -> Lifted:
        return Lifted(self.function, example, within_rules=False)

    def _like(self, *count: int) -> Any:
        return jax.tree.map(
            lambda leaf: jax.ShapeDtypeStruct((*count, *leaf.shape[1:]), leaf.dtype), self._inputs
        )


@dataclasses.dataclass(frozen=True)
class Plan:
    """Each device takes `batches` batches of `batch` members, which are as even as can be."""

    count: int
    devices: int
    most: int

    @property
    def batches(self) -> int:
        return max(1, -(-self.count // (self.devices * self.most)))

    @property
    def batch(self) -> int:
        return max(1, -(-self.count // (self.devices * self.batches)))


def padded(inputs: Any, start: int, size: int, count: int) -> Any:
    """So many members from `start`, with the last of all in place of those beyond it."""
    chosen = np.minimum(np.arange(start, start + size), count - 1)
    return jax.tree.map(lambda leaf: leaf[chosen], inputs)


def _in_turns(batched: Callable[[Any], Outcome], members: Any, batch: int) -> Outcome:
    if len(jax.tree.leaves(members)[0]) == batch:
        return batched(members)
    stacked = jax.tree.map(
        lambda leaf: leaf.reshape(len(leaf) // batch, batch, *leaf.shape[1:]), members
    )
    # Without the checkpoint, a gradient would keep the intermediate values of every batch.
    found = lax.map(jax.checkpoint(batched, prevent_cse=False), stacked)
    return jax.tree.map(lambda leaf: lax.collapse(leaf, 0, 2), found)


def _first(leaf: jax.Array) -> jax.Array:
    return leaf[0]


def _for_any_device(function: Callable[[Any], Any], member: Any) -> Any:
    """A function that was traced within `shard_map` cannot be run outside it."""

    def is_solution(node: Any) -> bool:
        return isinstance(node, Solution)

    return jax.tree.map(
        lambda node: without_programs(node) if is_solution(node) else node,
        function(member),
        is_leaf=is_solution,
    )


def on_every_process(tree: Any, mesh: Mesh) -> Any:
    return _gathered(tree, mesh) if mesh.is_multi_process else tree


@compiled(static=["mesh"])
def _gathered(tree: Any, mesh: Mesh) -> Any:
    return lax.with_sharding_constraint(tree, NamedSharding(mesh, PartitionSpec()))
