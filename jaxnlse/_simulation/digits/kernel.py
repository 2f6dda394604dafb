"""A splitting's steps in the double-double kernel, called without JAX.

A field is complex, of shape (nt, 2): the high parts and the low ones.
"""

import ctypes
from fractions import Fraction
from typing import Any

import numpy as np

from ..._native import library
from ..._space.exact_grid import ExactGrid
from ..kernel.instructions import Listing
from ..methods.integrator import Worst
from ..schemes.recipes import Recipe
from .tables import PI, doubled_layout, pairs


class _Table(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_int64))

    @classmethod
    def of(cls, halves: Any, dtype: type = float) -> "_Table":
        """Both a double-double and an instruction are two of the array's entries."""
        array: np.ndarray = np.ascontiguousarray(halves, dtype)
        table = cls(array.ctypes.data, array.size // 2)
        table.kept_alive = array
        return table


class _Grid(ctypes.Structure):
    """As in grid.h."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("nt", "lanes")),
        *((name, _Table) for name in ("roots", "twiddles")),
    )


class _Job(ctypes.Structure):
    """As in doubled.h."""

    _fields_ = (
        ("grid", _Grid),
        ("steps", ctypes.c_int64),
        *((name, _Table) for name in ("program", "lengths", "weights", "propagators", "rates")),
    )


class DoubledSplitting:
    """The state is ahead of the field by the scheme's opening flow."""

    def __init__(
        self, recipe: Recipe, grid: ExactGrid, dx: Fraction, prune: Fraction, lanes: int
    ) -> None:
        nt, listing = grid.nt, Listing(recipe)
        step, self.stages = listing.step(), sum(len(branch.inner) for branch in recipe.branches)
        self._modes, *turns = doubled_layout(nt, lanes)
        self._turns = tuple(map(_Table.of, turns))
        self._grid = _Grid(nt, lanes, *self._turns)
        self._step, self._pruned_step, self._enter, self._leave = (
            _Table.of(instructions, np.int32)
            for instructions in (
                step,
                step + (listing.pruning() if prune else []),
                listing.ahead(1),
                listing.ahead(-1),
            )
        )
        lengths, spans, weights = listing.operands.values()
        indices = (self._modes + nt // 2) % nt - nt // 2
        slowest = (2 * PI / grid.width) ** 2 / 2
        rates = pairs([prune / nt])[0][:, None] * (indices % grid.n_periods != 0).reshape(
            -1, 1, lanes
        )
        tables = (
            pairs(dx * length for length in lengths),
            pairs(weights),
            [self._propagator(-dx * span * slowest, indices) for span in spans],
            rates,
        )
        self._tables = tuple(map(_Table.of, tables))

    def enter(self, psi: np.ndarray) -> np.ndarray:
        return self._run(self._enter, psi, 1)[0]

    def leave(self, state: np.ndarray) -> np.ndarray:
        return self._run(self._leave, state, 1)[0]

    def repeat(self, state: np.ndarray, steps: int) -> tuple[np.ndarray, Worst]:
        return self._run(self._pruned_step, state, steps)

    def advance_unpruned(self, psi: np.ndarray, steps: int) -> np.ndarray:
        return self.leave(self._run(self._step, self.enter(psi), steps)[0])

    def spectrum(self, psi: np.ndarray) -> np.ndarray:
        """The FFT in double precision, in which even the weakest modes have their digits."""
        parts = np.empty((len(self._modes) // self._grid.lanes, 2, self._grid.lanes))
        _call("jaxnlse_doubled_spectrum", self._grid, np.ascontiguousarray(psi), parts)
        spectrum = np.zeros(len(psi), complex)
        np.add.at(spectrum, self._modes, (parts[:, 0] + 1j * parts[:, 1]).ravel())  # spares are 0
        return spectrum

    def _propagator(self, rate: Fraction, indices: np.ndarray) -> np.ndarray:
        table, squares = np.empty(4 * len(indices)), indices.astype(float) ** 2
        _call("jaxnlse_doubled_propagator", self._grid, pairs([rate]), squares, table)
        return table

    def _run(self, program: _Table, state: np.ndarray, steps: int) -> tuple[np.ndarray, Worst]:
        job = _Job(self._grid, steps, program, *self._tables)
        state = np.ascontiguousarray(state)
        last, worst, notes = np.empty_like(state), np.empty_like(state), np.empty(2)
        _call("jaxnlse_doubled_steps", job, state, last, worst, notes)
        return last, Worst(worst, notes[0], int(notes[1]))


def _call(name: str, settings: ctypes.Structure, *arrays: np.ndarray) -> None:
    addresses = (ctypes.c_void_p(array.ctypes.data) for array in arrays)
    if fault := library.function(name)(ctypes.byref(settings), *addresses):
        raise RuntimeError(f"jaxnlse kernel: {fault.decode()}")
