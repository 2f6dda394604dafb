"""One descent of a loss: its best point so far, and when to stop."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import lbfgs
from .nudges import nudged
from .objective import Objective, Point
from .result import Fit
from .scales import groups_of, scales_at

# L-BFGS has stalled when this many steps bring no lower loss.
_PATIENCE = 5
# From a steep start, the gradient shrinks by any factor long before the minimum. So it must also
# be small beside the loss, or its curvature, at the end. That asks nothing of so lax a tolerance.
_LAX = 1e-5


class Descent:
    def __init__(
        self, objective: Objective, start: Point, steps: int, stepped: Callable[[float], None]
    ) -> None:
        self._objective, self._steps, self._stepped = objective, steps, stepped
        self.best = self._last = self._start = start
        self.sizes = np.ones_like(start.vector)  # in which the gradient is judged
        self.converged, self._history, self._idle = False, [start.loss], 0
        self._tolerance, self._first_slope, self._curvature = 0.0, 0.0, np.inf
        self._is_settled = False
        self._eps = float(np.finfo(objective.parameters.dtype).eps)

    def by_lbfgs(self, tolerance: float) -> None:
        """Where it stalls, it measures the scales again and begins anew, as long as that helps."""
        before, first = None, self.best
        while self.best is not before and (self._is_open() or self._has_a_new_slope(before)):
            units, sizes, is_settled = scales_at(self._objective, before := self.best)
            if before is first:
                self.sizes = sizes
                self._tolerance, self._first_slope = tolerance, self._slope(self.best)
            self.sizes, self._idle = np.where(self.sizes > 0, self.sizes, sizes), 0
            if self._is_open():
                goes_on = functools.partial(self._goes_on, (units == 0) & (before.gradient == 0))
                lbfgs.descend(self._objective, before, units, goes_on)
            self._is_settled = is_settled and self.best is before
        self._conclude()

    def by_optax(self, optimizer: Any, tolerance: float) -> None:
        """Its rate of learning is in the user's units, so nothing is scaled."""
        from .optax_steps import OptaxSteps

        steps = OptaxSteps(self._objective, optimizer, self.best)
        self._tolerance, self._first_slope = tolerance, self._slope(self.best)
        while self._is_open():
            self._note(steps.step(self._last))
        self._conclude()

    def leaves_a_level_start(self) -> bool:
        """A parameter that has never had a slope may be on a maximum. If so, this steps off."""
        point, objective = self.best, self._objective
        is_level = (point.vector == self._start.vector) & (point.gradient == 0)
        for group in groups_of(objective) if len(self._history) <= self._steps else ():
            if is_level[group].all() and point.finite:
                vector = nudged(lambda v: objective(v).loss, point.vector, group, objective.bounds)
                if vector is not None and (lower := objective(vector)).finite:
                    self.sizes[group] = abs(lower.vector - point.vector).max()
                    self._note(lower)
                    self._is_settled = False
                    return True
        return False

    def result(self) -> Fit:
        parameters, vector = self._objective.parameters, self.best.vector
        met = np.flatnonzero(self._objective.bounds.are_met(vector))
        at_bounds = tuple(np.take(parameters.names, met).tolist()) if len(met) else ()
        facts = self.best.loss, np.array(self._history), self.converged
        return Fit(parameters.at(vector), *facts, at_bounds=at_bounds)

    def reason(self) -> str:
        """Why it has not converged."""
        steps = len(self._history) - 1
        if not self._last.finite:
            return (
                f"the loss or its gradient is NaN or infinite after {steps} steps; start "
                "elsewhere, take smaller steps, and keep the parameters where the loss is defined"
            )
        gradient = f"with a gradient of length {self._slope(self._last):.1e}"
        if steps < self._steps:
            return (
                f"it stalled after {steps} steps {gradient}; the loss may have a kink there, or be "
                "NaN beyond it. Start elsewhere, give bounds, or try another optimizer"
            )
        return f"it used all {steps} steps, ending {gradient}; raise steps or tolerance"

    @property
    def _goal(self) -> float:
        loss, tolerance = abs(self.best.loss), self._tolerance
        local = max(tolerance, (tolerance / _LAX) ** 2) * max(loss, self._curvature)
        return min(tolerance * min(self._first_slope, max(1, loss)), local if tolerance else 0)

    def _is_open(self) -> bool:
        has_steps = len(self._history) <= self._steps
        return self._last.finite and has_steps and self._slope(self.best) > self._goal

    def _has_a_new_slope(self, before: Point | None) -> bool:
        """In an entry that had no size, as it was 0 and had no effect."""
        is_new = (self.sizes == 0) & self._objective.bounds.are_free & (self.best.gradient != 0)
        return before is not None and is_new.any() and len(self._history) <= self._steps

    def _goes_on(self, were_idle: np.ndarray, point: Point) -> bool:
        self._note(point)
        self._idle = 0 if self.best is point else self._idle + 1
        has_woken = (point.gradient * self._objective.bounds.are_free)[were_idle].any()
        return self._is_open() and self._idle < _PATIENCE and not has_woken

    @np.errstate(all="ignore")
    def _note(self, point: Point) -> None:
        """Where rounding hides any change in the loss, the gradient still shows progress."""
        move = np.linalg.norm(((point.vector - self._last.vector) / self.sizes)[self.sizes > 0])
        if move > 0 and point.finite:
            change = np.linalg.norm(self.sizes * (point.gradient - self._last.gradient))
            self._curvature = float(change / move)
        gain, self._last = self.best.loss - point.loss, point
        is_level = gain >= -4 * self._eps * abs(self.best.loss)
        is_flatter = is_level and 2 * self._slope(point) < self._slope(self.best)
        self._history.append(point.loss)
        self.best = point if point.finite and (gain > 0 or is_flatter) else self.best
        self._stepped(point.loss)

    def _gradient(self, point: Point) -> np.ndarray:
        return self.sizes * self._objective.bounds.inward(point.vector, point.gradient)

    @np.errstate(all="ignore")
    def _slope(self, point: Point) -> float:
        return float(np.linalg.norm(self._gradient(point)))

    def _conclude(self) -> None:
        is_flat = self._is_settled or self._slope(self.best) <= self._goal
        self.converged = bool(self.best.finite and (is_flat or self._is_flat_to_rounding()))

    @np.errstate(all="ignore")
    def _is_flat_to_rounding(self) -> bool:
        """Whether a Newton step down the gradient would change neither the loss nor the point."""
        point, eps, slope = self.best, self._eps, self._slope(self.best)
        way = self._gradient(point) / slope
        size = float(np.linalg.norm((point.vector / self.sizes)[self.sizes > 0])) or 1.0
        reach = eps**0.4 * size
        nearby = self._objective(point.vector - reach * way * self.sizes)
        curvature = (slope - (self.sizes * nearby.gradient) @ way) / reach
        step = slope / curvature
        return curvature > 0 and (
            step * slope <= eps**0.8 * abs(point.loss) or step <= eps**0.8 * size
        )
