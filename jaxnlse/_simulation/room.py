"""Refusing a run that this machine cannot hold, before anything as large as a field is made."""

import math
from typing import Any

from .._space.box import Box, grid_of
from .._support.memory import machine_memory, require_memory
from .._support.precision import is_single

# The fewest fields that a run works with, beside what it keeps.
_WORKING_FIELDS = 8
_OBSERVE = "observe(lambda psi: jnp.abs(psi).max(), psi0, box)"


def require_room(psi0: Any, box: Box, dtype: Any, keeps_rows: bool) -> None:
    shape, grid = getattr(psi0, "shape", ()), grid_of(box)
    shape = tuple(shape) if tuple(shape[-len(grid) :]) == grid else grid
    field = math.prod(shape) * (8 if is_single(dtype) else 16)
    if _WORKING_FIELDS * field > machine_memory():
        raise ValueError(
            f"a run from psi0 of shape {shape} works with {_WORKING_FIELDS} such fields or more, "
            f"of {field / 1e9:,.1f} GB each, but this process may use "
            f"{machine_memory() / 1e9:,.1f} GB of memory; lower nt, or take fewer members at a "
            "time with ensemble"
        )
    if keeps_rows:
        require_room_for_rows(field, shape, box)


def require_room_for_rows(row: int, shape: tuple[int, ...], box: Box) -> None:
    """`row` is the bytes that are kept at each x, of a psi0 of that shape."""
    # With a fifth to spare, for the run itself and for whatever else the machine is doing.
    most = min(0.4 * machine_memory() / max(row, 1), box.nx)
    fewer = f"lower nx to {max(2, int(most))} or less, or " * (most >= 2)
    require_memory(
        row * box.nx,
        f"the result, {box.nx} rows for psi0 of shape {shape},",
        f"{fewer}keep less of each row, as with {_OBSERVE}, or fewer members with ensemble",
    )
