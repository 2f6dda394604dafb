"""Residuals and their Jacobian at a trial point, by autodiff or from runs side by side.

A tangent through a run costs two to six more runs. But the members of a batch take the same steps,
so their differences are free of the noise that chosen steps would bring, and cost one run each.
"""

import abc
import copy
import functools
from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import numpy as np

from .._tracing.compiling.compiled import compiled
from .._tracing.primitives.limits import RunLimits, holds_a_run, limited
from .._tracing.program import Program
from .bounds import Bounds
from .trials import Trials, room_for, threads_for

# A difference is taken over this share of a parameter's size.
_STEP = 1e-7
_ROUGH_RTOL = 1e-3
_MOST_RUNS, _MOST_TANGENTS = 8, 32  # in one call
# For a parameter of no known size: the first difference, and the most by which the next may differ.
_FIRST_TRY, _MOST_CHANGE, _MOST_TRIES = 1e-9, 1e8, 8


class Trial(NamedTuple):
    values: np.ndarray  # all the function's, flat and real
    # A row for each free parameter. Most of it may still have to be computed.
    slopes: Callable[[], np.ndarray]


class Jacobian(abc.ABC):
    accuracy: float  # below this share of its largest singular value, one may be an error

    def __init__(self, values: Program, bounds: Bounds, most: int) -> None:
        self.bounds, self.free = bounds, np.flatnonzero(bounds.are_free)
        self._dtype = values.argument_types[0].dtype
        calls = -(-len(self.free) // int(np.clip(room_for(values) - 1, 1, most)))
        self._at_once = -(-len(self.free) // calls)
        self.calls_at_once = threads_for(values, self._at_once + 1)

    @abc.abstractmethod
    def __call__(self, vector: np.ndarray, sizes: np.ndarray) -> Trial:
        """`sizes` are those of the free parameters."""

    def _in_batches(
        self, call: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], moves: np.ndarray
    ) -> Trial:
        """`call` gives the values, and their change for each of some rows of parameters."""

        def batch(first: int) -> tuple[np.ndarray, np.ndarray]:
            chosen = np.arange(first, min(first + self._at_once, len(moves)))
            rows = np.zeros((self._at_once, len(self.bounds.low)))
            rows[chosen - first, self.free[chosen]] = moves[chosen]
            values, changes = call(rows)
            with np.errstate(all="ignore"):
                slopes = changes[: len(chosen)] / moves[chosen, None]
            return values, np.where(moves[chosen, None] == 0, 0, slopes)

        values, slopes = batch(0)
        later = range(self._at_once, len(moves), self._at_once)
        return Trial(values, lambda: np.concatenate([slopes, *(batch(k)[1] for k in later)]))


class Tangents(Jacobian):
    def __init__(
        self, function: Callable[[jax.Array], jax.Array], values: Program, bounds: Bounds
    ) -> None:
        super().__init__(values, bounds, _MOST_TANGENTS)

        def along(argument: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            vector, rows = argument
            jvp = jax.vmap(lambda row: jax.jvp(function, (vector,), (row,)), out_axes=(None, 0))
            return jvp(rows)

        rows = np.zeros((self._at_once, len(bounds.low)), self._dtype)
        self._trials = Trials(Program(along, (rows[0], rows), free_numbers=True))
        # A run's derivatives are right only to some times its rtol.
        self.accuracy = max(
            np.finfo(self._dtype).eps ** 0.58, 1e-5 * holds_a_run(values.recipe.jaxpr)
        )

    def __call__(self, vector: np.ndarray, sizes: np.ndarray) -> Trial:
        def call(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            argument = vector.astype(self._dtype), rows.astype(self._dtype)
            values, changes = self._trials(argument)
            return values.astype(float), changes.astype(float)

        # In single precision, the slope in a tiny parameter would overflow for a move of 1.
        return self._in_batches(call, np.where(sizes > 0, sizes, 1))


class Differences(Jacobian):
    accuracy, _rtol = 1e-4, 0.0

    def __init__(self, values: Program, bounds: Bounds) -> None:
        super().__init__(values, bounds, _MOST_RUNS - 1)
        self._trials = Trials(values, _each)

    def __call__(self, vector: np.ndarray, sizes: np.ndarray) -> Trial:
        return self._over(vector, self._moves(vector, _STEP * sizes))

    def roughly(self) -> Self:
        """With runs that are only close enough to tell one valley from another."""
        rough = copy.copy(self)
        rough._rtol = _ROUGH_RTOL
        return rough

    def other_way(self, vector: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Slopes from other moves, and the share of their excess by which the first ones err."""
        first = self._moves(vector, _STEP * sizes)
        here, (low, high) = vector[self.free], (end[self.free] for end in self.bounds)
        second = np.where((low <= here - first) & (here - first <= high), -first, first / 2)
        second = (here + second) - here
        return self._over(vector, second).slopes(), first / (second - first)

    @np.errstate(all="ignore")
    def sizes_for(
        self,
        vector: np.ndarray,
        sizes: np.ndarray,
        weighted: Callable[[np.ndarray], np.ndarray],
        aim: float,
    ) -> np.ndarray:
        """In place of each 0, the move that changes the `weighted` values so much, if any does."""
        is_open, tried = sizes == 0, np.where(sizes > 0, sizes, _FIRST_TRY / _STEP)
        for _ in range(_MOST_TRIES):
            effects = tried * np.linalg.norm(weighted(self(vector, tried).slopes()), axis=1)
            factors = np.clip(np.nan_to_num(aim / effects), 1 / _MOST_CHANGE, _MOST_CHANGE)
            tried = np.where(is_open, factors * tried, tried)
            is_open &= ~((factors > 1e-4) & (factors < 1e5))  # clear of saturation and of rounding
            if not is_open.any():
                break
        return np.where(is_open, 0, tried)

    def _moves(self, vector: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Of at most those lengths, within the bounds, and such that adding them is exact."""
        here, (low, high) = vector[self.free], (end[self.free] for end in self.bounds)
        lengths = np.minimum(lengths, (high - low) / 4)
        return np.where(here + lengths <= high, here + lengths, here - lengths) - here

    def _over(self, vector: np.ndarray, moves: np.ndarray) -> Trial:
        def call(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values = self._trials(np.vstack([vector, vector + rows]), self._rtol)
            with np.errstate(all="ignore"):
                return values[0], values[1:] - values[0]

        return self._in_batches(call, moves)


@compiled
def _each(program: Program, vectors: jax.Array, limits: RunLimits) -> jax.Array:
    return jax.vmap(functools.partial(limited, program, limits))(vectors)
