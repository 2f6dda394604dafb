"""A loss and its gradient, as one compiled program that later fits find again."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from .._support.aliases import PyTree
from .._support.checks import as_constant, failing_as_nan
from .._tracing.compiling.compiled import compiled
from .._tracing.jaxprs import every_line
from .._tracing.primitives.custom_derivative import derivative_p
from .._tracing.primitives.guided_gradient import value_and_guided_gradient
from .._tracing.primitives.lifting import has_notices
from .._tracing.program import Program
from .parameters import Parameters


class Point(NamedTuple):
    vector: np.ndarray
    loss: float
    gradient: np.ndarray
    slope: float  # the gradient's length

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.loss) and np.isfinite(self.slope))


class Objective:
    """The loss is traced for each fit, so it sees the current value of whatever it reads."""

    def __init__(self, loss: Callable[[PyTree], ArrayLike], parameters: Parameters) -> None:
        self._loss, self.parameters = loss, parameters
        start = parameters.reals(parameters.start)
        self._parts, self._is_first = jax.tree.map(np.zeros_like, start), True
        both = Program(
            lambda argument: value_and_guided_gradient(self.traced, *argument),
            (start, self._parts),
            free_numbers=True,
        )
        self._program = jax.device_put(both)

    def may_warn(self) -> bool:
        """A loss that holds a run is taken to, since tracing a run's checks takes long."""
        lines = every_line(self._program.recipe.jaxpr.eqns)
        if any(line.primitive is derivative_p for line in lines):
            return True
        parameters = self.parameters
        traced = jax.make_jaxpr(lambda reals: self._loss(parameters.as_given(reals)))
        return has_notices(traced(parameters.reals(parameters.start)).jaxpr)

    def __call__(self, vector: np.ndarray) -> Point:
        parameters = self.parameters
        with np.errstate(all="ignore"):
            vector = vector.astype(parameters.dtype).astype(float)
            loss, gradient = self._evaluated(parameters.reals(vector))
            gradient = parameters.vector(gradient)
            return Point(vector, float(loss), gradient, float(np.linalg.norm(gradient)))

    def _evaluated(self, reals: PyTree) -> tuple[Any, PyTree]:
        """The first point settles the guide's parts. Near a minimum, all numbers would seem due."""
        # If the program has failed, waiting for it raises the error.
        loss, gradient, parts = as_constant(run(self._program, (reals, self._parts)))
        is_first, self._is_first = self._is_first, False
        if is_first and any(part.any() for part in jax.tree.leaves(parts)):
            self._parts = parts
            return self._evaluated(reals)
        return loss, gradient

    def traced(self, reals: PyTree) -> jax.Array:
        """NaN where jaxnlse would refuse the point."""
        with failing_as_nan(True):
            return _real_scalar(self._loss(self.parameters.as_given(reals)))


@compiled
def run(program: Program, argument: PyTree) -> PyTree:
    return program(argument)


def _real_scalar(value: Any) -> jax.Array:
    if not eqx.is_array_like(value):
        raise TypeError(f"loss must return a real scalar, got {type(value).__name__}")
    if jnp.shape(value) or jnp.iscomplexobj(value):
        raise ValueError(
            f"loss must return a real scalar, got {jnp.result_type(value)} of shape "
            f"{jnp.shape(value)}; reduce it, as in jnp.mean(abs(difference) ** 2)"
        )
    return jnp.asarray(value, dtype=float)
