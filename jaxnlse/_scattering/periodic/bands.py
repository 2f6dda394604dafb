"""The bands: the curves on which the discriminant Δ is real and in [−1, 1].

Off the axis, each is followed from a point of the main spectrum as the root of Δ = ±cos φ, for φ
from 0 to π. Bands may cross. So Δ is given a tiny imaginary part, and each then turns aside there.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ..._support.warnings import ConvergenceWarning, warn
from .hill import Hill, Points
from .monodromy import Monodromy

_ASIDE = 3e-9  # the largest such imaginary part
# Δ' may vanish at a band's ends, so φ keeps clear of them.
_FIRST_ANGLE, _LAST_ANGLE = 2e-3, np.pi - 2e-3
_FIRST_STEP, _SHORTEST_STEP = 6e-4, 1e-14
# In shares of the field's scale: the longest step, a piece that is straight, and a point's error.
_LONGEST, _STRAIGHT, _NOISE = 0.02, 2e-4, 1e-7
# Δ' may change by this share in a step, and Newton's method must end below the next share of it.
_MOST_CHANGE, _SETTLED = 0.5, 1e-3
_MOST_STEPS, _NEWTON_STEPS = 2000, 3


class _Tips(NamedTuple):
    """Where some curves have got to."""

    places: np.ndarray
    slopes: np.ndarray  # Δ' there
    last_steps: np.ndarray  # of Newton's method


def bands_of(main: Points, hill: Hill, monodromy: Monodromy) -> list[np.ndarray]:
    """The bands on the real axis come first."""
    bands = [
        np.linspace(first, last, 2 + int(8 * (last - first) / hill.spacing)) + 0j
        for first, last in _on_the_axis(main.values.real, hill.sign)
    ]
    starts = np.flatnonzero(main.values.imag > 0)
    if not len(starts):
        return bands
    for start, curve in zip(starts, _curves(main, starts, hill, monodromy), strict=True):
        # One that has both its ends above the axis is found from each.
        if main.signs[start] > 0 or curve[-1].imag == 0 or curve[-1] not in main.values:
            bands.append(curve)
    return bands


def _on_the_axis(places: np.ndarray, sign: int) -> list[tuple[float, float]]:
    places = np.sort(places)
    gaps = places.reshape(-1, 2)[1:-1] if sign < 0 else np.zeros((0, 2))
    ends = [places[1], *gaps[gaps[:, 0] < gaps[:, 1]].ravel(), places[-2]]
    return list(itertools.pairwise(ends))[::2]


class _Walk:
    """All the curves off the axis are followed at once, each with its own step in φ."""

    def __init__(self, main: Points, starts: np.ndarray, hill: Hill, monodromy: Monodromy) -> None:
        self._main, self._monodromy, self._scale = main, monodromy, hill.scale
        points, self._signs = main.values[starts], main.signs[starts]
        self.curves, self.is_ended = [[point] for point in points], np.zeros(len(starts), bool)
        self._angles, self._steps = np.zeros(len(starts)), np.full(len(starts), _FIRST_STEP)
        self._places, self._slopes = points.copy(), np.ones_like(points)
        for k, point in enumerate(points):
            self._end_if_near(k, abs(self._end_near(k) - point) < _STRAIGHT * hill.scale)
        if len(going := self.going()):
            angles = np.full(len(going), _FIRST_ANGLE)
            aims = _aim(self._signs[going], angles)
            guesses = _first_guesses(main, starts[going], aims, hill.spacing, monodromy)
            is_taken = self._take(going, angles, _corrected(guesses, aims, monodromy), True)
            self._steps[going[~is_taken]] = 0

    def going(self) -> np.ndarray:
        return np.flatnonzero(~self.is_ended & (self._steps > _SHORTEST_STEP))

    def step(self, going: np.ndarray) -> None:
        places, slopes, signs = self._places[going], self._slopes[going], self._signs[going]
        angles = np.minimum(self._angles[going] + self._steps[going], _LAST_ANGLE)
        aims = _aim(signs, angles)
        guesses = places + (aims - _aim(signs, self._angles[going])) / slopes
        tips = _corrected(guesses, aims, self._monodromy)
        lengths, changes = abs(tips.places - places), abs(tips.slopes / slopes - 1)
        strain = np.maximum(lengths / (_LONGEST * self._scale), changes / _MOST_CHANGE)
        is_taken = self._take(going, angles, tips, strain <= 1)
        self._steps[going] *= np.where(is_taken, 0.8 / np.maximum(strain, 0.4), 0.4)

    def _take(self, going: np.ndarray, angles: np.ndarray, tips: _Tips, is_short: Any) -> Any:
        """Those of the new points that have settled, which it returns."""
        allowed = _SETTLED * abs(tips.places - self._places[going]) + _NOISE * self._scale
        is_taken = is_short & (tips.last_steps < allowed)
        for k, *tip in zip(*(array[is_taken] for array in (going, angles, *tips[:2])), strict=True):
            self._angles[k], self._places[k], self._slopes[k] = tip
            if self._places[k].imag >= _STRAIGHT * self._scale:
                self.curves[k].append(self._places[k])
            self._end_if_near(k, self._angles[k] == _LAST_ANGLE)
        return is_taken

    def _end_if_near(self, k: int, is_near_a_point: bool) -> None:
        is_low = self._places[k].imag < _STRAIGHT * self._scale
        if is_low or is_near_a_point:
            self.curves[k].append(self._places[k].real if is_low else self._end_near(k))
            self.is_ended[k] = True

    def _end_near(self, k: int) -> complex:
        ends = self._main.values[self._main.signs == -self._signs[k]]
        return ends[abs(ends - self._places[k]).argmin()]


def _curves(main: Points, starts: np.ndarray, hill: Hill, monodromy: Monodromy) -> list[np.ndarray]:
    walk = _Walk(main, starts, hill, monodromy)
    for _ in range(_MOST_STEPS):
        if not len(going := walk.going()):
            break
        walk.step(going)
    if not walk.is_ended.all():
        lost = walk.curves[walk.is_ended.argmin()]
        warn(
            f"the band from {lost[0]:.6g} could not be followed beyond {lost[-1]:.6g}, and is cut "
            "short there, as rounding hides the discriminant",
            ConvergenceWarning,
        )
    return [np.array(curve, complex) for curve in walk.curves]


def _aim(signs: np.ndarray, angles: np.ndarray) -> np.ndarray:
    return signs * np.cos(angles) + 1j * _ASIDE * np.sin(angles)


@np.errstate(all="ignore")
def _corrected(places: np.ndarray, aims: np.ndarray, monodromy: Monodromy) -> _Tips:
    for _ in range(_NEWTON_STEPS):
        values, slopes = monodromy.discriminant(places)
        steps = (aims - values) / slopes
        places = places + np.where(abs(steps) * monodromy.width < 10, steps, 0)
    return _Tips(places, slopes, abs(steps))


@np.errstate(all="ignore")
def _first_guesses(
    main: Points, starts: np.ndarray, aims: np.ndarray, spacing: float, monodromy: Monodromy
) -> np.ndarray:
    """From Δ ∓ 1 ≈ C·(λ − p)(λ − q), as p may be a double point or nearly so, with q its twin."""
    points, signs = main.values[starts], main.signs[starts]
    others = np.append(main.values, points.conj())
    distances = abs(others - points[:, None])
    distances[np.arange(len(starts)), starts] = np.inf
    is_alike = np.append(main.signs, signs) == signs[:, None]
    twins = np.where(is_alike, distances, np.inf).argmin(axis=1)
    halves = (points - others[twins]) / 2
    # The two halves of a double point leave it in opposite directions.
    halves = np.where(halves == 0, np.sign(starts - twins) * 1e-30 * spacing, halves)
    # C is measured far nearer than any point that is not a twin.
    nearest = np.where(is_alike & (distances < 1e-2 * spacing), np.inf, distances).min(axis=1)
    probes = points + 0.02 * np.exp(0.4j) * np.minimum(nearest, spacing)
    rises = monodromy.discriminant(probes)[0] - signs
    curvatures = rises / ((probes - points) * (probes - others[twins]))
    return points + halves * (np.sqrt(1 + (aims - signs) / (curvatures * halves**2)) - 1)
