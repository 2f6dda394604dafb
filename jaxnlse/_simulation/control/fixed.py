"""Steps of one length, from `dx` or `substeps`."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._native.stepping.binding import Schedule
from ..._space.box import Box, row_spacing
from ..._support.checks import positive_scalar, whole_number
from ..._tracing.loops import checkpointed_scan
from ..._tracing.state import is_traced
from ..stepping import Stepping
from .control import Block, StepControl, StepsTaken, Walked

DEFAULT_DX = 1e-3
MAX_STEPS = 10**10
# The checks redo one step of each block, at the cost of about five.
BLOCK = 512
# An error that matters if a hundred thousand steps make it.
_SMALLEST_ERROR = 1e-9
# The backward pass keeps about this many fields for each FFT pair of a step.
_FIELDS_PER_PAIR = 3


class FixedSteps(StepControl):
    """Its state is the number of steps until the next row, and the last row that was reached."""

    substeps: int
    needs_errors: ClassVar[bool] = False

    def begin(self, stepping: Stepping, psi0: jax.Array, rows: int) -> Any:
        return jnp.array(self.substeps, int), jnp.array(0, int)

    def plan(self, state: Any, stepping: Stepping, rows: int) -> tuple[Any, Block]:
        (to_row, row), substeps = state[:2], jnp.array(self.substeps, int)
        size, smallest = 1 / substeps.astype(float), jnp.array(_SMALLEST_ERROR, float)
        start = jnp.maximum(row + 1 - to_row * size, row)
        return state, Block(start, size, jnp.array(BLOCK, int), to_row, substeps, smallest)

    def adapt(
        self, state: Any, block: Block, walked: Walked, stepping: Stepping, rows: int
    ) -> tuple[Any, bool]:
        return (walked.to_row, walked.row), True

    def taken(self, state: Any, rows: int) -> StepsTaken:
        return EvenSteps(self.substeps, rows)

    def provenance(self, summary: None, box: Box) -> dict[str, Any]:
        steps = {"substeps": self.substeps, "steps": self.substeps * (box.nx - 1)}
        return steps | {"dx": row_spacing(box) / self.substeps}

    def longest_block(self, stepping: Stepping) -> int:
        return BLOCK

    def extent(self, rows: int) -> tuple[int, str]:
        return rows * self.substeps, "steps"

    def done(self, state: Any, row: jax.Array, rows: int) -> jax.Array:
        return (row + 1.0) * self.substeps - state[0]


class EvenSteps(StepsTaken):
    substeps: int = eqx.field(static=True)
    rows: int = eqx.field(static=True)

    def part(self, first: Any, rows: int) -> "EvenSteps":
        return EvenSteps(self.substeps, rows)

    def replay(
        self, stepping: Stepping, psi0: jax.Array, read: Callable[..., Any], order: int = 2
    ) -> tuple[jax.Array, Any]:
        integrator, rows = stepping.pure(stepping.spacing / self.substeps), self.rows
        # At this interval the checkpoints weigh as much as one interval's intermediate values.
        fields_a_step = _FIELDS_PER_PAIR * stepping.method.fft_pairs(stepping.equation)
        interval = max(1, math.isqrt(rows * self.substeps // fields_a_step))

        def step(state: jax.Array) -> tuple[jax.Array, None]:
            return integrator.step(state), None

        def next_row(state: jax.Array) -> tuple[jax.Array, Any]:
            state, _ = checkpointed_scan(step, state, self.substeps, interval)
            return state, read(integrator.leave(state))

        # Checkpoints go inside a row or around a few rows; both at once would recompute twice.
        rows_apart = interval // self.substeps or rows
        state, seen = checkpointed_scan(next_row, integrator.enter(psi0), rows, rows_apart)
        return integrator.leave(state), seen

    def schedule(self) -> Schedule:
        bounds = self.substeps * jnp.arange(self.rows + 1)
        return Schedule(jnp.array([1 / self.substeps]), bounds[-1:], bounds)


def fixed_steps(box: Box, dx: Any, substeps: Any) -> FixedSteps:
    if substeps is None:
        substeps = _substeps_within(box, DEFAULT_DX if dx is None else dx)
    elif dx is None:
        substeps = whole_number(substeps, "substeps", 1)
    else:
        raise ValueError(
            "give dx or substeps, not both: dx is the largest step allowed, and substeps "
            "the number of steps between two rows"
        )
    if substeps * (box.nx - 1) > MAX_STEPS:
        raise ValueError(
            f"this run would take {substeps * (box.nx - 1):.3g} steps, and the limit is "
            f"{MAX_STEPS:.0e}; raise dx, or lower substeps, nx or the length of x_range. x and t "
            "are dimensionless: the manual's page on conventions scales laboratory units to them"
        )
    if substeps > (most := np.iinfo(jax.dtypes.canonicalize_dtype(int)).max):
        raise ValueError(
            f"in single precision JAX counts to {most}, too few for {substeps:.3g} steps between "
            "two rows; raise nx, or turn on jax_enable_x64"
        )
    return FixedSteps(int(substeps))


def _substeps_within(box: Box, dx: Any) -> float:
    dx = positive_scalar(dx, "dx", "to run backward, give the box a descending x_range")
    if is_traced(dx, box.x_range):
        raise ValueError(
            f"dx cannot set the number of steps while {'dx' if is_traced(dx) else 'x_range'} is "
            "traced; pass substeps, the number of steps between two rows, or rtol instead"
        )
    # A ratio that rounding has pushed just past an integer earns no extra step.
    ratio = abs(float(row_spacing(box))) / float(dx) * (1 - 1e-9)
    return max(1, math.ceil(ratio)) if math.isfinite(ratio) else ratio
