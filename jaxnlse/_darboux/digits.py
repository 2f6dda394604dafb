"""The transformation in arbitrary precision, on python-flint."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.numerics.digits import (
    GUARD_DIGITS,
    MAX_DIGITS,
    balls,
    checked_digits,
    each,
    words_for,
    words_of,
    working_digits,
)
from .._support.numerics.elementary import horner
from .lax.motion import motion
from .level import dressed, level_of
from .problem import Problem
from .seeds import Elliptic, Zero

_TOLERANCE = 1e-13
# A repeated eigenvalue becomes several that differ in this decimal place, or one beyond the digits
# asked for. Each repeat then cancels as many digits, which are added to the working precision.
_SPREAD_DIGITS = 40

Points = Callable[[int], tuple[Any, Any]]
"""Gives x and t, which broadcast, with at least that many digits."""


class Given(NamedTuple):
    """A problem's numbers as the user gave them, which may be with more digits than floats have."""

    eigenvalues: Any
    x_shifts: Any
    t_shifts: Any


def served_digits(digits: Any, problem: Problem, *points: Any) -> int:
    digits = checked_digits(digits, MAX_DIGITS, problem, points)
    if isinstance(problem.seed, Elliptic):
        raise ValueError(
            f"digits= needs the seed Zero() or PlaneWave(), got {problem.seed}; leave digits out"
        )
    return digits


def in_many_digits(problem: Problem, given: Given, points: Points, digits: int) -> np.ndarray:
    """The words of the field, along a last axis."""
    spread = max(_SPREAD_DIGITS, digits + 5)
    cancelled = spread * (max(problem.multiplicities) - 1)

    def field(chosen: Any, extra: int) -> tuple[np.ndarray, np.ndarray]:
        with working_digits(digits + cancelled + extra) as flint:
            at = _field(flint, problem, given, spread)
            with np.errstate(all="ignore"):
                return np.frompyfunc(at, 2, 2)(x.ravel()[chosen], t.ravel()[chosen])

    with working_digits(most := 2 * digits + GUARD_DIGITS) as flint:
        x, t = np.broadcast_arrays(*(balls(flint, axis, "x and t") for axis in points(most)))
    fine, bits_left = field(slice(None), GUARD_DIGITS)
    # Flint's error bounds are too pessimistic to judge by, but they show which points lose most.
    # If those are right with just the digits asked for, the extra digits make every point safe.
    worst = np.argsort(bits_left.astype(float))[: max(64, x.size // 8)]
    rough, _ = field(worst, 0)
    with working_digits(most + cancelled), np.errstate(all="ignore"):
        change = max((abs(miss).mid() for miss in rough - fine[worst]), key=_logarithm, default=0)
        is_finite = np.isfinite(fine.astype(complex)).all()
        if not (is_finite and float(change) <= _TOLERANCE * problem.height):
            raise ValueError(
                f"digits={digits} is too few for these eigenvalues: the field changes by "
                f"{float(change):.1e} with {GUARD_DIGITS} more; try digits={max(2 * digits, 40)}"
            )
        lost = digits + _logarithm(change) - math.log10(problem.height)
        if lost > GUARD_DIGITS - 3:  # then those extra digits would not make up for it
            fine, _ = field(slice(None), math.ceil(lost) + 5)
        return words_of(fine, words_for(digits)).reshape(*x.shape, words_for(digits))


def _logarithm(size: Any) -> float:
    """To base 10, of an `arb` that may be too small for a float."""
    if size == 0:
        return -math.inf
    return float(size.log()) / math.log(10) if size.is_finite() else math.inf


def _field(flint: Any, problem: Problem, given: Given, spread: int) -> Callable[..., Any]:
    """At one point: the field, and a bound on the bits still right in its last vector."""
    real, number, counts = flint.arb, flint.acb, problem.multiplicities
    eigenvalues, x_shifts, t_shifts = (
        np.repeat(
            np.broadcast_to(balls(flint, 0 if value is None else value, name), len(counts)), counts
        )
        for name, value in given._asdict().items()
    )
    repeats = np.concatenate([np.arange(count) for count in counts])
    eigenvalues = each(number.mid, eigenvalues * (1 + repeats * real(10) ** -spread))
    extended = {n: real(float(value)) for n, value in problem.extended.items()}
    polynomial, _, carrier = motion(extended, [real(c) for c in problem.seed.curve])
    speeds = [horner(polynomial, eigenvalue) for eigenvalue in eigenvalues]
    vector = _on_zero if isinstance(problem.seed, Zero) else _on_plane_wave

    def at(x: Any, t: Any) -> tuple[Any, int]:
        r, s = np.array(
            [
                vector(eigenvalue, t - t_shift, speed * (x - x_shift))
                for eigenvalue, speed, x_shift, t_shift in zip(
                    eigenvalues, speeds, x_shifts, t_shifts, strict=True
                )
            ]
        ).T
        psi = number(problem.seed.peak)
        for n, eigenvalue in enumerate(eigenvalues):
            bits_left = min(r[0].rel_accuracy_bits(), s[0].rel_accuracy_bits())
            level = level_of(eigenvalue, r[0].mid(), s[0].mid())
            r, s = dressed(level, eigenvalues[n + 1 :], r[1:], s[1:])
            psi -= 2 * level.b
        psi *= (1j * x * carrier).exp()
        return psi.mid() if psi.is_finite() else number(math.nan), bits_left

    return at


def _on_zero(eigenvalue: Any, across: Any, along: Any) -> tuple[Any, Any]:
    return (2j * (eigenvalue * across + along)).mid().exp() * -1j, eigenvalue**0


def _on_plane_wave(eigenvalue: Any, across: Any, along: Any) -> tuple[Any, Any]:
    length = across + along
    angle = ((eigenvalue**2 + 1).mid().sqrt() * length).mid()
    cos, sin = angle.cos(), length * angle.sinc()
    return -1j * cos + (eigenvalue + 1j) * sin, cos + (1 - 1j * eigenvalue) * sin
