"""The transformation in arbitrary precision, on python-flint."""

import contextlib
import math
import threading
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from .._support.checks import is_traced, whole_number
from .._support.elementary import horner
from .._support.optional import optional_module
from .lax.motion import motion
from .level import dressed, level_of
from .problem import Problem
from .seeds import Elliptic, Zero

MAX_DIGITS = 100_000

_CHECK_DIGITS = 20
_TOLERANCE = 1e-13
# A repeated eigenvalue becomes several that differ in this decimal place. Each repeat then cancels
# as many digits, which are added to the working precision.
_SPREAD_DIGITS = 40

# Flint has one precision for the whole process, so threads must take turns.
_FLINT_IN_USE = threading.Lock()


def in_many_digits(problem: Problem, x: Any, t: Any, digits: Any) -> np.ndarray:
    """The field at `x` and `t`, which broadcast, rounded to double precision."""
    digits = whole_number(digits, "digits", 1)
    if digits > MAX_DIGITS:
        raise ValueError(f"digits must be at most {MAX_DIGITS}, got {digits}")
    if is_traced(problem, x, t):
        raise ValueError(
            "digits= computes outside JAX, so it cannot run under jit, vmap or grad; "
            "call it with concrete values, or leave digits out"
        )
    if isinstance(problem.seed, Elliptic):
        raise ValueError(
            f"digits= needs the seed Zero() or PlaneWave(), got {problem.seed}; leave digits out"
        )
    flint = optional_module("flint", "digits=", package="python-flint", extra="digits")
    x, t = np.broadcast_arrays(np.asarray(x, float), np.asarray(t, float))
    fine, bits_left = _field(flint, problem, x.ravel(), t.ravel(), digits + _CHECK_DIGITS)
    # Flint's error bounds are too pessimistic to judge by, but they show which points lose most.
    # If those are right with just the digits asked for, the extra digits make every point safe.
    worst = np.argsort(bits_left)[: max(64, x.size // 8)]
    rough, _ = _field(flint, problem, x.ravel()[worst], t.ravel()[worst], digits)
    error = np.max(np.abs(rough - fine[worst]), initial=0)
    if not (error <= _TOLERANCE * problem.height and np.isfinite(fine).all()):
        raise ValueError(
            f"digits={digits} is too few for these eigenvalues: the field changes by {error:.1e} "
            f"with {_CHECK_DIGITS} more; try digits={max(2 * digits, 40)}"
        )
    return fine.reshape(x.shape)


@contextlib.contextmanager
def _working_digits(flint: ModuleType, digits: int) -> Iterator[None]:
    with _FLINT_IN_USE:
        bits, flint.ctx.dps = flint.ctx.prec, digits
        try:
            yield
        finally:
            flint.ctx.prec = bits


def _field(
    flint: ModuleType, problem: Problem, x: Any, t: Any, digits: int
) -> tuple[np.ndarray, np.ndarray]:
    """The field at each point, and a bound on the bits still right in its last vector."""
    real, number = flint.arb, flint.acb
    with _working_digits(flint, digits + _SPREAD_DIGITS * (max(problem.multiplicities) - 1)):
        eigenvalues = np.array(
            [
                (number(complex(value)) * (1 + repeat * real(10) ** -_SPREAD_DIGITS)).mid()
                for value, count in zip(problem.eigenvalues, problem.multiplicities, strict=True)
                for repeat in range(count)
            ]
        )
        x_shifts, t_shifts = (
            [real(float(shift)) for shift in np.repeat(shifts, problem.multiplicities)]
            for shifts in (problem.x_shifts, problem.t_shifts)
        )
        extended = {n: real(float(value)) for n, value in problem.extended.items()}
        polynomial, _, carrier = motion(extended, [real(c) for c in problem.seed.curve])
        speeds = [horner(polynomial, eigenvalue) for eigenvalue in eigenvalues]
        vector = _on_zero if isinstance(problem.seed, Zero) else _on_plane_wave

        def at(x: float, t: float) -> tuple[complex, int]:
            r, s = np.array(
                [
                    vector(eigenvalue, real(t) - t_shift, speed * (real(x) - x_shift))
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
            psi *= number(0, carrier * real(x)).exp()
            return complex(psi) if psi.is_finite() else math.nan, bits_left

        results = np.array(list(map(at, x.tolist(), t.tolist())), complex).reshape(-1, 2)
        return results[:, 0], results[:, 1].real


def _on_zero(eigenvalue: Any, across: Any, along: Any) -> tuple[Any, Any]:
    return (2j * (eigenvalue * across + along)).mid().exp() * -1j, eigenvalue**0


def _on_plane_wave(eigenvalue: Any, across: Any, along: Any) -> tuple[Any, Any]:
    length = across + along
    angle = ((eigenvalue**2 + 1).mid().sqrt() * length).mid()
    cos, sin = angle.cos(), length * angle.sinc()
    return -1j * cos + (eigenvalue + 1j) * sin, cos + (1 - 1j * eigenvalue) * sin
