"""One function over many inputs: batched, and sharded over every device."""

import math
import operator
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from ._results.solution import Solution, without_programs
from ._support.aliases import PyTree
from ._support.checks import function_argument, refuse_masked, show, whole_number
from ._support.memory import bytes_of, require_memory
from ._support.progress import progress_bar
from ._support.threads import awaited
from ._tracing.lifting import with_notices_lifted
from ._tracing.notices import ENSEMBLE_AXIS
from ._tracing.program import Program
from ._tracing.state import is_transformed

DEFAULT_BATCH = 64
_AXIS = "members"


def ensemble(
    function: Callable[[PyTree], PyTree],
    inputs: PyTree,
    *,
    batch_size: int | None = None,
    mesh: Mesh | None = None,
    progress: bool = False,
) -> PyTree:
    """`jax.vmap(function)(inputs)`, with memory for one batch at a time and on every device.

    Under `jax.distributed`, every process passes the same inputs and gets the whole result.

    Args:
        function: Takes one member's input and returns a pytree of arrays. It is traced on every
            call, and compiled again only if that trace has changed.
        inputs: A pytree of arrays, whose leading axes count the members.
        batch_size: The most members that a device works on at once; 64 by default.
        mesh: The devices to use. The default is all of them.
        progress: Draw a bar, and let Ctrl-C stop the run. The current batch ends unseen.

    Returns:
        What `function` returns, with a leading axis for the members.

    Example:
        >>> print(nl.ensemble(lambda nu: abs(nl.exact.soliton(0, 0, nu)), np.array([0.5, 1])))
        [1. 2.]
    """
    function_argument(function, "function", "lambda psi0: solve(psi0, box).psi[-1]")
    inputs, count = _members(inputs)
    most = DEFAULT_BATCH if batch_size is None else whole_number(batch_size, "batch_size", 1)
    mesh = _flat_mesh(mesh)
    batches = max(1, math.ceil(count / (mesh.size * most)))
    batch = max(1, math.ceil(count / (mesh.size * batches)))
    shown = progress and not is_transformed()
    at_once = mesh.size * batch * (1 if shown else batches)

    sample = jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct((at_once, *leaf.shape[1:]), leaf.dtype), inputs
    )
    program = Program(lambda members: _sharded(function, members, mesh, batch), sample)
    shapes, _ = program.shapes
    if count == 0:
        return jax.tree.map(lambda leaf: jnp.zeros((0, *leaf.shape[1:]), leaf.dtype), shapes)
    require_memory(
        bytes_of(shapes) // at_once * count,
        f"the results of {count} members",
        "have function return less, for instance with observe",
    )

    pieces = []
    with progress_bar(count, "members", shown) as bar:
        for start in range(0, count, at_once):
            stop = min(start + at_once, count)
            padded = np.minimum(np.arange(start, start + at_once), count - 1)
            members = jax.tree.map(operator.itemgetter(padded), inputs)
            # If one device fails, gathering would leave the others waiting for it for ever.
            # Waiting here first raises the failure instead.
            results = awaited(_run, program, members, interruptible=shown)
            pieces.append(_gathered(results, stop - start, mesh))
            bar.update(stop - start)
    if len(pieces) > 1:
        pieces = [jax.tree.map(lambda *parts: jnp.concatenate(parts), *pieces)]
    results, announcements = pieces[0]
    for announcement in announcements:
        results = announcement.before(results)
    return results


def _members(inputs: Any) -> tuple[Any, int]:
    for leaf in jax.tree.leaves(inputs):
        refuse_masked(leaf, "inputs")
    if isinstance(inputs, range) or (
        isinstance(inputs, list) and all(isinstance(item, int | float | complex) for item in inputs)
    ):
        inputs = np.asarray(inputs)
    shapes = [getattr(leaf, "shape", ()) for leaf in jax.tree.leaves(inputs)]
    if len({shape[:1] for shape in shapes}) != 1 or not shapes[0]:
        raise ValueError(
            f"inputs must be arrays with one leading length, the number of members, got shapes "
            f"{show(shapes)}; let function close over what the members share"
        )
    return inputs, shapes[0][0]


def _flat_mesh(mesh: Any) -> Mesh:
    if mesh is not None and not isinstance(mesh, Mesh):
        raise TypeError(
            f"mesh must be a jax.sharding.Mesh, such as Mesh(jax.devices(), 'members'), "
            f"got {show(mesh)}"
        )
    return Mesh(np.array(jax.devices()) if mesh is None else mesh.devices.ravel(), _AXIS)


@eqx.filter_jit
def _run(program: Program, members: Any) -> Any:
    return program(members)


def _sharded(function: Callable[[Any], Any], inputs: Any, mesh: Mesh, batch: int) -> Any:
    """The results, and the alerts, which are given later so that they can count all the members."""
    alone = mesh.devices.tolist() == jax.devices()[:1]
    own = function if alone else lambda member: _for_any_device(function(member))
    batched = jax.vmap(lambda member: with_notices_lifted(own, member), axis_name=ENSEMBLE_AXIS)

    def on_one_device(share: Any) -> Any:
        if len(jax.tree.leaves(share)[0]) == batch:
            return batched(share)
        stacked = jax.tree.map(
            lambda leaf: leaf.reshape(len(leaf) // batch, batch, *leaf.shape[1:]), share
        )
        # Without the checkpoint, a gradient would keep the intermediate values of every batch.
        one_batch = jax.checkpoint(batched, prevent_cse=False)
        return jax.tree.map(
            lambda leaf: jax.lax.collapse(leaf, 0, 2), jax.lax.map(one_batch, stacked)
        )

    if alone:
        return on_one_device(inputs)
    spread = PartitionSpec(_AXIS)
    return jax.shard_map(
        on_one_device, mesh=mesh, in_specs=(spread,), out_specs=spread, check_vma=False
    )(inputs)


def _for_any_device(result: Any) -> Any:
    """A function that was traced within `shard_map` cannot be run outside it."""

    def is_solution(node: Any) -> bool:
        return isinstance(node, Solution)

    return jax.tree.map(
        lambda node: without_programs(node) if is_solution(node) else node,
        result,
        is_leaf=is_solution,
    )


@eqx.filter_jit
def _gathered(results: Any, count: int, mesh: Mesh) -> Any:
    """Without the padding, and whole on every process."""
    results = jax.tree.map(lambda leaf: leaf[:count], results)
    if mesh.is_multi_process:
        return jax.lax.with_sharding_constraint(results, NamedSharding(mesh, PartitionSpec()))
    return results
