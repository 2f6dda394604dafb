"""The kernel's twin of field.py, for the zero seed with no repeated eigenvalue."""

import math
from typing import Any

import jax
import numpy as np

from ..._native import library
from ..._support.aliases import Array
from ..._support.checks import namespace
from ..._support.numerics.elementary import horner
from ..._tracing.compiling.compiled import compiled
from ..problem import Problem
from ..recursion import is_pivoted
from ..seeds import Zero


def chosen_lanes(backend: Any, problem: Problem) -> int | None:
    """The width of the kernel's vectors, or None for pure JAX."""
    is_served = isinstance(problem.seed, Zero) and max(problem.multiplicities) == 1
    obstacle = None if is_served else "serves only the seed Zero(), with no repeated eigenvalue"
    return library.lanes_for(backend, problem, obstacle)


def solitons(problem: Problem, x: Array, t: Array, shape: tuple[int, ...], lanes: int) -> Any:
    """At flat `x` and `t`: on their grid if `shape` has two axes, and otherwise at their pairs."""
    pivoted = is_pivoted(problem, math.prod(shape))
    return _in_the_kernel(table_of(problem), x, t, shape, lanes, pivoted)


@np.errstate(all="ignore")  # the field then overflows too, which is reported
def table_of(problem: Problem) -> Array:
    """As `Soliton` in solitons.h. Concrete numbers stay in NumPy, so nothing is compiled."""
    problem = problem.by_descending_height()
    eigenvalues = problem.eigenvalues
    speeds = horner(problem.motion.polynomial, eigenvalues)
    parts = eigenvalues.real, eigenvalues.imag, speeds.real, speeds.imag
    return namespace(problem).stack([*parts, problem.x_shifts, problem.t_shifts], axis=1).ravel()


@compiled(static=["shape", "lanes", "pivoted"])
def _in_the_kernel(
    table: jax.Array, x: jax.Array, t: jax.Array, shape: tuple[int, ...], lanes: int, pivoted: bool
) -> jax.Array:
    field = jax.ShapeDtypeStruct((math.prod(shape),), complex)
    call = jax.ffi.ffi_call(library.SOLITONS, field, vmap_method="expand_dims")
    return call(table, x, t, lanes=np.int64(lanes), pivoted=pivoted).reshape(shape)
