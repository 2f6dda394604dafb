"""What the grid has cost a run: foretold by its monitor, and measured where that leaves doubt."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from .._model.terms.pump import Pump
from .._space.box import Box
from .._space.space import FAINTEST
from .._support.aliases import Array
from .._support.checks import as_constant, failing_as_nan
from .._support.members import replaced
from .._tracing.state import is_transformed
from .arguments import Choices
from .checks.aliasing import allowed_cost
from .control.fixed import FixedSteps
from .finer_grid import coarser_field, finer_box, finer_field, has_features_between_points
from .loop import Progress, Run

# The same problem, for a box with other sizes.
Regridded = Callable[[Box], Choices]

# Of a larger result, only the last row is compared.
_MOST_POINTS = 2**24
# A longer radius costs as much as a plane.
_MOST_RADII = 512


def grid_error(
    run: Run,
    psi0: jax.Array,
    end: Progress,
    choices: Choices,
    regridded: Regridded | None,
    observations: Callable[..., Any],
) -> Array:
    """As a share of each member's components.

    A compiled program cannot afford a second grid, and nor can a plane or a volume.
    """
    monitor, rtol = as_constant((end.monitors["aliasing"], getattr(run.control, "rtol", None)))
    likely, least = monitor.likely_error(rtol is None), monitor.least_error(rtol is None)
    if run.stepping.equation.has(Pump):  # a pumped field forgets its errors
        likely = least = 0 * likely
    space = run.stepping.equation.space
    is_cheap = space.is_a_line and (space.dimensions == 1 or space.size <= _MOST_RADII)
    if regridded is None or is_transformed() or not is_cheap:
        return likely
    is_in_doubt = (least < allowed_cost(rtol)) & (allowed_cost(rtol) < monitor.most_error())
    if not (is_in_doubt.any() or has_features_between_points(choices.equation, choices.box)):
        return likely
    members = len(space.members(psi0))
    has_rows = run.observer is None and end.seen.size <= _MOST_POINTS
    box = choices.box if has_rows else replaced(choices.box, nx=2)
    steps = {"dx": None, "substeps": None, "rtol": rtol}
    if isinstance(run.control, FixedSteps):
        steps["substeps"] = run.control.substeps * run.rows // (box.nx - 1)
    with failing_as_nan(True):
        try:
            finer = regridded(finer_box(box))
        except (TypeError, ValueError):  # its functions are known only on its own grid
            return likely
        start = finer_field(np.asarray(choices.as_given(psi0)), box)
        fine = observations(
            functools.partial(coarser_field, box=box), start, finer, False, **steps
        )[0]
    coarse = end.seen if has_rows else np.stack([psi0, end.psi], axis=members)
    fine = as_constant(fine).reshape(coarse.shape)
    measured = _apart(space.balanced(np.asarray(coarse)), space.balanced(fine), members)
    return np.where(np.isfinite(measured), measured, likely)


@np.errstate(all="ignore")
def _apart(coarse: Array, fine: Array, axis: int) -> np.ndarray:
    """In the worst of the rows along that axis. A field that fades keeps its largest size."""
    sizes = np.maximum.accumulate(np.linalg.norm(coarse, axis=-1), axis=axis)
    if coarse.ndim > axis + 2:  # a component may begin as 0
        sizes = np.maximum(sizes, FAINTEST * sizes.max(axis=-1, keepdims=True))
    gaps = np.linalg.norm(coarse - fine, axis=-1)
    return np.where(gaps == 0, 0, gaps / sizes).max(axis=axis)
