"""`fit`: one front door over Optax's optimisers."""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.typing import ArrayLike

from .._support.aliases import PyTree
from .._support.checks import (
    failing_as_nan,
    function_argument,
    real_scalar,
    require,
    show,
    whole_number,
)
from .._support.partial import keeping
from .._support.progress import progress_bar
from .._support.warnings import FitWarning, warn
from .._tracing.lifting import has_notices
from .._tracing.state import is_transformed
from .descent import Descent, Point
from .wrappers import Optimizer

# L-BFGS has stalled when this many steps bring no lower loss.
_PATIENCE = 5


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
    that is returned.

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
    steps, tolerance = whole_number(steps, "steps", 0), real_scalar(tolerance, "tolerance")
    require(tolerance, tolerance >= 0, "tolerance must not be negative")
    if is_transformed():
        raise TypeError("fit runs a loop in Python, so call it outside jit, vmap and grad")
    packed, unpack = _as_reals(params)

    def objective(packed: Any) -> jax.Array:
        with failing_as_nan(True):
            return _real_scalar(loss(unpack(packed)))

    descent = Descent(objective, optimizer, packed)
    best = point = descent.evaluate(packed)
    if not point.finite:
        loss(unpack(packed))  # raises the reason, if it is one of bad input

    goal, history, idle = tolerance * min(1, float(point.slope)), [float(point.loss)], 0

    def found(converged: bool = False) -> Fit:
        return Fit(unpack(best.packed), float(best.loss), np.array(history), converged)

    with keeping(found), progress_bar(steps, "steps", progress) as bar:
        while point.finite and best.slope > goal and len(history) <= steps and idle < _PATIENCE:
            point = descent.step(point)
            history.append(float(point.loss))
            improved = point.finite and _is_better(point, best)
            best = point if improved else best
            idle = 0 if improved or optimizer is not None else idle + 1
            bar.set_postfix_str(f"loss {history[-1]:.3g}", refresh=False)
            bar.update()

    if best.finite and _may_warn(lambda packed: loss(unpack(packed)), best.packed):
        loss(unpack(best.packed))  # trial points are silent, but the answer must not be

    converged = best.finite and (best.slope <= goal or _is_flat_to_rounding(best, descent.evaluate))
    if not converged:
        reason = _reason(point, len(history) - 1, stalled=idle >= _PATIENCE)
        warn(f"the fit did not converge, and returns its best point: {reason}", FitWarning)
    return found(bool(converged))


def _may_warn(function: Callable[[Any], Any], point: Any) -> bool:
    return has_notices(jax.make_jaxpr(function)(point).jaxpr)


def _as_reals(params: Any) -> tuple[Any, Callable[[Any], Any]]:
    """Complex leaves become pairs of reals, so that every optimiser descends the right way."""
    numbers, rest = eqx.partition(params, eqx.is_array_like)
    if not jax.tree.leaves(numbers):
        raise ValueError(f"params must hold at least one number to vary, got {show(params)}")

    def pack(leaf: Any) -> jax.Array:
        parts = [leaf.real, leaf.imag] if jnp.iscomplexobj(leaf) else leaf
        return jnp.asarray(parts, dtype=float)

    def unpack(like: Any, reals: jax.Array) -> jax.Array:
        return jax.lax.complex(*reals) if jnp.iscomplexobj(like) else reals

    packed = jax.tree.map(pack, numbers)
    return packed, lambda packed: eqx.combine(jax.tree.map(unpack, numbers, packed), rest)


def _real_scalar(value: Any) -> jax.Array:
    if not eqx.is_array_like(value):
        raise TypeError(f"loss must return a real scalar, got {type(value).__name__}")
    if jnp.shape(value) or jnp.iscomplexobj(value):
        raise ValueError(
            f"loss must return a real scalar, got {jnp.result_type(value)} of shape "
            f"{jnp.shape(value)}; reduce it, as in jnp.mean(abs(difference) ** 2)"
        )
    return jnp.asarray(value, dtype=float)


def _is_better(point: Point, best: Point) -> bool:
    """Where rounding hides any change in the loss, the gradient still shows progress."""
    gain = float(best.loss) - float(point.loss)
    rounding = 4 * float(np.finfo(best.loss.dtype).eps) * abs(float(best.loss))
    return gain > 0 or (gain >= -rounding and 2 * float(point.slope) < float(best.slope))


def _is_flat_to_rounding(point: Point, evaluate: Callable[[Any], Point]) -> bool:
    """Whether a Newton step down the gradient would change neither the loss nor the point."""
    eps, size = np.finfo(point.loss.dtype).eps, float(optax.tree.norm(point.packed)) or 1.0
    slope, reach = float(point.slope), eps**0.4 * size
    nearby = evaluate(optax.tree.add_scale(point.packed, -reach / slope, point.gradient))
    curvature = (slope - float(optax.tree.vdot(nearby.gradient, point.gradient)) / slope) / reach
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
    gradient = f"with a gradient of length {float(last.slope):.1e}"
    if stalled:
        return (
            f"it stalled after {steps} steps {gradient}; the loss may have a kink there, or be "
            "NaN beyond it. Start elsewhere, or try another optimizer"
        )
    return f"it used all {steps} steps, ending {gradient}; raise steps or tolerance"
