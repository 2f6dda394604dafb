"""SciPy's L-BFGS-B, on a loss that may fail, or be level to rounding."""

from collections.abc import Callable

import numpy as np

from .objective import Objective, Point

_MEMORY = 20
# Within this share of the loss, rounding may hide a fall, so the slopes decide (Hager and Zhang).
_LEVEL = 1e-6


def descend(
    objective: Objective, start: Point, units: np.ndarray, goes_on: Callable[[Point], bool]
) -> None:
    """Until `goes_on` says no to a step's end, or no step is found. What has no unit stays."""
    from scipy.optimize import minimize

    bounds, free = objective.bounds, units > 0
    steepness = np.linalg.norm(units * bounds.inward(start.vector, start.gradient))
    here = tried = start, 0.0  # with its loss above the start's, to more digits than their own

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal tried
        (last, level), vector = here, start.vector.copy()
        vector[free] += units[free] * scaled
        vector[free] = np.where(scaled <= low, bounds.low[free], vector[free])
        vector[free] = np.where(scaled >= high, bounds.high[free], vector[free])
        point = objective(vector) if scaled.any() else start
        move, gradient, rise = point.vector - last.vector, point.gradient, point.loss - last.loss
        if not point.finite:  # a parabola stands in, whose lowest point is a quarter of the way
            gradient = -3 * last.gradient
        if not point.finite or abs(rise) <= _LEVEL * abs(last.loss):
            rise = (gradient + last.gradient) @ move / 2
        tried = point, level + rise
        return (level + rise) / steepness, (units * gradient)[free] / steepness

    def after_a_step(_: np.ndarray) -> None:
        nonlocal here
        here = tried
        if not (here[0].finite and goes_on(here[0])):
            raise StopIteration

    low, high = ((end - start.vector)[free] / units[free] for end in bounds)
    options = {"maxcor": _MEMORY, "ftol": 0, "gtol": 0, "maxiter": 2**30, "maxfun": 2**30}
    ranges = np.column_stack([low, high]) if np.isfinite([low, high]).any() else None
    scaled = np.zeros(free.sum())
    minimize(
        loss, scaled, (), "L-BFGS-B", True, bounds=ranges, callback=after_a_step, options=options
    )
