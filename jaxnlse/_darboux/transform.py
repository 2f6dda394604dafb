"""The front doors of the Darboux transformation."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike

from .._model.equation import CUBIC, Equation
from .._results.solution import Solution, precise_solution
from .._space.box import Box, exact_grid, periodic_line
from .._support.aliases import Backend, Numbers, Precise
from .._support.checks import broadcast_shape, checking, namespace, real_array, whole_number
from .._support.memory import require_memory
from .._support.numerics.digits import words_for
from .._support.numerics.rationals import rounded
from .._support.precision import result_dtype
from .._tracing.promotion import entry_point
from .backends import chosen_backend
from .digits import Given, in_many_digits, served_digits
from .problem import Problem
from .rounding import checked, make_check_ready
from .seeds import ZERO, PlaneWave, Seed


@entry_point
def darboux(
    eigenvalues: Precise,
    box: Box,
    *,
    seed: Seed = ZERO,
    x_shifts: Precise | None = None,
    t_shifts: Precise | None = None,
    multiplicities: Numbers | None = None,
    equation: Equation = CUBIC,
    digits: int | None = None,
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    check: bool = True,
) -> Solution:
    """The exact solution that adds a soliton or a breather to the seed for each eigenvalue.

    Args:
        eigenvalues: One, or up to 1024, all different and with Im λ > 0.
        box: Where to sample the solution, which need not be periodic.
        seed: `Zero()`, `PlaneWave()`, `Dnoidal(m)` or `Cnoidal(m)`.
        x_shifts: For each eigenvalue, the x at which it would peak on its own.
        t_shifts: For each eigenvalue, the t at which it would peak on its own.
        multiplicities: How many times each eigenvalue counts.
        equation: Any equation of the hierarchy.
        digits: Work with this many decimal digits, on python-flint and outside JAX. It serves
            the zero and plane-wave seeds. Too few are an error. The eigenvalues and shifts may
            then have more digits than a float, and `precise` holds the result's.
        dtype: `jnp.complex64` for a result in single precision.
        backend: `"auto"` uses the compiled kernel on the zero seed, `"jax"` never does, and
            `"native"` insists on it. Derivatives are taken in pure JAX.
        check: `False` drops the checks and warnings that run with the program, and so every call
            back to Python. What would have been an error there gives NaN.

    Returns:
        A solution whose `psi` has shape (nx, nt).

    Warns:
        PrecisionWarning: Rounding has spoiled the result. It gives the estimated error, under
            `jit`, `vmap` and `grad` too.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> print(f"{abs(nl.darboux([0.9j, 0.6j], box).psi).max():.3f}")
        3.000
    """
    with checking(check):
        box, given = (
            periodic_line(box, "the Darboux transformation"),
            Given(eigenvalues, x_shifts, t_shifts),
        )
        problem = _problem(
            given, digits, seed=seed, multiplicities=multiplicities, equation=equation
        )
        dtype = _fitting_dtype(dtype, (box.nx, box.nt), "lower nx or nt")
        if digits is not None:
            return _precise_solution(problem, given, box, digits, dtype, equation)
        x, t, chosen = box.x, box.t, chosen_backend(backend, problem)
        make_check_ready(problem, box.nx * box.nt, chosen)
        psi = chosen.on_grid(problem, x, t)
        psi = checked(problem, psi, x[:, None], t, chosen)
    return Solution(jnp.asarray(psi, dtype), box, equation, problem.provenance())


@entry_point
def darboux_at(
    eigenvalues: Precise,
    x: Precise,
    t: Precise,
    *,
    seed: Seed = ZERO,
    x_shifts: Precise | None = None,
    t_shifts: Precise | None = None,
    multiplicities: Numbers | None = None,
    equation: Equation = CUBIC,
    digits: int | None = None,
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    check: bool = True,
) -> jax.Array:
    """The field of `darboux` at `x` and `t`, which broadcast.

    `darboux_at(eigenvalues, box.x[0], box.t)` is an input for `solve`.

    Args:
        eigenvalues: As for `darboux`, like all but the next two.
        x: Distances.
        t: Transverse places.
        seed: The background.
        x_shifts: For each eigenvalue, the x at which it would peak on its own.
        t_shifts: For each eigenvalue, the t at which it would peak on its own.
        multiplicities: How many times each eigenvalue counts.
        equation: Any equation of the hierarchy.
        digits: Work with this many decimal digits.
        dtype: `jnp.complex64` for a result in single precision.
        backend: Whether to use the compiled kernel.
        check: `False` drops the checks and warnings that run with the program.

    Returns:
        ψ, in the shape to which `x` and `t` broadcast.

    Warns:
        PrecisionWarning: As for `darboux`.

    Example:
        >>> print(abs(nl.darboux_at([0.5j], 0, np.array([0, 1]))).round(3))
        [1.    0.648]
    """
    with checking(check):
        given, points = Given(eigenvalues, x_shifts, t_shifts), (x, t)
        problem = _problem(
            given, digits, seed=seed, multiplicities=multiplicities, equation=equation
        )
        if digits is not None:
            x, t = rounded(x, "x"), rounded(t, "t")
        x, t = real_array(x, "x"), real_array(t, "t")
        shape = broadcast_shape({"x": x, "t": t})
        dtype = _fitting_dtype(dtype, shape, "ask for fewer points at a time")
        if digits is not None:
            digits = served_digits(digits, problem, points)
            words = in_many_digits(problem, given, lambda _: points, digits)
            return jnp.asarray(words[..., 0], dtype)
        flat_x, flat_t = (namespace(axis).broadcast_to(axis, shape).ravel() for axis in (x, t))
        chosen = chosen_backend(backend, problem)
        psi = chosen.at_points(problem, flat_x, flat_t).reshape(shape)
        return checked(problem, psi, x, t, chosen).astype(dtype)


@entry_point
def rogue_wave(
    order: int,
    box: Box,
    *,
    equation: Equation = CUBIC,
    digits: int | None = None,
    dtype: DTypeLike | None = None,
    check: bool = True,
) -> Solution:
    """The rational solution that has λ = i, `order` times, on the plane wave.

    It peaks at the origin, where it is 2·order + 1 high.

    Args:
        order: 1 is Peregrine's breather.
        box: Where to sample it. This and the rest are as for `darboux`.
        equation: Any equation of the hierarchy.
        digits: Work with this many decimal digits.
        dtype: `jnp.complex64` for a result in single precision.
        check: `False` drops the checks and warnings that run with the program.

    Returns:
        A solution whose `psi` has shape (nx, nt).

    Warns:
        PrecisionWarning: As for `darboux`.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> print(f"{abs(nl.rogue_wave(2, box).psi).max():.3f}")
        5.000
    """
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


def _problem(given: Given, digits: Any, **settings: Any) -> Problem:
    numbers = given._asdict()
    if digits is not None:
        numbers = {
            name: value if value is None else rounded(value, name)
            for name, value in numbers.items()
        }
    return Problem(**numbers, **settings)


def _precise_solution(
    problem: Problem, given: Given, box: Box, digits: Any, dtype: np.dtype, equation: Equation
) -> Solution:
    digits, grid = served_digits(digits, problem, box), exact_grid(box)
    _fitting_dtype(dtype, (box.nx, box.nt, words_for(digits)), "lower nx, nt or digits")
    words = in_many_digits(problem, given, lambda n: (grid.x(n)[:, None], grid.t(n)), digits)
    return precise_solution(words, dtype, box, equation, problem.provenance() | {"digits": digits})


def _fitting_dtype(dtype: Any, shape: tuple[int, ...], way_out: str) -> np.dtype:
    require_memory(16 * math.prod(shape), f"a field of shape {shape}", way_out)
    return result_dtype(dtype)
