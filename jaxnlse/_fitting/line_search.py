"""A step that meets Wolfe's strong conditions: algorithms 3.5 and 3.6 of Nocedal and Wright."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .objective import Objective, Point

_MOST_TRIALS, _NARROWEST = 20, 1e-5
# As shares of the first slope: the least fall of the loss, and the most slope that may be left.
_FALL, _SLOPE_LEFT = 1e-4, 0.9
# Within this share of the loss, rounding may hide a fall, so the slope decides (Hager and Zhang).
_LEVEL = 1e-6


class _Trial(NamedTuple):
    point: Point
    length: np.float64  # as a multiple of the direction
    slope: np.float64  # along it
    has_fallen: bool
    is_enough: bool

    @property
    def loss(self) -> float:
        return self.point.loss


def along_line(objective: Objective, start: Point, direction: np.ndarray) -> Point:
    """If no step meets the conditions, the lowest that fell, or else the last if it is finite."""
    first = _Trial(start, np.float64(0), start.gradient @ direction, True, False)
    trials: list[_Trial] = []

    def tried(length: np.float64) -> _Trial:
        point = objective(start.vector + length * direction)
        slope, rise = point.gradient @ direction, point.loss - start.loss
        is_level = rise <= _LEVEL * abs(start.loss) and slope <= (2 * _FALL - 1) * first.slope
        has_fallen = point.finite and (rise <= _FALL * length * first.slope or is_level)
        is_enough = has_fallen and abs(slope) <= _SLOPE_LEFT * abs(first.slope)
        trials.append(_Trial(point, length, slope, bool(has_fallen), bool(is_enough)))
        return trials[-1]

    low, high = _bracket(tried, first)
    third = low
    while not trials[-1].is_enough and len(trials) < _MOST_TRIALS:
        is_narrow = abs(high.length - low.length) <= _NARROWEST
        middle = tried(_between(low, high, third))
        if not middle.has_fallen or middle.loss >= low.loss:
            high, third = middle, high
        elif middle.slope * (high.length - low.length) >= 0:
            low, high, third = middle, low, high
        else:
            low, third = middle, low
        if is_narrow and any(trial.has_fallen for trial in trials):
            break
    last, fallen = trials[-1], [trial for trial in trials if trial.has_fallen]
    if last.is_enough or (not fallen and last.point.finite):
        return last.point
    return min(fallen, key=lambda trial: trial.loss, default=first).point


def _bracket(tried: Callable[[np.float64], _Trial], first: _Trial) -> tuple[_Trial, _Trial]:
    """Two trials with a minimum between them, the lower first, unless the search ends sooner."""
    before = first
    for doublings in range(_MOST_TRIALS):
        trial = tried(np.float64(2**doublings))
        if not trial.has_fallen or (before is not first and trial.loss >= before.loss):
            break
        if trial.is_enough or trial.slope >= 0:
            return trial, before
        before = trial
    return before, trial


def _between(low: _Trial, high: _Trial, third: _Trial) -> np.float64:
    """The minimum of a cubic or else a parabola, unless it lies too near an end."""
    near, far = high.length - low.length, third.length - low.length
    bend, other = (
        (trial.loss - low.loss - low.slope * span) / span**2
        for trial, span in ((high, near), (third, far))
    )
    cubic = (bend - other) / (near - far)
    square = bend - cubic * near
    of_cubic = (np.sqrt(square**2 - 3 * cubic * low.slope) - square) / (3 * cubic)
    for offset, margin in ((of_cubic, 0.2), (-low.slope / (2 * bend), 0.1)):
        if margin < offset / near < 1 - margin:
            return low.length + offset
    return low.length + near / 2
