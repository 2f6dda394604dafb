"""The front doors of simulation: `solve` and `observe`."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike, DTypeLike

from .._model.equation import CUBIC, AnyEquation
from .._results.solution import Solution
from .._space.box import Box, first_rows, periodic_line, row_spacing, single_box
from .._support.aliases import Backend, Numbers, Precise, PyTree
from .._support.checks import as_constant, checking, failing_as_nan, function_argument
from .._support.members import along, replaced
from .._support.memory import bytes_of
from .._support.partial import partial_as
from .._tracing.program import Program
from .._tracing.promotion import entry_point
from .._tracing.sharding import with_auto_axes
from .._tracing.state import is_traced, is_transformed
from .arguments import Choices, choose, choose_control, rtol_or_default
from .checks.cliffs import WallWatch
from .checks.coefficients import finite_at_rows
from .checks.monitor import Monitor
from .checks.watch import monitors_for, report
from .control.control import ONCE, Use
from .derivatives.differentiable import simulate_differentiably
from .digits.run import solve_with_digits
from .finer_grid import finer_equation
from .grid_error import Regridded, grid_error
from .loop import Progress, Run, simulate_and_summarise
from .pieces import RunInPieces
from .room import require_room, require_room_for_rows
from .schemes.scheme import Scheme
from .stopped import keeping_good_rows

Observer = Callable[[jax.Array], Any]


@entry_point
def solve(
    psi0: Precise,
    box: Box,
    *,
    dx: float | None = None,
    substeps: int | None = None,
    rtol: float | None = None,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    breakpoints: ArrayLike | Sequence[ArrayLike] = (),
    prune: ArrayLike = 0,
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    progress: bool = False,
    check: bool = True,
    digits: int | None = None,
) -> Solution:
    """Propagate a field along x, keeping a row at each of `box.x`.

    Its warnings are given under `jit`, `vmap` and `grad` too.

    Args:
        psi0: The field at `box.x[0]`, shape (..., nt), or (..., n, nt) for a `Coupled` of n
            components. Leading axes are an ensemble. Here and below, a box of two or three axes has
            their sizes in place of nt.
        box: The grid. The field is periodic across its width.
        dx: The largest step allowed. It shrinks to divide the row spacing. With `prune` or `digits`
            it is 1e-3 by default.
        substeps: Instead of `dx`, the steps between two rows. A traced `x_range` needs it, or
            `rtol`.
        rtol: Instead of either, the error allowed, and the solver chooses the steps. Their errors,
            summed over the run, stay below this share of the field's root-mean-square size. An
            instability can amplify them beyond it. Given none of the three, a run has 1e-6, or
            1e-4 in complex64. A derivative is right to 100 times `rtol` of its size, or comes with
            a `StepWarning`.
        scheme: A name in `SCHEMES`, a `Scheme`, `"ETDRK4"`, or `"ADAMS8"`, which needs `rtol`. The
            default is `"T6A_BMs11"` where a splitting applies, and otherwise one of those two.
        equation: An `Equation`, a `SasaSatsuma`, a `Generalized`, a `Coupled`, or a function of x
            that returns one of the last two.
        breakpoints: The x at which such a function jumps. Those of its comparisons, remainders and
            roundings are found anyway, so give only what lies in a callback or in a `while_loop`
            that x ends, or is too steep to tell from a jump. They may be traced, and then have
            derivatives.
        prune: β. After each step, every mode c that is no harmonic of the period is multiplied by
            exp(−β|c|), so its strength depends on the step.
        dtype: `jnp.complex64` for single precision.
        backend: `"auto"` uses the compiled kernel where it applies, `"jax"` never does, and
            `"native"` insists on it.
        progress: Draw a bar. It has no effect under a transformation.
        check: `False` drops the checks and warnings that run with the program, and so every call
            back to Python. What would have been an error there gives NaN, from that row on.
        digits: Up to 32: work in double-double, and keep the result in `precise`. `psi0` may then
            hold python-flint or mpmath numbers, `Fraction`s or decimal strings, and the grid must
            hold this many digits of the spectrum. It serves the cubic equation with fixed steps,
            outside `jit`, `vmap` and `grad`.

    Returns:
        A solution whose `psi` has shape (..., nx, nt) or (..., nx, n, nt), and starts with `psi0`.
        If an error or Ctrl-C stops a plain call, the error's `partial` is the solution so far.

    Warns:
        StepWarning: The steps are too long.
        ResolutionWarning: The field has outgrown its grid, or too few points cost it accuracy.
        PrecisionWarning: complex64 cannot hold the run.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> solution = nl.solve(1 / np.cosh(box.t), box, dx=0.01)
        >>> print(abs(solution.psi[-1] - np.exp(0.5j) / np.cosh(box.t)).max() < 1e-7)
        True
    """
    with checking(check):
        options: dict[str, Any] = {"scheme": scheme, "equation": equation, "prune": prune}
        options |= {"dtype": dtype, "backend": backend, "breakpoints": breakpoints}
        steps = {"dx": dx, "substeps": substeps, "rtol": rtol}
        if digits is not None:
            box = periodic_line(box, "digits=")
            return solve_with_digits(psi0, box, digits, progress, steps, **options)
        return _observed(None, psi0, box, progress, steps, options)


@entry_point
def observe(
    function: Observer,
    psi0: Numbers,
    box: Box,
    *,
    dx: float | None = None,
    substeps: int | None = None,
    rtol: float | None = None,
    scheme: str | Scheme | None = None,
    equation: AnyEquation = CUBIC,
    breakpoints: ArrayLike | Sequence[ArrayLike] = (),
    prune: ArrayLike = 0,
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    progress: bool = False,
    check: bool = True,
) -> PyTree:
    """Run as `solve` does, but keep `function(row)` at each x, not the field.

    Args:
        function: It takes one member's row, shape (nt,) or (n, nt), and returns an array or a
            pytree of them. It is traced on every call, so it sees the current value of whatever it
            reads. The run is compiled again only if that trace has changed.
        psi0: The first row. This and the rest are as for `solve`.
        box: The grid.
        dx: The largest step allowed.
        substeps: Instead of that, the steps between two rows.
        rtol: Instead of either, the error allowed.
        scheme: The method of stepping.
        equation: What to solve.
        breakpoints: The x at which the equation jumps.
        prune: The damping of modes that are no harmonics of the period.
        dtype: `jnp.complex64` for single precision.
        backend: Whether to use the compiled kernel.
        progress: Draw a bar.
        check: `False` drops the checks and warnings that run with the program.

    Returns:
        What `function` returns, with each array stacked as (..., nx, …). If an error or Ctrl-C
        stops a plain call, the error's `partial` has the rows so far.

    Warns:
        StepWarning: The steps are too long.
        ResolutionWarning: The field has outgrown its grid, or too few points cost it accuracy.
        PrecisionWarning: complex64 cannot hold the run.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> print(nl.observe(lambda row: abs(row).max(), 1 / np.cosh(box.t), box, dx=0.01).round(4))
        [1. 1. 1.]
    """
    function_argument(function, "function", "lambda row: jnp.abs(row).max()")
    options: dict[str, Any] = {"scheme": scheme, "equation": equation, "prune": prune}
    options |= {"dtype": dtype, "backend": backend, "breakpoints": breakpoints}
    with checking(check):
        steps = {"dx": dx, "substeps": substeps, "rtol": rtol}
        return _observed(function, psi0, box, progress, steps, options)


def _observed(
    function: Observer | None,
    psi0: Any,
    box: Box,
    progress: bool,
    steps: dict[str, Any],
    options: dict[str, Any],
) -> Any:
    """What `observe` returns, or with no function what `solve` does."""
    rtol = steps["rtol"] = rtol_or_default(options["prune"], options["dtype"], **steps)
    require_room(psi0, single_box(box), options["dtype"], keeps_rows=function is None)
    choices = choose(box, rtol=rtol, data=psi0, **options)

    def regridded(finer: Box) -> Choices:
        peak = float(abs(np.asarray(psi0)).max() ** 2)
        changes: dict[str, Any] = {"equation": finer_equation(options["equation"], box, peak)}
        return choose(finer, rtol=rtol, **options | changes)

    def result(found: tuple[Any, dict[str, Any]]) -> Any:
        seen, made = found
        if function is not None:
            return seen
        covered = first_rows(box, seen.shape[-1 - len(choices.components) - len(box.names)])
        return Solution(seen, covered, choices.equation, choices.stepping.provenance() | made)

    with partial_as(result):
        found = observations(function, psi0, choices, progress, regridded=regridded, **steps)
    return result(found)


def observations(
    function: Observer | None,
    psi0: Any,
    choices: Choices,
    progress: bool,
    watch_grid: bool = True,
    use: Use = ONCE,
    regridded: Regridded | None = None,
    **steps: Any,
) -> tuple[Any, dict[str, Any]]:
    """What `function` sees in each row, or the rows themselves, and the provenance of the steps.

    If the run is stopped, the error's `partial` is such a pair, with fewer rows.
    """
    psi0, space = choices.field(psi0, "psi0"), choices.stepping.equation.space
    run = functools.partial(_run, function, progress, watch_grid, use, regridded)
    members = len(space.members(psi0))
    return with_auto_axes(
        run, (choices, steps), psi0, members, function is not None, stays_split=not space.is_a_line
    )


def _run(
    function: Observer | None,
    progress: bool,
    watch_grid: bool,
    use: Use,
    regridded: Regridded | None,
    settings: tuple[Choices, dict[str, Any]],
    psi0: jax.Array,
) -> tuple[Any, dict[str, Any]]:
    choices, steps = settings
    box, wording = choices.box, choices.wording
    stepping = choices.stepping.of(choices.stepping.equation.starting_from(psi0))
    psi0 = finite_at_rows(choices.equation, box, psi0, wording, use.room)
    space = stepping.equation.space
    kept = row = jax.ShapeDtypeStruct(space.shape, psi0.dtype)
    observer = None
    if function is not None:
        # A traced row has more to its type than a shape, such as the devices that it differs on.
        example = jnp.zeros_like(psi0, shape=space.shape) if is_traced(psi0) else row
        observer = Program(lambda psi: function(choices.as_given(psi)), example)
        kept = observer.shapes
    members = space.members(psi0)
    shape = *members, *choices.components, *space.grid
    require_room_for_rows(bytes_of(kept) * math.prod(members), shape, box)

    walls = WallWatch(stepping, box.nx - 1, watch_grid and not failing_as_nan.value)
    wording = walls.worded(wording)
    control = choose_control(choices._replace(wording=wording), use=use, **steps)
    if not (use.has_derivatives and is_transformed()):
        control = control.without_record()
    room, fewer = (use.room, box.nx - 1) if use.room else (box.nx - 1, None)
    run = Run(stepping, control, observer, room, not failing_as_nan.value, fewer_rows=fewer)
    monitors: dict[str, Monitor] = {}
    if run.is_checked:
        psi0, monitors = walls.at_the_start(psi0)
        monitors |= monitors_for(psi0, box, stepping, control, watch_grid, use.weighs_grid)

    def concluded(end: Progress) -> tuple[Any, dict[str, Any]]:
        end = end if is_traced(end) else end._replace(monitors=as_constant(end.monitors))
        if use.room and not is_traced(end.seen):
            end = end._replace(seen=along(as_constant(end.seen), len(members), slice(box.nx)))
        seen, made = end.seen, control.provenance(end.control_state, box)
        if not run.is_checked:
            return seen, made
        seen = control.conclude(walls.at_the_end(seen, end.monitors), end.control_state, box)
        weigh = functools.partial(grid_error, run, psi0, end, choices, regridded, observations)
        whole = _with_spare_rows(box, use.room) if use.room else box
        seen = report(seen, end.monitors, end.psi, whole, stepping, control, wording, weigh)
        return seen, made | ({"grid_error": space.largest(weigh())} if use.weighs_grid else {})

    def as_given(found: tuple[Any, dict[str, Any]]) -> tuple[Any, dict[str, Any]]:
        return (choices.as_given(found[0]), found[1]) if function is None else found

    if is_transformed():
        simulate = simulate_differentiably if use.has_derivatives else simulate_and_summarise
        return as_given(concluded(simulate(run, psi0, monitors)))
    pieces = RunInPieces(run, psi0, monitors)
    with partial_as(as_given), keeping_good_rows(pieces, psi0, box, wording):
        found = concluded(pieces.to_the_end(progress, walls.after_piece))
    return as_given(found)


def _with_spare_rows(box: Box, room: int) -> Box:
    """At the same spacing, so that traced checks are the same program for any fewer rows."""
    first = box.x_range[0]
    return replaced(box, x_range=(first, first + room * row_spacing(box)), nx=room + 1)
