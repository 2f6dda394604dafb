"""The one call into the stepping kernel. buffers.h says what each of its tasks takes and gives."""

import dataclasses
import enum
import math
from typing import NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._support.aliases import Array
from ..._support.modules import QuickModule
from ..._tracing.loops import ready_for_loop
from ..layout import layout, tables_of_grid
from ..library import STEP

ADAMS_ORDER = 8
# The spectrum, the past values of N, their weights, and those of it and of the correction.
_KEPT_BY_ADAMS = 2 * ADAMS_ORDER + 3

# These have the same numbers as in pass.h.
LONGEST_BLOCK, DEGREE, GAINS_ROOM, MOST_COMPONENTS, MOST_VALUES = 1200, 7, 8, 16, 64
Task = enum.IntEnum("Task", "TABULATE ADVANCE JVP VJP", start=0)
Walker = enum.IntEnum("Walker", "SPLITTING ETDRK4 ADAMS COUPLED GRID", start=0)
Part = enum.IntFlag(
    "Part",
    "ENERGIES LOSS POTENTIAL PUMP SHOCK DELAY GAINS GENERALIZED COUPLING SATURABLE FRAME TWIST",
)
# In the same order as in buffers.h.
_FIELDS = (
    *("first", "last", "rows", "first_tangent", "last_tangent", "tangents"),
    *("first_cotangent", "last_cotangent", "cotangents", "worst"),
)
BUFFERS = (
    *_FIELDS,
    *("notes", "flows", "history", "corrections", "slopes", "gradient", "coefficients"),
    *("constants", "frequencies", "window", "sizes", "roots", "twiddles", "wall_turns"),
    *("ends", "bounds", "substeps", "prunes", "axes", "boundaries"),
    *("program", "monomials", "formula", "mirrors"),
)


class Schedule(NamedTuple):
    """The steps that a run took. They are counted from 0, and come in blocks of equal ones."""

    sizes: Array  # of each block's steps, in rows
    ends: Array  # the step that follows each block
    bounds: Array  # the step that follows each row

    @classmethod
    def between(cls, first: Array | int, last: Array | int) -> "Schedule":
        """Steps that are each a row long."""
        bounds = jnp.array([first, last], int)
        return cls(np.ones(1), bounds[1:], bounds)


class Kernel(QuickModule):
    """A method and an equation, laid out for the kernel."""

    tables: dict[str, Array]  # by the names of their buffers
    walker: Walker = eqx.field(static=True)
    lanes: int = eqx.field(static=True)
    grid: tuple[int, ...] = eqx.field(static=True)
    boundaries: tuple[str, ...] = eqx.field(static=True)
    components: tuple[int, ...] = eqx.field(static=True, default=())  # their axis, if there is one
    parts: int = eqx.field(static=True, default=0)
    changing: int = eqx.field(static=True, default=0)  # those of the parts that change along x
    stride: int = eqx.field(static=True, default=1)

    @property
    def coefficients(self) -> Array:
        return self.tables["coefficients"]

    def like(self, name: str, rows: int = 0) -> jax.ShapeDtypeStruct:
        """The shape and the type of a buffer that a call can be asked for."""
        if name in _FIELDS:
            each = (rows,) if name in ("rows", "tangents") else ()
            return jax.ShapeDtypeStruct((*each, *self.components, *self.grid), complex)
        if name in ("flows", "history"):
            spectra = _KEPT_BY_ADAMS if name == "history" else self._count_of_flows()
            places = len(layout(*self.grid, self.lanes).modes)
            return jax.ShapeDtypeStruct((2 * places * spectra,), float)
        shapes = {"notes": (2,), "corrections": (), "gradient": self.coefficients.shape}
        return jax.ShapeDtypeStruct(shapes[name], float)

    def _count_of_flows(self) -> int:
        kinds = 2 if self.parts & Part.POTENTIAL else 1
        return math.prod(self.components) * kinds * len(self.tables["constants"])

    def after(self, rows: Array | int) -> Self:
        """For steps that begin so much farther on."""
        if (window := self.tables.get("window")) is None:
            return self
        window = jnp.asarray(window).at[0].add(rows * window[1])
        return dataclasses.replace(self, tables=self.tables | {"window": window})

    def settings(self) -> dict[str, int]:
        sizes = {"nt": math.prod(self.grid), "lanes": self.lanes, "walker": self.walker}
        parts = {"parts": self.parts, "changing": self.changing}
        return sizes | parts | {"components": math.prod(self.components), "stride": self.stride}

    def all_tables(self, schedule: Schedule) -> dict[str, Array]:
        of_grid = tables_of_grid(self.grid, self.boundaries, self.lanes)
        return {**self.tables, **of_grid, **schedule._asdict()}

    def call(
        self, task: Task, schedule: Schedule, *wanted: str, **given: Array | None
    ) -> list[jax.Array]:
        """The `wanted` buffers. One that is also `given` is written in place, in its own shape."""
        tables = self.all_tables(schedule)
        tables |= {name: buffer for name, buffer in given.items() if buffer is not None}
        inputs, outputs = sorted(tables, key=BUFFERS.index), sorted(wanted, key=BUFFERS.index)
        operands = [tables[name].ravel() for name in inputs]
        likes = {name: self.like(name, len(schedule.bounds)) for name in outputs}
        attributes = self.settings() | {
            "task": task,
            "given": _bits(inputs),
            "wanted": _bits(outputs),
        }
        flat = jax.ffi.ffi_call(
            STEP,
            [jax.ShapeDtypeStruct((like.size,), like.dtype) for like in likes.values()],
            vmap_method="expand_dims",
            input_output_aliases={
                inputs.index(name): outputs.index(name) for name in outputs if name in tables
            },
        )(*operands, **{name: np.int64(value) for name, value in attributes.items()})
        found = dict(zip(outputs, ready_for_loop(flat, operands), strict=True))
        return [found[name].reshape(tables.get(name, likes[name]).shape) for name in wanted]


def _bits(names: list[str]) -> int:
    return sum(1 << BUFFERS.index(name) for name in names)
