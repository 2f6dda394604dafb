"""The one call into the stepping kernel. pass.h says what each of its tasks takes and gives."""

import dataclasses
import enum
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._support.modules import QuickModule
from ..._tracing.loops import ready_for_loop
from ..layout import layout, tables_of_axes
from ..library import STEP

ADAMS_ORDER = 8
# The spectrum, the past values of N, their weights, and those of it and of the correction.
_KEPT_BY_ADAMS = 2 * ADAMS_ORDER + 3

# These have the same numbers as in pass.h.
LONGEST_BLOCK, DEGREE, GAINS_ROOM, MOST_COMPONENTS, MOST_VALUES = 1200, 7, 8, 16, 64
Task = enum.IntEnum("Task", "TABULATE ADVANCE JVP VJP", start=0)
Kind = enum.IntEnum("Kind", "SPLITTING ETDRK4 ADAMS", start=0)
Part = enum.IntFlag(
    "Part",
    "ENERGIES LOSS POTENTIAL PUMP SHOCK DELAY GAINS GENERALIZED COUPLING SATURABLE FRAME TWIST",
)


class Schedule(NamedTuple):
    """The steps that a run took. They are counted from 0, and come in blocks of equal ones."""

    sizes: Any  # of each block's steps, in rows
    ends: Any  # the step that follows each block
    bounds: Any  # the step that follows each row

    @classmethod
    def between(cls, first: Any, last: Any) -> "Schedule":
        """Steps that are each a row long."""
        bounds = jnp.array([first, last], int)
        return cls(np.ones(1), bounds[1:], bounds)


class Results(NamedTuple):
    """Their lengths, or the flat arrays themselves."""

    result: Any = 0
    worst: Any = 0
    numbers: Any = 0
    memory: Any = 0


class Kernel(QuickModule):
    """A method and an equation, laid out for the kernel."""

    program: jax.Array
    constants: jax.Array
    coefficients: jax.Array
    nt: int = eqx.field(static=True)
    lanes: int = eqx.field(static=True)
    kind: int = eqx.field(static=True)
    parts: int = eqx.field(static=True)
    stride: int = eqx.field(static=True)
    substeps: Any
    changing: int = eqx.field(static=True, default=0)
    window: jax.Array | None = None
    components: int = eqx.field(static=True, default=0)
    formula: jax.Array | None = None
    axes: tuple[int, ...] = eqx.field(static=True, default=())  # the sizes, if there are several

    @property
    def table_size(self) -> int:
        """Of what `advance` takes as its table."""
        if self.axes:
            return 0
        spectra = {
            Kind.SPLITTING: len(self.constants) * (2 if self.parts & Part.POTENTIAL else 1),
            Kind.ETDRK4: 0,
            Kind.ADAMS: _KEPT_BY_ADAMS,
        }
        return (
            2
            * len(layout(self.nt, self.lanes).modes)
            * spectra[Kind(self.kind)]
            * max(self.components, 1)
        )

    def _tables_of_the_grid(self) -> tuple[np.ndarray, ...]:
        """The roots, the twiddles and the sizes of any axes."""
        if not self.axes:
            return *layout(self.nt, self.lanes)[1:], np.zeros(0, np.int64)
        sizes, roots = tables_of_axes(self.axes)
        return roots, np.zeros(0), sizes

    def after(self, rows: Any) -> Self:
        """For steps that begin so much farther on."""
        if self.window is None:
            return self
        return dataclasses.replace(self, window=self.window.at[0].add(rows * self.window[1]))

    def call(
        self,
        task: Task,
        schedule: Schedule,
        lengths: Results,
        fields: jax.Array | None = None,
        direction: jax.Array | None = None,
        table: jax.Array | None = None,
        carried: jax.Array | None = None,
    ) -> Results:
        """Any `memory` is written over the table, and the tangents of a block over `carried`."""

        def flat(array: jax.Array | None, kind: type) -> Any:
            return np.zeros(0, kind) if array is None else array.ravel()

        operands = [self.program, self.constants, self.coefficients, flat(self.window, float)]
        operands += (flat(self.formula, np.int32), jnp.asarray(self.substeps, int).ravel())
        operands += (*self._tables_of_the_grid(), *schedule)
        operands += (
            *(flat(own, complex) for own in (fields, direction, carried)),
            flat(table, float),
        )
        aliases = {len(operands) - 1: 3} if lengths.memory else {}
        aliases |= {len(operands) - 2: 0} if task == Task.JVP and carried is not None else {}
        kinds = zip(lengths, (complex, complex, float, float), strict=True)
        settings = {"nt": self.nt, "lanes": self.lanes, "task": task, "method": self.kind}
        settings |= {"parts": self.parts, "stride": self.stride}
        settings |= {"changing": self.changing, "components": self.components}
        outputs = jax.ffi.ffi_call(
            STEP,
            [jax.ShapeDtypeStruct((length,), kind) for length, kind in kinds],
            vmap_method="expand_dims",
            input_output_aliases=aliases,
        )(*operands, **{name: np.int64(value) for name, value in settings.items()})
        return Results(*ready_for_loop(outputs, operands))
