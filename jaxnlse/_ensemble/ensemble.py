"""The front door: `ensemble`."""

from collections.abc import Callable
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh

from .._support.alerts import after
from .._support.aliases import PyTree
from .._support.checks import function_argument, one_of, refuse_masked, show, whole_number
from .._support.memory import bytes_of, require_memory
from .._support.partial import keeping
from .._support.pieces import in_pieces
from .._tracing.promotion import entry_point
from .._tracing.state import is_transformed
from .batches import AXIS, Mapping, Plan
from .failures import of_the_whole
from .pieces import MembersInPieces
from .transformed import run_at_once


@entry_point
def ensemble(
    function: Callable[[PyTree], PyTree],
    inputs: PyTree,
    *,
    batch_size: int | None = None,
    mesh: Mesh | None = None,
    progress: bool = False,
    on_error: Literal["nan", "raise"] = "nan",
) -> PyTree:
    """`jax.vmap(function)(inputs)`, with memory for one batch at a time and on every device.

    Under `jax.distributed`, every process passes the same inputs and gets the whole result.

    Args:
        function: Takes one member's input and returns a pytree of arrays. It is traced on every
            call, and compiled again only if that trace has changed.
        inputs: A pytree of arrays, whose leading axes count the members.
        batch_size: The most members that a device works on at once. The default is 64, or as many
            as fit in about a gigabyte and in a quarter of the machine's memory.
        mesh: The devices to use. The default is all of them.
        progress: Draw a bar. It has no effect under a transformation.
        on_error: With `"nan"`, a member that fails is NaN, or 0 in whole numbers, and adds nothing
            to a derivative. The others are whole. With `"raise"`, the first such is an error.

    Returns:
        What `function` returns, with a leading axis for the members. If an error or Ctrl-C stops a
        plain call, the error's `partial` has the members so far.

    Warns:
        EnsembleWarning: Some members have failed.

    Example:
        >>> print(nl.ensemble(lambda nu: abs(nl.exact.soliton(0, 0, nu)), np.array([0.5, 1])))
        [1. 2.]
    """
    function_argument(function, "function", "lambda psi0: solve(psi0, box).psi[-1]")
    inputs, count = _members(inputs)
    most = None if batch_size is None else whole_number(batch_size, "batch_size", 1)
    raises = one_of(on_error, "on_error", ("nan", "raise")) == "raise"
    mapping = Mapping(function, inputs, _flat_mesh(mesh))
    shapes = mapping.member.shapes
    if count == 0:
        return jax.tree.map(lambda leaf: jnp.zeros((0, *leaf.shape), leaf.dtype), shapes)
    require_memory(
        bytes_of(shapes) * count,
        f"the results of {count} members",
        "have function return less, for instance with observe",
    )
    plan = Plan(count, mapping.mesh.size, most or mapping.largest_batch())
    if not is_transformed():
        members = MembersInPieces(mapping, plan, inputs, raises)
        with keeping(members.so_far):
            in_pieces(members, progress)
            return members.concluded()
    result, report = run_at_once(mapping, plan, inputs)
    failures, warnings = of_the_whole(report, raises)
    if not raises or mapping.mesh.size == 1:
        return after(warnings, after(failures, result))
    # Every device must raise, once they have shared all they need, or one would wait for ever.
    failures, result = jax.lax.optimization_barrier((failures, result))
    return after(warnings, after(failures, result, mapping.mesh))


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
    return Mesh(np.array(jax.devices()) if mesh is None else mesh.devices.ravel(), AXIS)
