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
from .._support.public import public
from .._support.warnings import FitWarning, warn
from .._tracing.promotion import entry_point
from .._tracing.state import is_transformed
from .lbfgs import Lbfgs
from .objective import Objective, Point
from .parameters import Parameters

# L-BFGS has stalled when this many steps bring no lower loss.
_PATIENCE = 5


class Optimizer(Protocol):
    """What `fit` needs of an Optax optimiser."""

    @property
    def init(self) -> Callable[..., Any]: ...

    @property
    def update(self) -> Callable[..., Any]: ...


@public
@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The result of a fit.

    Attributes:
        params: The best point found.
        loss: The loss there.
        history: The loss at the start and after each step.
        converged: Whether the point is a minimum, to the tolerance or to rounding. It may be a
            local one, so look at `loss` too.

    Example:
        >>> found = nl.fit(lambda a: (a - 2) ** 2, 0.0)
        >>> print(found.converged, found.history[0])
        True 4.0
    """

    params: PyTree
    loss: float
    history: np.ndarray
    converged: bool

    def __repr__(self) -> str:
        steps = len(self.history) - 1
        return f"Fit(loss={self.loss:.3g}, converged={self.converged}, steps={steps})"


@entry_point
def fit(
    loss: Callable[[PyTree], ArrayLike],
    params: PyTree,
    *,
    optimizer: Optimizer | None = None,
    steps: int = 500,
    tolerance: float = 1e-9,
    progress: bool = False,
) -> Fit:
    """Minimise the real number `loss(params)`.

    A trial point that jaxnlse would refuse, such as one with Im λ < 0, counts as a NaN, from which
    L-BFGS backs away. Warnings about the steps, the grid or rounding are given once, for the point
    that is returned. The loss is traced on every call, so it sees the current value of whatever it
    reads, and is compiled again only if more than its numbers and arrays have changed.

    Args:
        loss: A function written in JAX.
        params: Where to start: any pytree of real or complex numbers and arrays.
        optimizer: Any Optax optimiser. The default is L-BFGS.
        steps: The most steps to take.
        tolerance: Stop when the gradient's length is below this, and has shrunk by this factor.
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
    if is_transformed():
        raise TypeError("fit runs a loop in Python, so call it outside jit, vmap and grad")
    steps, tolerance = whole_number(steps, "steps", 0), float(real_scalar(tolerance, "tolerance"))
    require(tolerance, tolerance >= 0, "tolerance must not be negative")
    parameters = Parameters(params)
    objective = Objective(loss, parameters)
    descend = _descent(objective, optimizer)

    def params_at(point: Point) -> PyTree:
        return parameters.as_given(parameters.reals(point.vector))

    best = point = objective(parameters.start)
    if not point.finite:
        loss(params_at(point))  # raises the reason, if it is one of bad input

    goal, history, idle = tolerance * min(1, point.slope), [point.loss], 0
    eps = float(np.finfo(parameters.dtype).eps)

    def found(converged: bool = False) -> Fit:
        return Fit(params_at(best), best.loss, np.array(history), converged)

    with keeping(found), progress_bar(steps, "steps", progress) as bar:
        while point.finite and best.slope > goal and len(history) <= steps and idle < _PATIENCE:
            point = descend(point)
            history.append(point.loss)
            improved = point.finite and _is_better(point, best, eps)
            best = point if improved else best
            idle = 0 if improved or optimizer is not None else idle + 1
            bar.set_postfix_str(f"loss {history[-1]:.3g}", refresh=False)
            bar.update()

    if best.finite and objective.may_warn():
        loss(params_at(best))  # trial points are silent, but the answer must not be

    converged = best.finite and (best.slope <= goal or _is_flat_to_rounding(best, objective, eps))
    if not converged:
        reason = _reason(point, len(history) - 1, stalled=idle >= _PATIENCE)
        warn(f"the fit did not converge, and returns its best point: {reason}", FitWarning)
    return found(bool(converged))


def _descent(objective: Objective, optimizer: Optimizer | None) -> Callable[[Point], Point]:
    if optimizer is None:
        return Lbfgs(objective).step
    from .optax_steps import OptaxSteps

    return OptaxSteps(objective, optimizer).step


def _is_better(point: Point, best: Point, eps: float) -> bool:
    """Where rounding hides any change in the loss, the gradient still shows progress."""
    gain = best.loss - point.loss
    return gain > 0 or (gain >= -4 * eps * abs(best.loss) and 2 * point.slope < best.slope)


@np.errstate(all="ignore")
def _is_flat_to_rounding(point: Point, objective: Objective, eps: float) -> bool:
    """Whether a Newton step down the gradient would change neither the loss nor the point."""
    size, slope = float(np.linalg.norm(point.vector)) or 1.0, point.slope
    reach = eps**0.4 * size
    nearby = objective(point.vector - reach / slope * point.gradient)
    curvature = (slope - nearby.gradient @ point.gradient / slope) / reach
    if not curvature > 0:
        return False
    step = slope / curvature
    return bool(step * slope <= eps**0.8 * abs(point.loss) or step <= eps**0.8 * size)


def _reason(last: Point, steps: int, *, stalled: bool) -> str:
    if not last.finite:
        return (
            f"the loss or its gradient is NaN or infinite after {steps} steps; start elsewhere, "
            "take smaller steps, and keep the parameters where the loss is defined"
        )
    gradient = f"with a gradient of length {last.slope:.1e}"
    if stalled:
        return (
            f"it stalled after {steps} steps {gradient}; the loss may have a kink there, or be "
            "NaN beyond it. Start elsewhere, or try another optimizer"
        )
    return f"it used all {steps} steps, ending {gradient}; raise steps or tolerance"
