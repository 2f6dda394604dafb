"""An ensemble under `jit`, `vmap` or `grad`, where it is one program."""

from typing import Any

import jax
import jax.numpy as jnp

from .._support.checks import as_constant, failing_as_nan
from .._tracing.compiling.compiled import compiled
from .._tracing.primitives.straight_through import straight_through
from .._tracing.program import Program
from .batches import Mapping, Plan, on_every_process, padded
from .failures import Outcome


def run_at_once(mapping: Mapping, plan: Plan, inputs: Any) -> Outcome:
    size, member = plan.devices * plan.batch * plan.batches, mapping.member
    together = isolating = mapping.program(size, plan.batch)
    # In a fit, a NaN only tells the line search to go back, and then no member is wanted.
    if plan.batch > 1 and member.joins_members and not failing_as_nan.value:
        isolating = mapping.program(size, plan.batch, isolates=True)
    is_plain = isolating is together and not member.can_fail
    members = padded(inputs, 0, size, plan.count)
    found = _run(together, None if is_plain else isolating, members, plan.count)
    return on_every_process(found, mapping.mesh)


@compiled(static=["count"])
def _run(together: Program, isolating: Program | None, members: Any, count: int) -> Outcome:
    found = together(members) if isolating is None else _past_failures(together, isolating, members)
    return jax.tree.map(lambda leaf: leaf[:count], found)


def _past_failures(together: Program, isolating: Program, members: Any) -> Outcome:
    """A failed member would put NaN into the gradient of all that the members share.

    So derivatives come from a second run, in which a whole member takes its place. Where none is
    taken, XLA drops that run.
    """
    found = as_constant(isolating)(as_constant(members))
    failed = found.failed

    def unless_failed(leaf: jax.Array, otherwise: Any) -> jax.Array:
        return jnp.where(jnp.expand_dims(failed, range(1, leaf.ndim)), otherwise, leaf)

    stand_ins = jax.tree.map(lambda leaf: unless_failed(leaf, leaf[failed.argmin()][None]), members)
    again = jax.tree.map(
        lambda leaf: unless_failed(leaf, as_constant(leaf)), together(stand_ins).result
    )
    return found._replace(result=straight_through(found.result, again))
