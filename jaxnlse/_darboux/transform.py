"""The front doors of the Darboux transformation."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box, single_box
from .._model.equation import CUBIC, Equation
from .._results.solution import Solution
from .._support.checks import broadcast_shape, checking, namespace, real_array, whole_number
from .._support.memory import require_memory
from .._support.precision import promotes_like_numpy, result_dtype
from .bands import on_grid_in_bands
from .digits import in_many_digits
from .field import at_points, prepare
from .problem import Problem
from .rounding import checked, compiling_the_check
from .seeds import ZERO, PlaneWave, Seed


@promotes_like_numpy
def darboux(
    eigenvalues: Any,
    box: Box,
    *,
    seed: Seed = ZERO,
    x_shifts: Any = None,
    t_shifts: Any = None,
    multiplicities: Any = None,
    equation: Equation = CUBIC,
    digits: int | None = None,
    dtype: Any = None,
    check: bool = True,
) -> Solution:
    """The exact solution that adds a soliton or a breather to the seed for each eigenvalue.

    A `PrecisionWarning` gives the estimated error where rounding has spoiled the result, under
    `jit`, `vmap` and `grad` too.

    Args:
        eigenvalues: One, or up to 1024, all different and with Im λ > 0.
        box: Where to sample the solution, which need not be periodic.
        seed: `Zero()`, `PlaneWave()`, `Dnoidal(m)` or `Cnoidal(m)`.
        x_shifts: For each eigenvalue, the x at which it would peak on its own.
        t_shifts: The same in t.
        multiplicities: How many times each eigenvalue counts.
        equation: Any equation of the hierarchy.
        digits: Work with this many decimal digits, on python-flint and outside JAX. It serves
            the zero and plane-wave seeds. Too few are an error.
        dtype: `jnp.complex64` for a result in single precision.
        check: `False` drops the checks and warnings that run with the program, and so every call
            back to Python. What would have been an error there gives NaN.
    """
    with checking(check):
        box = single_box(box)
        problem = Problem(
            eigenvalues,
            seed=seed,
            x_shifts=x_shifts,
            t_shifts=t_shifts,
            multiplicities=multiplicities,
            equation=equation,
        )
        dtype = _fitting_dtype(dtype, (box.nx, box.nt), "lower nx or nt")
        x, t, provenance = box.x, box.t, problem.provenance()
        psi: Any
        if digits is None:
            with compiling_the_check(problem, box.nx * box.nt):
                psi = on_grid_in_bands(prepare(problem), x, t)
            psi = checked(problem, psi, x[:, None], t)
        else:
            psi, provenance["digits"] = in_many_digits(problem, x[:, None], t, digits), int(digits)
    return Solution(jnp.asarray(psi, dtype), box, equation, provenance)


@promotes_like_numpy
def darboux_at(
    eigenvalues: Any,
    x: Any,
    t: Any,
    *,
    seed: Seed = ZERO,
    x_shifts: Any = None,
    t_shifts: Any = None,
    multiplicities: Any = None,
    equation: Equation = CUBIC,
    digits: int | None = None,
    dtype: Any = None,
    check: bool = True,
) -> jax.Array:
    """The field of `darboux` at `x` and `t`, which broadcast.

    `darboux_at(eigenvalues, box.x[0], box.t)` is an input for `solve`.
    """
    with checking(check):
        problem = Problem(
            eigenvalues,
            seed=seed,
            x_shifts=x_shifts,
            t_shifts=t_shifts,
            multiplicities=multiplicities,
            equation=equation,
        )
        x, t = real_array(x, "x"), real_array(t, "t")
        shape = broadcast_shape({"x": x, "t": t})
        dtype = _fitting_dtype(dtype, shape, "ask for fewer points at a time")
        if digits is not None:
            return jnp.asarray(in_many_digits(problem, x, t, digits), dtype)
        points = (namespace(axis).broadcast_to(axis, shape).ravel() for axis in (x, t))
        psi = at_points(prepare(problem), *points).reshape(shape)
        return checked(problem, psi, x, t).astype(dtype)


def rogue_wave(
    order: int,
    box: Box,
    *,
    equation: Equation = CUBIC,
    digits: int | None = None,
    dtype: Any = None,
    check: bool = True,
) -> Solution:
    """λ = i, `order` times, on the plane wave. It peaks at the origin, 2·order + 1 high."""
    return darboux(
        1j,
        box,
        seed=PlaneWave(),
        multiplicities=[whole_number(order, "order", 1)],
        equation=equation,
        digits=digits,
        dtype=dtype,
        check=check,
    )


def _fitting_dtype(dtype: Any, shape: tuple[int, ...], way_out: str) -> np.dtype:
    require_memory(16 * math.prod(shape), f"a field of shape {shape}", way_out)
    return result_dtype(dtype)
