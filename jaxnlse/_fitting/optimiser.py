"""`fit`: one front door over L-BFGS and Optax's optimisers."""

import dataclasses
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from jax.typing import ArrayLike

from .._support.aliases import PyTree
from .._support.checks import function_argument, real_scalar, require, whole_number
from .._support.partial import keeping
from .._support.progress import progress_bar
from .._support.warnings import FitWarning, warn
from .._tracing.promotion import entry_point
from .bounds import Bounds, Ranges
from .descent import Descent
from .objective import Objective, Point
from .parameters import Parameters
from .result import Fit
from .starts import Crew, distinct
from .trials import require_a_plain_call

# Two minima are one if they are within this share of each parameter's size.
_SAME = 1e-3


class Optimizer(Protocol):
    """What `fit` needs of an Optax optimiser."""

    @property
    def init(self) -> Callable[..., Any]: ...

    @property
    def update(self) -> Callable[..., Any]: ...


@entry_point
def fit(
    loss: Callable[[PyTree], ArrayLike],
    params: PyTree,
    *,
    bounds: Ranges | None = None,
    starts: int = 0,
    optimizer: Optimizer | None = None,
    steps: int = 500,
    tolerance: float = 1e-9,
    progress: bool = False,
) -> Fit:
    """Minimise the real number `loss(params)`.

    To match data, use `least_squares`, which is quicker and gives errors.

    The parameters may be in any units. L-BFGS backs away from a trial point that jaxnlse would
    refuse, or where a run blows up or would take a thousand times the start's steps. Warnings about
    the steps, the grid or rounding are given once, for the point that is returned. The loss is
    traced on every call, so it sees the current value of whatever it reads, and is compiled again
    only if more than its numbers and arrays have changed.

    Args:
        loss: A function written in JAX.
        params: Where to start: any pytree of real or complex numbers and arrays.
        bounds: As for `least_squares`. No trial leaves them.
        starts: How many more starts to try. They are spread over the bounds.
        optimizer: Any Optax optimiser, whose rate is in the parameters' own units. The default is
            L-BFGS.
        steps: The most steps to take from each start.
        tolerance: Stop when the gradient has shrunk by this factor, and is small beside the loss
            or its curvature. For L-BFGS, each parameter counts in shares of its own size.
        progress: Draw a bar.

    Returns:
        The best point that was found, with its loss and whether it has converged. After Ctrl-C,
        the error's `partial` is the same for the steps so far.

    Warns:
        FitWarning: It has stalled, met a NaN or run out of steps. The message says which.

    Example:
        >>> print(f"{nl.fit(lambda z: abs(z**2 - 2j) ** 2, 1.5 + 0.5j).params:.4f}")
        1.0000+1.0000j
    """
    function_argument(loss, "loss", "lambda params: jnp.sum(abs(params - 1) ** 2)")
    require_a_plain_call("fit")
    steps, tolerance = whole_number(steps, "steps", 0), float(real_scalar(tolerance, "tolerance"))
    require(tolerance, tolerance >= 0, "tolerance must not be negative")
    parameters = Parameters(params, "params")
    ranges = Bounds.of(bounds, parameters)
    further = ranges.spread(parameters.start, starts)
    objective, descents = Objective(loss, parameters, ranges), list[Descent]()

    def lowest() -> Descent:
        return min(descents, key=_height)

    def descend(start: np.ndarray | Point) -> None:
        point = start if isinstance(start, Point) else objective(start)
        descents.append(descent := Descent(objective, point, steps, crew.stepped))
        while True:
            if optimizer is None:
                descent.by_lbfgs(tolerance)
            else:
                descent.by_optax(optimizer, tolerance)
            if not descent.leaves_a_level_start():
                break

    def so_far() -> Fit | None:
        return dataclasses.replace(lowest().result(), converged=False) if descents else None

    with keeping(so_far):
        with progress_bar(steps * (1 + len(further)), "steps", progress) as bar:
            crew = Crew(objective.calls_at_once if len(further) and optimizer is None else 1, bar)
            crew.each(descend, [objective.first(), *further])
        if (best := lowest()).best.finite:
            objective.warn_of(best.best.vector)
    if not best.converged:
        warn(f"the fit did not converge, and returns its best point: {best.reason()}", FitWarning)
    minima = sorted((d for d in descents if d.converged), key=_height)
    others = distinct([best, *minima], _are_one)[1:]
    return dataclasses.replace(best.result(), others=tuple(other.result() for other in others))


def _height(descent: Descent) -> tuple[float, ...]:
    return np.nan_to_num(descent.best.loss, nan=np.inf), *descent.best.vector


def _are_one(one: Descent, other: Descent) -> bool:
    return bool(
        np.all(abs(one.best.vector - other.best.vector) <= _SAME * (one.sizes + other.sizes))
    )
