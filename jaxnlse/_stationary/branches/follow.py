"""The branch through a state."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ..._model.coupled import Coupled, Stated
from ..._model.functions import called, label_of
from ..._model.generalized import Generalized
from ..._model.on_grid import Profile, on_grid
from ..._space.box import Box
from ..._support.checks import (
    failing_as_nan,
    flag,
    function_argument,
    positive_scalar,
    real_array,
    require,
    show,
    whole_number,
)
from ..._support.partial import keeping
from ..._support.warnings import ConvergenceWarning, warn
from ..._tracing.program import Program
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_transformed
from ..arguments import Posed, posed_again
from ..laws import laws_of
from ..problem import as_vector
from ..stability.linearised import Linearised
from ..stability.stability import (
    MOST_FOR_A_MATRIX,
    by_winding,
    checked_winding,
    spectrum_of,
    threads_for,
)
from ..state import State, one_state
from ..verdicts import grid_alerts
from .branch import Branch
from .curve import Curve, Point, corrected, problem_at
from .walk import Step, Stop, Walk

# The state may be this share of itself from that of the equation at the first parameter.
_SAME = 1e-3
# With this share in the highest modes, what follows would be the grid's own.
_HOPELESS = 1e-2
_RATES_ON_A_LARGE_GRID = 8


@entry_point
def follow(
    equation: Callable[[Any], Generalized | Coupled],
    state: State,
    span: tuple[float, float],
    *,
    stability: bool = True,
    winding: int | None = None,
    step: float = 0.05,
    max_points: int = 1000,
) -> Branch:
    """Follow a state round its folds, as a parameter of its equation changes.

    It holds what the state was found with: its `particles`, or its `mu`. It ends when the parameter
    leaves its range, by either end.

    Args:
        equation: A function that takes the parameter p and returns a `Generalized` or a `Coupled`.
            It is written with `jax.numpy`, as p is traced.
        state: One of `equation(p0)`.
        span: (p0, p1). It sets off toward p1, which may be the smaller.
        stability: Whether to find that of each point. It takes most of the time, and also guards
            against a jump to a branch that passes close by.
        winding: In a round box, that of the only disturbances to count, as in `stability`. By
            default they all do.
        step: The longest step, as a share of the range or of the field's size.
        max_points: How many it may have.

    Returns:
        The branch. If it has to stop early, the points so far are kept. After Ctrl-C they are the
        error's `partial`.

    Warns:
        ConvergenceWarning: The branch stops early, or its stability is in doubt. The message says
            where and why.

    Example:
        >>> def cavity(detuning):
        ...     return nl.Generalized(loss=2, potential=detuning, pump=2)
        >>> box = nl.Box((0, 1), 1, nt=8)
        >>> state = nl.stationary_state(np.ones(8), box, cavity(0))
        >>> print(nl.follow(cavity, state, (0, 5)).folds.round(4))
        [4.0635 2.7236]
    """
    state = one_state(state, "follow")
    first, last = _ends(span)
    step, most = float(positive_scalar(step, "step")), whole_number(max_points, "max_points", 2)
    step = require(step, step <= 0.5, "step must be at most 0.5", "it is a share of the range")
    family = _family(equation, state.box, first)
    setup, psi = posed_again(state, equation(first))
    curve = Curve(family, setup.problem, abs(last - first), state.provenance["tolerance"])
    start = _start(curve, psi, first, last)
    winding = checked_winding(winding, setup.problem, psi)
    doubts: dict[str, float] = {}

    def rates_at(point: Point) -> np.ndarray | None:
        problem, field = problem_at(curve, point.place)
        linearised = Linearised(problem, field, winding or 0)
        is_small = linearised.size <= MOST_FOR_A_MATRIX
        count = 2 * linearised.size if is_small else _RATES_ON_A_LARGE_GRID
        with threads_for(linearised):
            spectra = [spectrum_of(linearised, count, has_vectors=False)]
            if winding is None:
                spectra += [found for _, found in by_winding(problem, field, count)]
        for spectrum in spectra:
            doubts.setdefault(spectrum.doubt, point.parameter)
        return np.concatenate([spectrum.rates for spectrum in spectra])

    walk = Walk(curve, start, last, step, rates_at if flag(stability, "stability") else _no_rates)
    steps: list[Step] = []
    made = state.provenance | {"step": step}
    with keeping(lambda: _branch(setup, family, steps, False, made) if steps else None):
        complete = _take(walk, most, steps)
    for doubt, parameter in doubts.items():
        if doubt:
            warn(f"at p = {parameter:.6g}, and perhaps beyond, {doubt}", ConvergenceWarning)
    _warn_of_the_grid(state, steps, not (state.provenance["periodic"] or setup.problem.is_pumped))
    return _branch(setup, family, steps, complete, made)


def _ends(span: Any) -> list[float]:
    if is_transformed():
        raise TypeError("a branch has no set length; call follow outside jit, vmap and grad")
    ends = real_array(span, "span")
    if ends.shape != (2,) or ends[0] == ends[1]:
        raise ValueError(f"span must be two different numbers (p0, p1), got {show(span)}")
    return ends.tolist()


def _family(function: Any, box: Box, first: float) -> Profile:
    example = "lambda p: Generalized(potential=p)"
    function_argument(function, "equation", example)

    def read(parameter: Any) -> Any:
        equation = called(function, parameter, "equation", "the parameter")
        if not isinstance(equation, Stated):
            raise TypeError(
                f"equation must return a Generalized or a Coupled, as in {example}, got "
                f"{show(equation)}"
            )
        return on_grid(equation, box)

    read(first)
    with failing_as_nan(True):
        program = Program(read, np.zeros(()), free_numbers=True)
    if not program.depends_on_argument:
        raise ValueError(f"equation must depend on its parameter, as in {example}")
    return Profile(f"{label_of(function)} of p", program, box.t)


def _start(curve: Curve, psi: jax.Array, first: float, last: float) -> Point:
    place = np.append(as_vector(psi, curve.problem.space), first)
    size, normal = float(np.linalg.norm(place[:-1])), np.zeros_like(place)
    normal[-1] = np.sign(last - first)
    point = corrected(curve, place, place, normal, size)
    if not (point.is_met and np.linalg.norm(point.place - place) <= _SAME * size):
        raise ValueError(
            f"state must be a converged state of equation({first:g}), at the start of span; find "
            "it for that equation with stationary_state"
        )
    later = problem_at(curve, place + normal * curve.width * 1e-3)
    if np.any(laws_of(*later).turns != curve.problem.turns):
        raise ValueError(
            "the parameter must not switch on a pump or an exchange of particles, which fixes a "
            "phase that is free in state; start from a state that has some already"
        )
    return point._replace(place=np.append(point.place[:-1], first))


def _no_rates(point: Point) -> None:
    return None


def _take(walk: Walk, most: int, steps: list[Step]) -> bool:
    """Adds them to `steps`, and tells whether they leave the range."""
    try:
        for step in walk:
            if len(steps) == most:
                raise Stop("it has max_points; raise that or step, or follow on from branch[-1]")
            steps.append(step)
            if step.point.reach.tails.max() > max(_HOPELESS, 2 * steps[0].point.reach.tails.max()):
                raise Stop("the grid no longer resolves the state; raise nt")
    except Stop as reason:
        parameter = steps[-1].point.parameter
        warn(f"the branch stops at p = {parameter:.6g}, as {reason}", ConvergenceWarning)
        return False
    return True


def _warn_of_the_grid(state: State, steps: list[Step], has_edges: bool) -> None:
    is_watched = steps[0].point.reach.is_localised & has_edges
    each = [grid_alerts(state.box, step.point.reach, is_watched, np.True_) for step in steps]
    for alerts in zip(*each, strict=True):
        for step, alert in zip(steps, alerts, strict=True):
            if alert.raised:
                facts = {name: value.item() for name, value in alert.facts.items()}
                warn(alert.write(f" at p = {step.point.parameter:.6g}", **facts), alert.category)
                break


def _branch(
    setup: Posed, family: Profile, steps: list[Step], complete: bool, provenance: dict[str, Any]
) -> Branch:
    points: Point = jax.tree.map(lambda *rows: np.stack(rows), *(step.point for step in steps))
    parameter, shape = points.place[:, -1], (len(steps), *setup.shape)
    parts = points.place[:, :-1].reshape(len(steps), *setup.problem.space.shape, 2)
    psi = setup.problem.space.weighted(parts[..., 0] + 1j * parts[..., 1], -0.5)
    psi = setup.choices.as_given(psi).astype(setup.dtype)
    bifurcations = [step.bifurcation for step in steps if step.bifurcation is not None]
    growths = [step.rates.real.max() for step in steps if step.rates is not None]
    for name in ("iterations", "minima"):  # they are those of its first state alone
        provenance.pop(name, None)
    return Branch(
        parameter=parameter,
        psi=psi,
        mu=points.mu.reshape(shape) if setup.problem.magnetization is None else points.mu,
        energy=points.energy,
        particles=points.particles.reshape(shape),
        residual=points.residual,
        growth=np.array(growths) if growths else None,
        folds=parameter[[step.is_fold for step in steps]],
        bifurcations=np.array(bifurcations, parameter.dtype),
        complete=np.bool_(complete),
        box=setup.choices.box,
        equation=family,
        provenance=provenance | {"method": "pseudo-arclength"},
    )
