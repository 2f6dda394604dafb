"""A fit's trial points. They are silent, and one that fails or would never end is NaN."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from .._support.aliases import PyTree
from .._support.checks import as_constant, failing_as_nan
from .._support.memory import machine_memory
from .._tracing.compiling.compiled import compiled
from .._tracing.compiling.naming import usable_cores
from .._tracing.primitives.lifting import has_notices
from .._tracing.primitives.limits import RunLimits, holds_a_run, limited
from .._tracing.program import Program
from .._tracing.reading.footprint import peak_bytes
from .._tracing.state import asking_for_limits, is_transformed
from .parameters import Parameters

# The start's steps are found to a factor of 4, so a trial may take 250 to 1000 times as many.
_STEPS, _TIMES_THE_START = [4.0**n for n in range(3, 16)], 250


@contextlib.contextmanager
def as_a_trial() -> Iterator[None]:
    """For tracing a user's function."""
    try:
        with failing_as_nan(True), asking_for_limits(True):
            yield
    except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError) as error:
        error.add_note(
            "A fit's function must be written in JAX: use jax.numpy in place of NumPy, math and "
            "SciPy, jnp.where in place of if, and .to_numpy() on a column from pandas."
        )
        raise


class Trials:
    """Calls of a traced function. The first is at the start, and its steps limit those of the rest.

    They are counted only once a trial has failed under the lowest limit that there could be.
    """

    def __init__(self, traced: Program, run: Callable[..., PyTree] | None = None) -> None:
        self._run = functools.partial(run or _within_limits, jax.device_put(traced))
        self._start: PyTree = None
        self._limit, self._gaps = _TIMES_THE_START * _STEPS[0], 0
        self._is_counted = not holds_a_run(traced.recipe.jaxpr)

    def __call__(self, argument: PyTree, rtol: float = 0.0) -> PyTree:
        """No run need be closer than `rtol`."""
        if self._start is None:
            found, self._gaps = self._tried(argument, np.inf)
            self._start = argument
            return found
        found, lost = self._tried(argument, self._limit, rtol)
        if lost <= self._gaps or self._is_counted:
            return found
        # A run gives up as soon as it sees that it would pass its limit, so low ones cost little.
        enough = (steps for steps in _STEPS if self._tried(self._start, steps)[1] <= self._gaps)
        self._limit, self._is_counted = _TIMES_THE_START * next(enough, np.inf), True
        return self(argument, rtol)

    def _tried(self, argument: PyTree, limit: float, rtol: float = 0.0) -> tuple[PyTree, int]:
        """With how many of its numbers are NaN."""
        found = as_constant(self._run(argument, RunLimits(limit, rtol)))
        return found, sum(np.isnan(leaf).sum() for leaf in jax.tree.leaves(found))


def room_for(traced: Program) -> float:
    """How many calls of it may hold their memory at once."""
    return machine_memory() / 4 / max(peak_bytes(traced.recipe.jaxpr), 1)


def threads_for(traced: Program, members: int = 1) -> int:
    """Only a run leaves Python for long enough to gain from them."""
    most = usable_cores() if holds_a_run(traced.recipe.jaxpr) else 1
    return int(np.clip(room_for(traced) / members, 1, most))


def require_a_plain_call(name: str) -> None:
    if is_transformed():
        raise TypeError(f"{name} runs a loop in Python, so call it outside jit, vmap and grad")


@compiled
def _within_limits(program: Program, argument: PyTree, limits: RunLimits) -> PyTree:
    return limited(program, limits, argument)


def warn_of(
    function: Callable[[PyTree], Any], parameters: Parameters, vector: np.ndarray, traced: Program
) -> None:
    """Trial points are silent, but the answer must not be. `traced` holds the function."""

    def plain(reals: PyTree) -> Any:
        return function(parameters.as_given(reals))

    # A function that holds a run is taken to warn, since tracing a run's checks takes long.
    reals = parameters.reals(vector)
    if holds_a_run(traced.recipe.jaxpr) or has_notices(jax.make_jaxpr(plain)(reals).jaxpr):
        plain(reals)
