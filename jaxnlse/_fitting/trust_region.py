"""One search for the least χ², by SciPy's trust region. Ours are its units, and when it stops."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from .jacobians import Differences, Jacobian
from .misfit import Misfit
from .nudges import nudged
from .point import Point

# A first step changes no parameter by more than this share of its size. But one that matters little
# may go the second share of the way that would account for the whole misfit.
_FIRST_STEP, _LEAST_STRIDE = 0.5, 1e-4
# The search begins anew once two parameters' units are off by this factor against each other.
_DRIFT = 10
# SciPy lengthens steps by the root of the distance to a bound, so it is told only of near ones.
_NEAR = 4
# A rough search ends once its steps gain less than this share of χ².
_SLOW = 0.05
# A search that can go no farther has converged if its minimum is within this share of the errors.
_HIDDEN = 0.03
_MOST_NUDGED = 16  # parameters without a slope, as each takes up to 30 trials


class Precision(NamedTuple):
    """A step is negligible within either of these shares."""

    of_errors: float
    of_sizes: float


class _Leave(Exception):
    """Ends one of SciPy's searches."""


class Search:
    def __init__(
        self, misfit: Misfit, start: Point, steps: int, stepped: Callable[[float], None]
    ) -> None:
        self._misfit, self._steps, self._stepped = misfit, steps, stepped
        self.best, self.history, self.converged = start, [start.chi2], False
        self._free, eps = misfit.bounds.are_free, np.finfo("f" if misfit.is_single else "d").eps
        # A run's values are smooth only to its rtol.
        usual = Precision(eps**0.25, eps**0.75)
        self._noise = Precision(_HIDDEN, 1e-6) if misfit.holds_a_run else usual
        self._finest = 1e-9 if misfit.holds_a_run and not misfit.is_single else 30 * eps

    def descend(self, tolerance: float, is_over: Callable[[Self], bool] = lambda _: False) -> None:
        """Until a step would be less than that share of the errors, or it `is_over`."""
        aim = Precision(tolerance, self._finest)

        def is_done() -> bool:
            is_enough = self.best.is_within(*aim) or is_over(self)
            return is_enough or len(self.history) > self._steps

        goes_on = True
        while True:
            before = self.best
            if not isinstance(before.method, Differences):
                self.best = self._misfit.with_the_faint_tried(self._misfit.sharpened(before))
            if is_done() or not (goes_on or (self.best.are_faint < before.are_faint).any()):
                break
            goes_on = self._in_these_units(is_done)
        self._land_on_bounds()
        enough = Precision(max(tolerance, _HIDDEN), 100 * self._noise.of_sizes)
        enough = aim if len(self.history) > self._steps else enough
        self.converged = self.best.is_within(*enough) or self._is_flat()

    def finish(self, tolerance: float) -> None:
        """Descend, and end with slopes that are good enough for the errors."""
        self.descend(tolerance)
        while self.leaves_a_level_start():
            self.descend(tolerance)
        method, is_spent = self.best.method, len(self.history) > self._steps
        if is_spent or not isinstance(method, Differences):
            return
        point = self._misfit.confirmed(self.best, method)
        if point and point.is_within(max(tolerance, _HIDDEN), self._noise.of_sizes):
            self.best, self.converged = point, True
        elif self.take_up(self._misfit.tangents):
            self.descend(tolerance)

    def leaves_a_level_start(self) -> bool:
        """A parameter that has never had a slope may be on a maximum. If so, this steps off."""
        point, misfit, free = self.best, self._misfit, np.flatnonzero(self._free)

        def chi2(vector: np.ndarray) -> float:
            return misfit.at(vector, point, below=0).chi2

        is_level = point.are_faint & (point.vector == misfit.parameters.start)[free]
        for k in (
            np.flatnonzero(is_level)[:_MOST_NUDGED] if len(self.history) <= self._steps else ()
        ):
            if (vector := nudged(chi2, point.vector, free[[k]], misfit.bounds)) is not None:
                sizes = np.where(np.arange(len(free)) == k, 0, point.sizes)
                if (lower := misfit.at(vector, replace(point, sizes=sizes))).slopes is not None:
                    self._note(lower)
                    return True
        return False

    def take_up(self, method: Jacobian) -> bool:
        """Go on with other slopes, if they are finite here."""
        point = self._misfit.at(self.best.vector, replace(self.best, method=method))
        self.best = self.best if point.slopes is None else point
        return self.best is point

    def has_slowed(self) -> bool:
        chi2 = self.best.chi2
        is_slow = len(self.history) > 2 and self.history[-3] < (1 + 2 * _SLOW) * chi2
        return is_slow or self.best.promise > (1 - _SLOW / 2) * chi2

    def reason(self) -> str:
        """Why it has not converged."""
        if (steps := len(self.history) - 1) >= self._steps:
            return f"it used all {steps} steps; raise steps, or start closer"
        return (
            f"it stalled after {steps} steps; the residuals may have a kink there, or fail beyond "
            "it. Start elsewhere, or give bounds"
        )

    def _in_these_units(self, is_done: Callable[[], bool]) -> bool:
        """Whether it is to go on in others."""
        from scipy.optimize import least_squares

        origin, units, size = self.best, self._units(), self.best.chi2**0.5
        room, goes_on = self._room(units), True

        def residuals(scaled: np.ndarray) -> np.ndarray:
            nonlocal goes_on
            point = self.best
            if scaled.any():
                vector = origin.vector.copy()
                vector[self._free] += units * scaled
                point = self._misfit.at(vector, point, below=point.chi2)
                if point.slopes is not None:
                    self._note(point)
                    drift = self._units() / units
                    has_new_bounds = (np.isfinite(self._room(units)) > np.isfinite(room)).any()
                    if is_done() or has_new_bounds or drift.max() > _DRIFT * drift.min():
                        raise _Leave
                elif self._is_stuck(point):
                    goes_on = False
                    raise _Leave
                elif point.chi2 < self.best.chi2:  # it has no slopes
                    return np.full(len(point.residuals) + len(units), np.nan)
            return np.pad(point.residuals, (0, len(units))) / size

        def slopes(_: np.ndarray) -> np.ndarray:
            return self.best.damped * (units / self.best.sizes / size)

        limits = {"ftol": None, "gtol": None, "xtol": 1e-15, "max_nfev": 2**30}
        with contextlib.suppress(_Leave), np.errstate(all="ignore"):
            least_squares(residuals, np.zeros(len(units)), slopes, room, **limits)
            return False
        return goes_on

    @np.errstate(all="ignore")
    def _units(self) -> np.ndarray:
        point, (low, high) = self.best, self._misfit.bounds
        strides = np.where(point.are_faint, 1, self.history[0] ** 0.5 / point.effects)
        shares = np.clip(_FIRST_STEP, _LEAST_STRIDE * strides, strides)
        return np.minimum(shares * point.sizes, (high - low)[self._free] / 2)

    def _room(self, units: np.ndarray) -> np.ndarray:
        """To the near bounds. A start on one would make SciPy's first step tiny."""
        ends = np.array([self.best.step_to(end) for end in self._misfit.bounds])
        distances = np.maximum(abs(ends) * self.best.sizes / units, 1e-9)
        return np.where(distances < _NEAR, distances, np.inf) * [[-1], [1]]

    def _note(self, point: Point) -> None:
        self.best = point
        self.history.append(point.chi2)
        self._stepped(point.chi2)

    def _is_stuck(self, rejected: Point) -> bool:
        move = self.best.step_to(rejected.vector)
        return abs(move).max() <= self._finest or self.best.is_within(*self._noise)

    def _is_flat(self) -> bool:
        """Where a slope vanishes, or only rounding is left, Newton's step means nothing."""
        point, gradient = self.best, np.zeros(len(self._free))
        gradient[self._free] = point.residuals @ point.jacobian
        gradient = self._misfit.bounds.inward(point.vector, gradient)
        is_rounding = point.chi2**0.5 <= self._finest * point.effects.max()
        is_flat = is_rounding or abs(gradient).max() <= 1e-6 * point.chi2
        return bool(is_flat and len(self.history) <= self._steps)

    def _land_on_bounds(self) -> None:
        """SciPy only ever comes near them."""
        (step, sides), point, bounds = self.best.newton, self.best, self._misfit.bounds
        vector = point.vector.copy()
        ends = np.where(sides < 0, bounds.low[self._free], bounds.high[self._free])
        if (sides == 0).all() or (vector[self._free] == ends)[sides != 0].all():
            return
        vector[self._free] = np.where(sides == 0, vector[self._free] + step * point.sizes, ends)
        slack = self._noise.of_errors**2 / len(point.residuals)
        landed = self._misfit.at(vector, point, below=point.chi2 * (1 + slack))
        if landed.slopes is not None and len(self.history) <= self._steps:
            self._note(landed)
