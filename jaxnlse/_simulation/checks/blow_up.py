"""Noticing a run that has blown up, and saying where."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.box import Box
from ..._support.checks import failing_if, is_traced
from ..._support.elementary import power

ADVICE = "dx must shrink (or substeps grow) for a field this strong"


def norm_of(psi: jax.Array) -> jax.Array:
    return jnp.sum(power(jax.lax.stop_gradient(psi)), axis=-1)


def is_bounded(psi: jax.Array, initial_norm: jax.Array) -> jax.Array:
    """Every equation here conserves the norm, so one that doubles is lost, however finite."""
    norm = norm_of(psi)
    return jnp.isfinite(norm) & (norm <= 2 * initial_norm + jnp.finfo(norm.dtype).tiny * 1e8)


def require_bounded(result: Any, bounded: jax.Array, box: Box) -> Any:
    """`bounded` has shape (..., nx − 1): one flag for each row after the first."""
    ends = None if is_traced(box.x_range) else (float(box.x_range[0]), float(box.x_range[1]))
    messages: Any = _Messages(ends, box.nx)
    if is_traced(bounded):
        rows = jnp.all(bounded.reshape(-1, bounded.shape[-1]), axis=0)
        row = jnp.where(jnp.all(rows), 0, jnp.argmin(rows) + 1)
        return failing_if(result, row > 0, row, messages)
    lost = np.argwhere(~np.asarray(bounded))
    if len(lost):
        *member, before = lost[np.argmin(lost[:, -1])].tolist()
        raise ValueError((f"in member {member}, " if member else "") + messages[before + 1])
    return result


@dataclasses.dataclass(frozen=True)
class _Messages:
    """The message for each row, written only when it is needed."""

    x_range: tuple[float, float] | None
    nx: int

    def __getitem__(self, row: int) -> str:
        if self.x_range is None:
            place = f"row {row} of {self.nx}, at x = box.x[{row}]"
        else:
            first, last = self.x_range
            place = f"x = {first + (last - first) * row / (self.nx - 1):.6g}"
        return f"the run blew up by {place}, where its norm had doubled or was not finite; {ADVICE}"
