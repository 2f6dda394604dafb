"""Steps along a curve by its length (Keller's pseudo-arclength), so that a fold is no obstacle.

A step that lands on another branch gives itself away. Either it ends far from where the tangent
pointed, or the tangent has turned, or the number of growing modes has changed with no fold. It is
then taken again, shorter.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .curve import Curve, Point, corrected, released, units_of

# In radians, the turn of the tangent that a step aims at, and the most that it may have.
_TURN, _SHARPEST = 0.12, 0.25
# A change in the number of growing modes is narrowed to these shares of the longest step: for one
# mode, where another branch may pass close by, and for a pair.
_FOR_ONE, _FOR_A_PAIR = 1e-3, 3e-2
# The share of its largest size at which the field has fallen to zero.
_FALLEN = 1e-3
_MOST_SECANTS = 12
# A state is looked for beyond a turning point, by this power of the precision times the range, and
# to this tolerance.
_BEYOND, _STRICT = 0.3, 1e-10
# A turning point that keeps this much slope may be a jump between two branches that nearly cross.
_ASKEW = 1e-3


class Stop(Exception):
    """The branch cannot be followed further. The text says why."""


class Step(NamedTuple):
    point: Point
    rates: np.ndarray | None
    turns_back: bool = False
    is_fold: bool = False  # if not, it turns back at a bifurcation
    bifurcation: float | None = None  # the parameter of one that is here, or a little before


class Walk:
    """`rates_at` gives the leading rates, or None if they are not wanted."""

    def __init__(
        self,
        curve: Curve,
        first: Point,
        last: float,
        longest: float,
        rates_at: Callable[[Point], np.ndarray | None],
    ) -> None:
        self._curve, self._longest, self._rates_at = curve, longest, rates_at
        self._low, self._high = sorted([first.parameter, last])
        self._heading = math.copysign(1, last - first.parameter)
        self._here, self._size = Step(first, rates_at(first)), _size_of(first)
        self._shortest = max(1e-7, 100 * float(np.finfo(first.place.dtype).eps))
        self._is_wary = False  # of a jump at the next turning point
        problem = curve.problem
        self._may_fall = problem.held != "particles" and bool(np.all(problem.turns))

    def __iter__(self) -> Iterator[Step]:
        length, to_change = self._longest / 4, math.inf
        yield self._here
        while True:
            length = min(length, self._longest, self._before_zero(), to_change / 2)
            if length < self._shortest:
                raise Stop(
                    "no step from there, however short, stays on it. It may end there, or turn too "
                    "sharply; stationary_state may find a state beyond"
                )
            if not (found := self._ahead(length)):
                length /= 2
                continue
            point, turns_back, is_last = found
            is_crossed = turns_back and self._is_crossed(point, length)
            crossing = point.parameter if is_crossed else None
            step = Step(
                point, self._rates_at(point), turns_back, turns_back and not is_crossed, crossing
            )
            if change := self._change_of_index(step):
                if length > self._longest * (_FOR_ONE if change % 2 else _FOR_A_PAIR):
                    to_change = length
                    continue
                between = (point.parameter + self._here.point.parameter) / 2
                step, to_change = step._replace(bifurcation=between), math.inf
            turn = _angle(self._scaled(point.tangent), self._scaled(self._here.point.tangent))
            self._here, self._size = step, max(self._size, _size_of(point))
            self._heading *= -1 if turns_back else 1
            yield step
            if is_last:
                return
            to_change = to_change - length if length > _FOR_ONE * self._longest else math.inf
            length *= min(4 if change else 2, _TURN / max(turn, 1e-9))
            if step.is_fold and self._is_wary:  # the rates must be seen before the other branch
                length = min(length, _FOR_A_PAIR * self._longest)
            self._is_wary &= not turns_back

    def _ahead(self, length: float) -> tuple[Point, bool, bool] | None:
        """The next point, and whether it turns back, or is the last. None for too long a step."""
        if not (point := self._along(length)):
            return None
        first, last = (self._heading * self._slope(end) for end in (self._here.point, point))
        chord = self._heading * (point.parameter - self._here.point.parameter)
        # The parameter's slope halfway, if it is a cubic. It shows two folds within one step.
        middle = 1.5 * chord / (self._curve.width * length) - (first + last) / 4
        turns_back = last < -self._shortest
        if self._here.turns_back if turns_back else middle < -self._shortest:
            return None
        point = self._turning_point(length, first, last, point) if turns_back else point
        is_askew = turns_back and abs(self._slope(point)) > _ASKEW
        if is_askew and length > _FOR_A_PAIR * self._longest:
            self._is_wary = True
            return None
        if self._low < point.parameter < self._high:
            return point, turns_back, False
        return (end := self._at_end(point)) and (end, False, True)

    def _along(self, length: float) -> Point | None:
        here = self._here.point
        direction = self._scaled(here.tangent)
        scale = np.linalg.norm(direction)
        guess = here.place + length / scale * here.tangent
        point = corrected(self._curve, here.place, guess, direction / scale, self._size)
        aside = np.linalg.norm(self._scaled(point.place - guess)) / length
        turn = _angle(self._scaled(point.tangent), direction)
        is_near = aside < _SHARPEST / 2 and turn < _SHARPEST
        return released(self._curve, point, self._size) if is_near else None

    def _turning_point(self, length: float, first: float, last: float, beyond: Point) -> Point:
        """Where the parameter's slope is 0. The parameter errs by the square of what is left."""
        (near, slope), (far, other), best = (0.0, first), (length, last), beyond
        for _ in range(_MOST_SECANTS):
            between = (near * other - far * slope) / (other - slope)
            if between < self._shortest:
                break
            # Where a branch turns back at another, Newton's method may fail on the very point.
            point = self._along(between) or self._along(between := (near + 7 * between) / 8)
            if not point:
                break
            found, best = self._heading * self._slope(point), point
            if abs(found) < 10 * self._shortest:
                break
            if found > 0:
                near, slope = between, found
            else:
                far, other = between, found
        return best

    def _is_crossed(self, point: Point, length: float) -> bool:
        """Whether another branch passes through this turning point. Beyond a fold there is none."""
        normal = np.zeros_like(point.place)
        normal[-1] = self._heading
        # Newton's method crawls unless this is well beyond the turning point's own error.
        beyond = max(float(np.finfo(normal.dtype).eps) ** _BEYOND, 10 * abs(self._slope(point)))
        strict = dataclasses.replace(self._curve, tolerance=min(self._curve.tolerance, _STRICT))
        guess = point.place + beyond * self._curve.width * normal
        other = corrected(strict, point.place, guess, normal, self._size)
        distance = np.linalg.norm(self._scaled(other.place - point.place))
        angle = _angle(self._scaled(other.tangent), self._scaled(point.tangent))
        # Near a cusp the branch itself comes back past the fold, but hardly turns in doing so.
        is_across = _SHARPEST < angle < math.pi - _SHARPEST
        is_near = distance < max(length, 10 * beyond)
        return bool((other.is_met | other.is_pinned) and is_near and is_across)

    def _at_end(self, beyond: Point) -> Point | None:
        here, end = self._here.point, min(max(beyond.parameter, self._low), self._high)
        chord = beyond.place - here.place
        guess = here.place + chord * (end - here.parameter) / chord[-1]
        normal = np.zeros_like(guess)
        guess[-1], normal[-1] = end, self._heading
        point = corrected(self._curve, here.place, guess, normal, self._size)
        aside, length = (
            np.linalg.norm(self._scaled(step)) for step in (point.place - guess, chord)
        )
        last = released(self._curve, point, self._size) if aside < _SHARPEST * length else None
        return last and last._replace(place=np.append(last.place[:-1], end))

    def _change_of_index(self, step: Step) -> int:
        """At a turning point one rate is 0, and may count either way."""
        here = self._here
        if step.rates is None or here.rates is None or step.turns_back or here.turns_back:
            return 0
        return int((step.rates.real > 0).sum() - (here.rates.real > 0).sum())

    def _before_zero(self) -> float:
        """The longest step that cannot carry the field through 0, and out again with a minus."""
        if not self._may_fall:
            return math.inf
        if (share := _size_of(self._here.point) / self._size) < _FALLEN:
            raise Stop("the state falls to zero there, where the branch ends")
        return share / 2

    def _slope(self, point: Point) -> float:
        direction = self._scaled(point.tangent)
        return float(direction[-1] / np.linalg.norm(direction))

    def _scaled(self, vector: np.ndarray) -> np.ndarray:
        return vector / units_of(self._curve, self._size, len(vector))


def _size_of(point: Point) -> float:
    return float(np.linalg.norm(point.place[:-1]))


def _angle(one: np.ndarray, other: np.ndarray) -> float:
    with np.errstate(all="ignore"):  # a NaN refuses the step
        cosine = one @ other / (np.linalg.norm(one) * np.linalg.norm(other))
    return float(np.arccos(np.clip(cosine, -1, 1)))
