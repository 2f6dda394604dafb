"""An ensemble in a plain call: the same batches, a few at a time.

Between two pieces, Python can draw a bar, stop at a failure, or do a spoiled piece again. What is
finished is kept in NumPy, so that after Ctrl-C it can be had while XLA is still busy.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._support.checks import as_constant
from .._support.progress import progress_bar
from .._tracing.compiling.compiled import compiled
from .._tracing.lifting import Outcome
from .._tracing.program import Program
from .._tracing.releases import keys_of
from .batches import Mapping, Plan, on_every_process, padded
from .failures import may_be_spoiled

# Each costs about a millisecond.
_MOST_PIECES = 256


class RunInPieces:
    def __init__(self, mapping: Mapping, plan: Plan) -> None:
        self.mapping, self.plan = mapping, plan
        self.size = plan.devices * plan.batch * -(-plan.batches // _MOST_PIECES)
        self.together = mapping.program(self.size, plan.batch)
        self.singly: Program | None = None
        like = jax.eval_shape(_without_keys, self.together.shapes)
        self.store = jax.tree.map(
            lambda leaf: np.empty((plan.count, *leaf.shape[1:]), leaf.dtype), like
        )
        self.finished = 0

    def to_the_end(self, inputs: Any, shown: bool, stops: bool) -> np.ndarray:
        """The failures of the members that have been run. If it `stops`, the first is the last."""
        count = self.plan.count
        with progress_bar(count, "members", shown) as bar:
            for start in range(0, count, self.size):
                stop = min(start + self.size, count)
                found = self._piece(padded(inputs, start, self.size, count))
                for whole, part in zip(*map(jax.tree.leaves, (self.store, found)), strict=True):
                    whole[start:stop] = part[: stop - start]
                if stops and (failed := np.flatnonzero(found.failure[:, 0])).size:
                    self.finished = start + failed[0]
                    return self.store.failure[: self.finished + 1]
                self.finished = stop
                bar.update(stop - start)
        return self.store.failure

    def so_far(self) -> Outcome:
        def restored(like: Any, whole: np.ndarray) -> jax.Array:
            part = jax.device_put(whole[: self.finished])
            return keys_of(part, like.dtype) if _is_key(like) else part

        result = jax.tree.map(restored, self.together.shapes.result, self.store.result)
        return self.store._replace(result=result)

    def _piece(self, members: Any) -> Outcome:
        found, batch = self._finished(self.together, members), self.plan.batch
        if batch > 1 and self.mapping.member.joins_members and may_be_spoiled(found, batch):
            self.singly = self.singly or self.mapping.program(self.size, 1)
            return self._finished(self.singly, members)
        return found

    def _finished(self, program: Program, members: Any) -> Outcome:
        # If one device fails, gathering would leave the others waiting for it for ever. Waiting
        # here first raises the failure instead.
        found = jax.block_until_ready(_run(program, members))
        return as_constant(on_every_process(found, self.mapping.mesh))


@compiled
def _run(program: Program, members: Any) -> Outcome:
    return _without_keys(program(members))


def _without_keys(tree: Any) -> Any:
    """NumPy can hold only the bits of a random key."""
    return jax.tree.map(lambda leaf: jax.random.key_data(leaf) if _is_key(leaf) else leaf, tree)


def _is_key(leaf: Any) -> bool:
    return jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)
