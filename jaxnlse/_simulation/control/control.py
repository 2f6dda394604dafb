"""What the loop needs of a way to choose steps.

A run goes in blocks of equal steps, which share their propagators and may pass several rows.
Lengths are in rows, so a choice serves a backward run and a traced `x_range` alike.
"""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import equinox as eqx
import jax

from ..._native.stepping.binding import Schedule
from ..._space.box import Box
from ..._support.aliases import Real
from ..._support.modules import QuickModule
from ..._support.warnings import Origin
from ..._tracing.state import is_transformed
from ..stepping import Stepping
from ..wording import Wording

_T = TypeVar("_T")


class Block(NamedTuple):
    start: jax.Array  # in rows from the first
    size: jax.Array  # of a step, in rows
    steps: jax.Array  # fewer are taken if the run ends first
    to_row: jax.Array  # steps until the next row
    per_row: jax.Array  # steps in each row after that
    smallest_error: jax.Array  # of a step, that is worth measuring
    # The rest are for coefficients that vary.
    prunes: Any = True  # the first piece of a step that is cut does not
    is_rough: Any = False  # whether they are too rough for its interpolant
    slope_error: Any = 0.0  # if so, that of their derivatives' interpolant

    @property
    def span(self) -> jax.Array:
        return self.steps * self.size


class Walked(NamedTuple):
    """How a block went."""

    psi: jax.Array  # at its end
    steps: jax.Array
    row: jax.Array  # the last that was reached
    to_row: jax.Array
    error: jax.Array | None  # of its worst step, as a share of the field; None if not measured
    latest_error: jax.Array | None  # the error of its last steps, if the method knows it


class StepsTaken(eqx.Module):
    """The steps from one row through `rows` more, which can be taken again."""

    rows: eqx.AbstractVar[int]

    @abc.abstractmethod
    def part(self, first: Any, rows: int) -> "StepsTaken":
        """Those from the row `first`, which may be traced."""

    @abc.abstractmethod
    def replay(
        self, stepping: Stepping, psi0: jax.Array, read: Callable[..., Any], order: int = 2
    ) -> tuple[jax.Array, Any]:
        """The last field and `read` of each row after the first, in pure JAX.

        Derivatives in the place of a jump are right up to `order`.
        """

    @abc.abstractmethod
    def schedule(self) -> Schedule:
        """For the kernel."""

    def if_all_known(self, result: _T) -> _T:
        """`result`, unless some of the steps were not recorded."""
        return result


class Use(NamedTuple):
    """What a caller knows of how its run will be used."""

    in_band: bool = False  # as in `Accuracy`
    is_repeated: bool = False  # as one short part of a loop with many turns
    has_derivatives: bool = True  # False if it is traced only to be compiled
    weighs_grid: bool = False  # whether the provenance is to have a "grid_error"
    # Rows after the first for its program to have room for, so that it serves any fewer. The run
    # then has no derivatives, and if it is traced its result keeps the spare rows.
    room: int | None = None

    @property
    def may_be_differentiated(self) -> bool:
        return self.has_derivatives and is_transformed()


ONCE = Use()


class Accuracy(eqx.Module):
    rtol: Real
    rows: int = eqx.field(static=True)  # of the whole run
    origin: Origin | None = eqx.field(static=True)  # of a warning, if there may be one
    wording: Wording = eqx.field(static=True)
    # Whether the first row is known to move only within its own spectrum.
    in_band: bool = eqx.field(static=True)


class StepControl(QuickModule):
    """Its `state` is whatever it must remember between blocks. A batch shares one."""

    needs_errors: ClassVar[bool]

    @abc.abstractmethod
    def begin(self, stepping: Stepping, psi0: jax.Array, rows: int) -> Any:
        """The first state."""

    @abc.abstractmethod
    def plan(self, state: Any, stepping: Stepping, rows: int) -> tuple[Any, Block]:
        """The next block, after a state that has learned from looking ahead."""

    @abc.abstractmethod
    def adapt(
        self, state: Any, block: Block, walked: Walked, stepping: Stepping, rows: int
    ) -> tuple[Any, Any]:
        """The new state, and whether the block is kept."""

    def without_record(self) -> Self:
        """For a run that will have no derivatives, and so need not remember its steps."""
        return self

    def can_go_on(self, state: Any) -> Any:
        return True

    @abc.abstractmethod
    def taken(self, state: Any, rows: int) -> "StepsTaken":
        """The steps of a run that is over, for its derivatives."""

    def accuracy(self, rows: int) -> "Accuracy | None":
        """What is promised of the derivatives, if anything."""
        return None

    def summary(self, state: Any) -> Any:
        """What `conclude` and `provenance` need of the last state."""
        return None

    def last_good_row(self, state: Any, row: jax.Array) -> jax.Array:
        """Of a run that has reached `row`."""
        return row

    def conclude(self, result: _T, summary: Any, box: Box) -> _T:
        """`result`, unless the run fell short."""
        return result

    @abc.abstractmethod
    def provenance(self, summary: Any, box: Box) -> dict[str, Any]:
        """What a solution records of its steps."""

    @abc.abstractmethod
    def longest_block(self, stepping: Stepping) -> int:
        """In steps."""

    @abc.abstractmethod
    def extent(self, rows: int) -> tuple[int, str]:
        """For a progress bar: how much there is to do, and in what unit."""

    @abc.abstractmethod
    def done(self, state: Any, row: jax.Array, rows: int) -> jax.Array:
        """How much of that is done."""
