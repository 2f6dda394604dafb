"""A problem's field, in pure JAX or from the kernel."""

import dataclasses
from typing import Any

import jax

from .._support.aliases import Array
from .._support.checks import as_constant
from .._tracing.primitives.native_call import native_call
from .._tracing.state import is_staged, is_transformed
from .bands import on_grid_in_bands
from .field import at_few_points, at_points, on_grid, prepare
from .kernel.solitons import chosen_lanes, solitons
from .problem import Problem


class Backend:
    """Pure JAX. Points are flat `x` and `t` of one length."""

    def on_grid(self, problem: Problem, x: Array, t: Array) -> jax.Array:
        return on_grid_in_bands(prepare(problem), x, t)

    def at_points(self, problem: Problem, x: Array, t: Array) -> jax.Array:
        return at_points(prepare(problem), x, t)

    def values_at_points(self, problem: Problem, x: Array, t: Array) -> jax.Array:
        """As `at_points`, with no derivatives."""
        # Outside jit the program with derivatives is compiled already, and one without is not.
        problem = as_constant(problem) if is_staged() else problem
        return at_few_points(jax.lax.stop_gradient(prepare(problem)), x, t)

    def make_ready(self, problem: Problem, points: int) -> None:
        """Begin to compile the program for the values at that many points."""
        if not is_transformed():
            axis = jax.ShapeDtypeStruct((points,), jax.dtypes.canonicalize_dtype(float))
            at_few_points.make_ready(prepare.shapes(problem), axis, axis)


@dataclasses.dataclass(frozen=True)
class _Native(Backend):
    lanes: int

    def on_grid(self, problem: Problem, x: Array, t: Array) -> jax.Array:
        return self._call(problem, x, t, (len(x), len(t)))

    def at_points(self, problem: Problem, x: Array, t: Array) -> jax.Array:
        return self._call(problem, x, t, (len(t),))

    def values_at_points(self, problem: Problem, x: Array, t: Array) -> jax.Array:
        return self.at_points(as_constant(problem), x, t)

    def make_ready(self, problem: Problem, points: int) -> None:
        pass

    def _call(self, problem: Problem, x: Any, t: Any, shape: tuple[int, ...]) -> jax.Array:
        like = jax.ShapeDtypeStruct(shape, complex)
        return native_call(_plain, solitons, like, problem, x, t, shape=shape, lanes=self.lanes)


def chosen_backend(backend: Any, problem: Problem) -> Backend:
    lanes = chosen_lanes(backend, problem)
    return Backend() if lanes is None else _Native(lanes)


def _plain(problem: Problem, x: Any, t: Any, shape: tuple[int, ...], lanes: int) -> jax.Array:
    return (on_grid if len(shape) == 2 else at_points)(prepare(problem), x, t)
