"""What the loop needs of a way to choose steps.

A run goes in blocks of equal steps, which share their propagators and may pass several rows.
Lengths are in rows, so a choice serves a backward run and a traced `x_range` alike.
"""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import equinox as eqx
import jax

from ..._model.box import Box
from ..._native.stepping.binding import Schedule
from ..stepping import Stepping

_T = TypeVar("_T")


class Block(NamedTuple):
    size: jax.Array  # of a step, in rows
    steps: jax.Array  # fewer are taken if the run ends first
    to_row: jax.Array  # steps until the next row
    per_row: jax.Array  # steps in each row after that
    smallest_error: jax.Array  # of a step, that is worth measuring


class Walked(NamedTuple):
    """How a block went."""

    start: jax.Array  # in rows from the first
    psi: jax.Array  # at its end
    steps: jax.Array
    row: jax.Array  # the last that was reached
    to_row: jax.Array
    error: jax.Array | None  # of its worst step, as a share of the field; None if not measured
    latest_error: jax.Array | None  # the same of its last steps, if the method knows it


class StepsTaken(eqx.Module):
    """The steps from one row through `rows` more, which can be taken again."""

    rows: eqx.AbstractVar[int]

    @abc.abstractmethod
    def part(self, first: Any, rows: int) -> "StepsTaken":
        """Those from the row `first`, which may be traced."""

    @abc.abstractmethod
    def replay(
        self, stepping: Stepping, psi0: jax.Array, read: Callable[..., Any]
    ) -> tuple[jax.Array, Any]:
        """The last field and `read` of each row after the first, in pure JAX."""

    @abc.abstractmethod
    def schedule(self) -> Schedule:
        """For the kernel."""

    def if_all_known(self, result: _T) -> _T:
        """`result`, unless some of the steps were not recorded."""
        return result


class StepControl(eqx.Module):
    """Its `state` is whatever it must remember between blocks. A batch shares one."""

    needs_errors: eqx.AbstractClassVar[bool]

    @abc.abstractmethod
    def begin(self, stepping: Stepping, psi0: jax.Array, rows: int) -> Any:
        """The first state."""

    @abc.abstractmethod
    def plan(self, state: Any, stepping: Stepping, rows: int) -> Block:
        """The next block."""

    @abc.abstractmethod
    def adapt(
        self, state: Any, block: Block, walked: Walked, stepping: Stepping, rows: int
    ) -> tuple[Any, Any]:
        """The new state, and whether the block is kept."""

    def can_go_on(self, state: Any) -> Any:
        return True

    @abc.abstractmethod
    def taken(self, state: Any, rows: int) -> "StepsTaken":
        """The steps of a run that is over, for its derivatives."""

    def summary(self, state: Any) -> Any:
        """What `conclude` needs of the last state."""
        return None

    @abc.abstractmethod
    def conclude(self, result: _T, summary: Any, box: Box) -> tuple[_T, dict[str, Any]]:
        """`result`, unless the run fell short, and what a solution records of its steps."""

    @abc.abstractmethod
    def progress(self, state: Any, row: int, rows: int) -> tuple[int, int, str]:
        """For a progress bar: how much is done, out of how much, and in what unit."""
