"""An ensemble in a plain call: the same batches, a few at a time.

A spoiled piece is done again singly. What is finished is kept in NumPy, so that after Ctrl-C it can
be had while XLA is still busy.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._support.alerts import after
from .._support.checks import as_constant
from .._support.pieces import Work
from .._tracing.compiling.compiled import compiled
from .._tracing.program import Program
from .._tracing.releases import keys_of
from .batches import Mapping, Plan, on_every_process, padded
from .failures import Outcome, may_be_spoiled, of_the_whole

# Each costs about a millisecond.
_MOST_PIECES = 256


class MembersInPieces(Work):
    """Its pieces have one size, as they share a program. If it `raises`, a failure is the last."""

    def __init__(self, mapping: Mapping, plan: Plan, inputs: Any, raises: bool) -> None:
        self.mapping, self.plan, self.inputs, self.raises = mapping, plan, inputs, raises
        self.extent = plan.count, "members"
        self.size = plan.devices * plan.batch * -(-plan.batches // _MOST_PIECES)
        self.together = mapping.program(self.size, plan.batch)
        self.singly: Program | None = None
        like = jax.eval_shape(_without_keys, self.together.shapes)
        self.store = jax.tree.map(
            lambda leaf: np.empty((plan.count, *leaf.shape[1:]), leaf.dtype), like
        )

    def piece(self, size: int) -> Outcome:
        members, batch = padded(self.inputs, self.done, self.size, self.plan.count), self.plan.batch
        found = self._finished(self.together, members)
        if batch > 1 and self.mapping.member.joins_members and may_be_spoiled(found, batch):
            self.singly = self.singly or self.mapping.program(self.size, 1)
            return self._finished(self.singly, members)
        return found

    def keep(self, found: Outcome) -> int:
        count = min(self.size, self.plan.count - self.done)
        for whole, part in zip(*map(jax.tree.leaves, (self.store, found)), strict=True):
            whole[self.done : self.done + count] = part[:count]
        stops = self.raises and found.failed.any()
        self.done += int(found.failed.argmax()) if stops else count
        self.goes_on = self.done < self.plan.count and not stops
        return count

    def so_far(self) -> Any:
        def restored(like: Any, whole: np.ndarray) -> jax.Array:
            part = jax.device_put(whole[: self.done])
            return keys_of(part, like.dtype) if _is_key(like) else part

        return jax.tree.map(restored, self.together.shapes.result, self.store.result)

    def concluded(self) -> Any:
        """The members' warnings are given only now, so that they can count all the members."""
        report = jax.tree.map(lambda leaf: leaf[: self.done + 1], self.store.report)
        failures, warnings = of_the_whole(report, self.raises)
        return after(warnings, after(failures, self.so_far()))

    def _finished(self, program: Program, members: Any) -> Outcome:
        # If one device fails, gathering would leave the others waiting for it for ever. Waiting
        # here first raises the failure instead.
        found = jax.block_until_ready(_run(program, members))
        return as_constant(on_every_process(found, self.mapping.mesh))


@compiled(careful=True)
def _run(program: Program, members: Any) -> Outcome:
    return _without_keys(program(members))


def _without_keys(tree: Any) -> Any:
    """NumPy can hold only the bits of a random key."""
    return jax.tree.map(lambda leaf: jax.random.key_data(leaf) if _is_key(leaf) else leaf, tree)


def _is_key(leaf: Any) -> bool:
    return jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)
