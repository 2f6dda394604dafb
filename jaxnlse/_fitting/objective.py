"""A loss and its gradient, as one compiled program that later fits find again."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._support.aliases import PyTree
from .._tracing.primitives.guided_gradient import value_and_guided_gradient
from .._tracing.program import Program
from .bounds import Bounds
from .parameters import Parameters
from .trials import Trials, as_a_trial, threads_for, warn_of


class Point(NamedTuple):
    vector: np.ndarray
    loss: float
    gradient: np.ndarray

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.loss) and np.isfinite(self.gradient).all())


class Objective:
    """The loss is traced for each fit, so it sees the current value of whatever it reads."""

    def __init__(
        self, loss: Callable[[PyTree], ArrayLike], parameters: Parameters, bounds: Bounds
    ) -> None:
        self._loss, self.parameters, self.bounds = loss, parameters, bounds
        start = parameters.reals(parameters.start)
        self._parts = jax.tree.map(np.zeros_like, start)
        self._program = Program(
            lambda argument: value_and_guided_gradient(self.traced, *argument),
            (start, self._parts),
            free_numbers=True,
        )
        self._trials, self.calls_at_once = Trials(self._program), threads_for(self._program)

    def first(self) -> Point:
        """At the user's start, which settles the guide's parts. At a minimum all would seem due."""
        point, parts = self._evaluated(self.parameters.start)
        if not point.finite:
            self._loss(self.parameters.at(point.vector))  # raises the reason, if it is bad input
        elif any(part.any() for part in jax.tree.leaves(parts)):
            self._parts = parts
            return self(point.vector)
        return point

    def __call__(self, vector: np.ndarray) -> Point:
        return self._evaluated(vector)[0]

    def warn_of(self, vector: np.ndarray) -> None:
        warn_of(self._loss, self.parameters, vector, self._program)

    def traced(self, reals: PyTree) -> jax.Array:
        """NaN where jaxnlse would refuse the point."""
        with as_a_trial():
            return _real_scalar(self._loss(self.parameters.as_given(reals)))

    @np.errstate(all="ignore")
    def _evaluated(self, vector: np.ndarray) -> tuple[Point, PyTree]:
        vector = self.bounds.clipped(vector.astype(self.parameters.dtype).astype(float))
        loss, gradient, parts = self._trials((self.parameters.reals(vector), self._parts))
        return Point(vector, float(loss), self.parameters.vector(gradient)), parts


def _real_scalar(value: Any) -> jax.Array:
    if not eqx.is_array_like(value):
        raise TypeError(f"loss must return a real scalar, got {type(value).__name__}")
    if jnp.shape(value) or jnp.iscomplexobj(value):
        raise ValueError(
            f"loss must return a real scalar, got {jnp.result_type(value)} of shape "
            f"{jnp.shape(value)}; reduce it, as in jnp.mean(abs(difference) ** 2)"
        )
    return jnp.asarray(value, dtype=float)
