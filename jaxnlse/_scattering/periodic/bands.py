"""The bands: the curves on which the discriminant Δ is real and in [−1, 1].

Off the axis, each is followed from a point of the main spectrum as the root of Δ = ±cos φ, for φ
from 0 to π. Bands may cross. So Δ is given a tiny imaginary part, and each then turns aside there.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..._support.warnings import ConvergenceWarning, warn
from .hill import Hill, Points
from .monodromy import Monodromy

_ASIDE = 3e-9  # that imaginary part, at the most
_FIRST_ANGLE = 2e-3
# In shares of the field's scale: the longest step, and the length of a piece that is straight.
_LONGEST, _STRAIGHT = 0.02, 2e-4
# Δ' may change by this share in a step, and Newton's method must end below the next share of it.
_MOST_CHANGE, _SETTLED = 0.5, 1e-3
_MOST_STEPS, _NEWTON_STEPS = 2000, 3


class _Tips(NamedTuple):
    """Where some curves have got to."""

    places: np.ndarray
    slopes: np.ndarray  # Δ' there
    last_steps: np.ndarray  # of Newton's method


def bands_of(main: Points, hill: Hill, monodromy: Monodromy) -> list[np.ndarray]:
    """Those on the real axis come first."""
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


def _curves(main: Points, starts: np.ndarray, hill: Hill, monodromy: Monodromy) -> list[np.ndarray]:
    points, signs, straight = main.values[starts], main.signs[starts], _STRAIGHT * hill.scale

    def end_near(place: complex, sign: int) -> complex:
        others = main.values[main.signs == -sign]
        return others[abs(others - place).argmin()]

    curves, lost = [[point] for point in points], []
    for curve, point, sign in zip(curves, points, signs, strict=True):
        if abs((end := end_near(point, sign)) - point) < straight:
            curve.append(end)
        elif point.imag < straight:
            curve.append(point.real)
    going = np.flatnonzero([len(curve) == 1 for curve in curves])
    angles, steps = np.zeros(len(starts)), np.full(len(starts), _FIRST_ANGLE)
    places, slopes = points.copy(), np.ones_like(points)
    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        ahead = np.minimum(angles[going] + steps[going], np.pi - _FIRST_ANGLE)
        aims = _aim(signs[going], ahead)
        if is_first := not angles.any():
            guesses = _first_guesses(main, starts[going], aims, hill.spacing, monodromy)
        else:
            guesses = places[going] + (aims - _aim(signs[going], angles[going])) / slopes[going]
        tips = _corrected(guesses, aims, monodromy)
        lengths, changes = abs(tips.places - places[going]), abs(tips.slopes / slopes[going] - 1)
        strain = np.maximum(lengths / (_LONGEST * hill.scale), changes / _MOST_CHANGE) * (not is_first)
        is_taken = (strain <= 1) & (tips.last_steps < _SETTLED * lengths + 1e-7 * hill.scale)
        steps[going] *= np.where(is_taken, 0.8 / np.maximum(strain, 0.4), 0.4) if not is_first else 0.3
        taken = going[is_taken]
        angles[taken], places[taken], slopes[taken] = (own[is_taken] for own in (ahead, *tips[:2]))
        for k in taken:
            if places[k].imag < straight:
                curves[k].append(places[k].real)
            else:
                curves[k] += [places[k], *[end_near(places[k], signs[k])] * int(angles[k] == np.pi - _FIRST_ANGLE)]
        is_stuck = (steps[going] < 1e-14) | (is_first & ~is_taken)
        lost += going[is_stuck].tolist()
        going = going[~is_stuck & (places[going].imag >= straight) & (angles[going] < np.pi - _FIRST_ANGLE)]
    if lost := [*lost, *going]:
        warn(
            f"the band from {points[lost[0]]:.6g} could not be followed beyond "
            f"{places[lost[0]]:.6g}, and is cut short there, as rounding hides the discriminant",
            ConvergenceWarning,
        )
    return [np.array(curve, complex) for curve in curves]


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
def _first_guesses(main: Points, starts: np.ndarray, aims: np.ndarray, spacing: float, monodromy: Monodromy) -> np.ndarray:
    """From Δ ∓ 1 ≈ C·(λ − p)(λ − q), as p may be a double point or nearly so, with q its twin."""
    points, signs = main.values[starts], main.signs[starts]
    everyone, their_signs = np.append(main.values, points.conj()), np.append(main.signs, signs)
    distances = np.where(their_signs == signs[:, None], abs(everyone - points[:, None]), np.inf)
    distances[np.arange(len(starts)), starts] = np.inf
    twins = distances.argmin(axis=1)
    halves = (points - everyone[twins]) / 2
    halves = np.where(halves == 0, np.sign(starts - twins) * 1e-30 * spacing, halves)
    nearest = np.where(distances > 1e-2 * spacing, distances, np.inf).min(axis=1)
    nearest = np.minimum(nearest, np.where(their_signs != signs[:, None], abs(everyone - points[:, None]), np.inf).min(axis=1))
    probes = points + 0.02 * np.exp(0.4j) * np.minimum(nearest, spacing)
    curvature = (monodromy.discriminant(probes)[0] - signs) / ((probes - points) * (probes - everyone[twins]))
    return points + halves * (np.sqrt(1 + (aims - signs) / (curvature * halves**2)) - 1)
