"""What the loop needs of a check that follows a run."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from ..._space.space import FieldSpace
from ..._support.aliases import Array, Real
from ..._support.modules import QuickModule


class Sample(NamedTuple):
    """What is known of a block."""

    worst: Any  # the field from which a step errs most
    place: Real  # of that field, in rows from the first
    error: Real  # of the step from it, as a share of each component
    steps: Real
    start: Real  # the place where the block began
    last: Any = None  # the field at its end
    end: Any = None  # its place
    equation: Any = None  # from the place of the worst field on
    # Takes another field through the same steps, with any pump multiplied by a phasor.
    retrace: Callable[[jax.Array, complex], jax.Array] | None = None


class Monitor(QuickModule):
    """Each leaf has the axes of the members and components. Inside the loop it sees one member."""

    def toward_row(self, space: FieldSpace, row: Array | int, psi: Array) -> Self:
        """Take note of the field at `row`, or on the way there."""
        return self

    def after_block(self, space: FieldSpace, sample: Sample) -> Self:
        return self

    def first_trouble(self) -> Real:
        """The place, in rows, of the first thing that it may warn of; or infinity."""
        return np.float64(np.inf)

    def given_up(self, space: FieldSpace) -> Array | None:
        """Whether one member's later rows are to be NaN, and cost no steps. None if never."""
        return None
