"""From the arguments of `solve(digits=)` to its solution."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any

import jax
import numpy as np

from ..._model.equation import Equation, Integrable, extended_terms, known_equation
from ..._model.samples import require_grid_shape, require_labels_fit
from ..._native import library
from ..._results.solution import Solution, precise_solution
from ..._space.box import Box, exact_grid, first_rows
from ..._support.checks import complex_array, failing_as_nan, one_of, show
from ..._support.memory import require_memory
from ..._support.numerics.digits import (
    DOUBLE_DOUBLE,
    WORD,
    WORKING_DIGITS,
    balls,
    checked_digits,
    words_of,
    working_digits,
)
from ..._support.numerics.rationals import exact_reals, has_more_digits, rounded
from ..._support.partial import keeping
from ..._support.progress import progress_bar
from ..._tracing.compiling.naming import usable_cores
from ..arguments import Choices, choose, choose_control
from ..checks.blow_up import is_bounded
from ..checks.edges import Edges
from ..checks.monitor import Monitor
from ..checks.watch import monitors_for, report
from ..choosing import named_splitting
from ..kernel.availability import size_obstacle
from ..schemes.catalogue import DEFAULT_SCHEME
from ..schemes.precise import precise_recipe
from ..schemes.scheme import Scheme
from ..wording import Wording
from .kernel import DoubledSplitting
from .resolution import PreciseSpectrum
from .tables import pairs_from_words
from .walk import Walk

Monitors = dict[str, Monitor]

_WORDING = Wording(if_step_too_long="Pass dx={dx:.1e}")
_TOO_MANY = "; solve works in double-double, which holds no more. darboux(digits=) takes any number"


def solve_with_digits(
    psi0: Any, box: Box, digits: Any, progress: bool, steps: dict[str, Any], **options: Any
) -> Solution:
    """`steps` and `options` are the arguments of `choose_control` and `choose`."""
    digits = checked_digits(digits, DOUBLE_DOUBLE, psi0, box, steps, options, way_out=_TOO_MANY)
    scheme = _served_scheme(box, steps["rtol"], **options)
    recipe, prune = precise_recipe(scheme), options["prune"]
    options.update(backend="jax", prune=rounded(prune, "prune"))
    choices = choose(box, **options)  # checks the rest
    control: Any = choose_control(choices, **steps | {"dx": _rounded_step(steps["dx"])})
    rows = _rows_from(psi0, box)

    grid, lanes, (beta,) = exact_grid(box), library.lanes(), exact_reals(prune, "prune")
    dx, checked = grid.row_spacing / control.substeps, not failing_as_nan.value
    halved = DoubledSplitting(recipe, grid, dx / 2, Fraction(0), lanes) if checked else None
    whole = DoubledSplitting(recipe, grid, dx, beta, lanes)
    walk = Walk(choices.stepping.equation.space, whole, halved, scheme.order, control.substeps)
    members, stepping = rows.reshape(-1, *rows.shape[-3:]), choices.stepping
    monitors = [
        _monitors(member[0], choices, control, walk, digits) if checked else {}
        for member in members
    ]

    def solution(count: int) -> Solution:
        reached, kept = first_rows(box, count), rows[..., :count, :, :]
        kept[..., 1] *= WORD
        made = stepping.provenance() | control.provenance(None, reached)
        made |= {"backend": "native", "digits": digits}
        return precise_solution(
            kept, stepping.equation.space.dtype, reached, choices.equation, made
        )

    def so_far() -> Solution:
        return solution(int(_good_rows(walk, rows).sum(axis=-1).min(initial=box.nx)))

    with keeping(so_far):
        _walk_all(walk, members, monitors, progress)
        if not checked:
            rows[~_good_rows(walk, rows)] = np.nan
        elif monitors:
            pairs = zip(monitors, members, strict=True)
            each = [(monitor, whole.spectrum(member[-1])) for monitor, member in pairs]
            joined, last = jax.tree.map(
                lambda *leaves: np.reshape(leaves, rows.shape[:-3] + np.shape(leaves[0])), *each
            )
            report(None, joined, last, box, stepping, control, _WORDING)
    return solution(box.nx)


@np.errstate(all="ignore")
def _good_rows(walk: Walk, rows: np.ndarray) -> np.ndarray:
    """Whether each has been reached, with no blow-up."""
    norms = walk.space.norm(rows[..., 0])
    return np.logical_and.accumulate(is_bounded(True, norms, norms[..., :1]), axis=-1)


def _served_scheme(
    box: Box, rtol: Any, *, scheme: Any, equation: Any, backend: Any, **_: Any
) -> Scheme:
    known_equation(equation)
    if not isinstance(equation, Equation) or extended_terms(equation):
        named = equation if isinstance(equation, Integrable) else show(equation)
        raise ValueError(
            f"digits= solves the cubic equation only, got {named}; leave equation or digits out"
        )
    if rtol is not None:
        raise ValueError("digits= takes fixed steps, so it cannot have rtol; pass dx or substeps")
    splitting = DEFAULT_SCHEME if scheme is None else named_splitting(scheme)
    if splitting is None:
        raise ValueError(
            f"digits= needs a splitting scheme, got {scheme!r}; leave scheme out for "
            f"{DEFAULT_SCHEME.name!r}, or name any in jaxnlse.SCHEMES"
        )
    if one_of(backend, "backend", ("auto", "jax", "native")) == "jax":
        raise ValueError("digits= runs only in the kernel, not with backend='jax'; leave that out")
    if obstacle := size_obstacle(box.nt) or library.fault():
        raise ValueError(f"digits= runs only in the kernel, and the kernel {obstacle}")
    return splitting


def _rounded_step(dx: Any) -> Any:
    """It only counts the steps. Their length comes from the box."""
    return None if dx is None else rounded(dx, "dx")


def _rows_from(psi0: Any, box: Box) -> np.ndarray:
    """Shape (..., nx, nt, 2), and NaN after the first row."""
    require_labels_fit(box, psi0, "psi0")
    with working_digits(WORKING_DIGITS) as flint:
        if has_more_digits(psi0):
            first = pairs_from_words(words_of(balls(flint, psi0, "psi0"), 2))
        else:
            first = np.multiply.outer(complex_array(psi0, "psi0"), [1, 0])
    require_grid_shape(complex_array(first[..., 0], "psi0"), box, "psi0")
    shape = (*first.shape[:-2], box.nx, box.nt, 2)
    require_memory(
        24 * math.prod(shape),  # with the rounded field
        f"the result, {box.nx} rows for psi0 of shape {first.shape[:-1]},",
        "lower nx, or solve for fewer members at a time",
    )
    rows = np.full(shape, np.nan, complex)
    rows[..., 0, :, :] = first
    return rows


@np.errstate(all="ignore")  # a field that overflows is reported as a blow-up
def _monitors(
    psi0: np.ndarray, choices: Choices, control: Any, walk: Walk, digits: int
) -> Monitors:
    """The checks of one member."""
    box, stages = choices.box, walk.whole.stages * walk.substeps * (choices.box.nx - 1)
    spectrum = PreciseSpectrum.holding(
        digits, walk.space, walk.whole.spectrum(psi0), stages, not psi0[:, 1].any()
    )
    usual = monitors_for(psi0[:, 0], box, choices.stepping, control, watch_grid=False)
    edges = Edges.of(psi0[:, 0], box, choices.stepping.equation)
    return usual | {"spectrum": spectrum, "edges": edges}


def _walk_all(walk: Walk, members: np.ndarray, monitors: list[Monitors], progress: bool) -> None:
    """On other threads, so that this one is free to take Ctrl-C."""
    count, nx = members.shape[:2]
    stopped, done = threading.Event(), [0] * count

    @np.errstate(all="ignore")  # a field that overflows is reported as a blow-up
    def work(member: int) -> None:
        for steps in walk.over(members[member], monitors[member]):
            if stopped.is_set():
                break
            done[member] += steps

    with progress_bar(count * (nx - 1) * walk.substeps, "steps", progress) as bar:
        _in_threads(work, count, stopped, lambda: bar.update(sum(done) - bar.n))


def _in_threads(
    work: Callable[[int], None], count: int, stopped: threading.Event, tick: Callable[[], Any]
) -> None:
    pool = ThreadPoolExecutor(usable_cores())
    try:
        futures = [pool.submit(work, member) for member in range(count)]
        while (now := wait(futures, 0.2, FIRST_EXCEPTION)).not_done:
            for future in now.done:
                future.result()
            tick()
        tick()
        for future in futures:
            future.result()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
