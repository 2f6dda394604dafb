"""The front doors of simulation: `solve`, `observe` and `stepper`."""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._model.box import Box, row_spacing, single_box
from .._model.equation import CUBIC, AnyEquation
from .._results.solution import Solution
from .._support.captured import captured
from .._support.checks import (
    complex_array,
    function_argument,
    is_traced,
    is_transformed,
    real_scalar,
    require,
)
from .._support.memory import bytes_of, require_memory
from .checks.blow_up import ADVICE, is_bounded, norm_of, require_bounded
from .checks.resolution import warn_if_unresolved
from .method import Method, steps_per_row
from .rows import Health, Observer, for_members, integrator_of, run, run_in_pieces
from .schemes.scheme import Scheme

# The resolution check looks at as many rows as it can in this share of the run's time.
_CHECKS_SHARE, _SECONDS_TO_CHECK_A_POINT = 0.02, 1.5e-8


def solve(
    psi0: Any,
    box: Box,
    *,
    dx: float | None = None,
    substeps: int | None = None,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    prune: Any = 0,
    dtype: Any = None,
    backend: str = "auto",
    progress: bool = False,
) -> Solution:
    """Propagate a field along x, keeping a row at each of `box.x`.

    Outside JAX's transformations, a `ResolutionWarning` tells of a field that outgrows its grid.

    Args:
        psi0: The field at `box.x[0]`, shape (..., nt). Leading axes are an ensemble.
        box: The grid. The field is periodic across its width.
        dx: The largest step allowed, 1e-3 by default. It shrinks to divide the row spacing.
        substeps: Instead of `dx`, the steps between two rows. A traced `x_range` needs it.
        scheme: A name in `SCHEMES` or a `Scheme`. The default is `"T6A_BMs11"`, or `"ETDRK4"`,
            which is the only choice beyond the cubic equation.
        equation: What to solve.
        prune: β. After each step, every mode c that is no harmonic of the period is multiplied by
            exp(−β|c|), so its strength depends on the step.
        dtype: `jnp.complex64` for single precision.
        backend: `"auto"` uses the compiled kernel where it applies, `"jax"` never does, and
            `"native"` insists on it.
        progress: Draw a bar, and let Ctrl-C stop the run. It has no effect under a transformation.

    Returns:
        A solution whose `psi` has shape (..., nx, nt) and starts with `psi0`.
    """
    substeps = steps_per_row(single_box(box), dx, substeps)
    step = row_spacing(box) / substeps
    method = Method(
        box, step, scheme=scheme, equation=equation, prune=prune, dtype=dtype, backend=backend
    )
    psi, health = _observations(_whole_row, psi0, method, substeps, progress)
    if not is_traced(psi):
        _check_resolution(psi, health, method, substeps)
    return Solution(psi, box, equation, method.provenance() | {"substeps": substeps})


def observe(
    function: Observer,
    psi0: Any,
    box: Box,
    *,
    dx: float | None = None,
    substeps: int | None = None,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    prune: Any = 0,
    dtype: Any = None,
    backend: str = "auto",
    progress: bool = False,
) -> Any:
    """Run as `solve` does, but keep `function(row)` at each x instead of the field.

    `function` takes one member's row, shape (nt,), and returns an array or a pytree of them, each
    stacked as (..., nx, …). It is compiled, as under `jax.jit`: it must be pure, and passing the
    same function again reuses the compiled run.
    """
    function_argument(function, "function", "lambda row: jnp.abs(row).max()")
    substeps = steps_per_row(single_box(box), dx, substeps)
    step = row_spacing(box) / substeps
    method = Method(
        box, step, scheme=scheme, equation=equation, prune=prune, dtype=dtype, backend=backend
    )
    return _observations(captured(function), psi0, method, substeps, progress)[0]


def stepper(
    box: Box,
    dx: Any,
    *,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    prune: Any = 0,
    dtype: Any = None,
) -> Callable[[Any], jax.Array]:
    """One step as a pure function `psi -> psi` on shape (..., nt), for your own `lax.scan`.

    `dx` is the exact step. It may be traced, and a negative one steps backward. The box gives
    only the grid in t. The other arguments are those of `solve`.
    """
    dx = real_scalar(dx, "dx")
    dx = require(dx, dx != 0, "dx must not be 0", "a positive dx steps forward")
    method = Method(
        single_box(box),
        dx,
        scheme=scheme,
        equation=equation,
        prune=prune,
        dtype=dtype,
        backend="jax",
    )
    integrator = integrator_of(method)

    def step(psi: Any) -> jax.Array:
        stepped, bounded = _one_step(integrator, _initial_field(psi, "psi", method))
        return require(
            stepped, bounded, "the field must stay bounded, but the step blew up", ADVICE
        )

    return step


@jax.jit
def _one_step(integrator: Any, psi: jax.Array) -> tuple[jax.Array, jax.Array]:
    def member(row: jax.Array) -> jax.Array:
        return integrator.leave(integrator.step(integrator.enter(row)))

    stepped = for_members(member, psi.ndim - 1)(psi)
    return stepped, is_bounded(stepped, norm_of(psi))


def _whole_row(row: jax.Array) -> jax.Array:
    return row


def _observations(
    observer: Observer, psi0: Any, method: Method, substeps: int, progress: bool
) -> tuple[Any, Health]:
    box = method.box
    psi0 = _initial_field(psi0, "psi0", method)
    one_row = jax.ShapeDtypeStruct((box.nt,), method.dtype)
    if observer is not _whole_row:
        one_row = eqx.filter_eval_shape(_observe_once, observer, box.nt, method.dtype)
    require_memory(
        bytes_of(one_row) * box.nx * math.prod(psi0.shape[:-1]),
        f"the result, {box.nx} rows for psi0 of shape {psi0.shape},",
        "lower nx, or keep less of each row with observe, or fewer members with ensemble",
    )
    in_pieces = progress and not is_transformed()
    seen, health = (run_in_pieces if in_pieces else run)(observer, psi0, method, substeps)
    return require_bounded(seen, health.bounded, box), health


def _check_resolution(psi: jax.Array, health: Health, method: Method, substeps: int) -> None:
    stages = substeps * (4 if method.scheme is None else method.scheme.fft_pairs)
    seconds_a_row = _SECONDS_TO_CHECK_A_POINT * method.box.nt
    stride = math.ceil(seconds_a_row / (_CHECKS_SHARE * stages * method.seconds_a_stage))
    cubic = method.operator is None or method.operator.order == 2
    warn_if_unresolved(np.asarray(psi), np.asarray(health.sharpness), method.box, stride, cubic)


@eqx.filter_jit
def _observe_once(observer: Observer, nt: int, dtype: Any) -> Any:
    """Compiled only so that asking again for its shape does not trace the observer again."""
    return jax.tree.map(jnp.asarray, observer(jnp.zeros(nt, dtype)))


def _initial_field(psi: Any, name: str, method: Method) -> jax.Array:
    field = complex_array(psi, name)
    nt = method.box.nt
    if field.shape[-1:] != (nt,):
        raise ValueError(
            f"{name} must have shape (..., {nt}) to match the box's nt, got {field.shape}; "
            "sample it at box.t, with t along the last axis"
        )
    if isinstance(psi, jax.Array) and not is_traced(psi):
        field = psi  # stays on its devices
    return jnp.asarray(field, dtype=method.dtype)
