"""The formulas of breathers.py on python-flint, for arguments that it has checked."""

from typing import Any

import numpy as np

from .._space.exact_grid import ExactGrid
from .._support.numerics.digits import (
    GUARD_DIGITS,
    WORKING_DIGITS,
    balls,
    each,
    real_ball,
    working_digits,
)


def precise_parameters(name: str, value: Any, m: Any, digits: int) -> tuple[Any, ...]:
    """The eigenvalue, a, the frequency and the period, from the one of that name."""
    with working_digits(digits + GUARD_DIGITS) as flint:
        value, m, turn = (
            balls(flint, value, name)[()],
            balls(flint, m, "m")[()].real,
            2 * flint.arb.pi(),
        )
        if name in ("eigenvalue", "a"):
            nu = value.imag if name == "eigenvalue" else (2 * value.real).sqrt()
            frequency = 2 * (1 - (nu + m / (4 * nu)) ** 2).sqrt()
        else:
            frequency = value.real if name == "frequency" else turn / value.real
            nu = precise_growth_parameter(frequency, m)
        return tuple(n.mid() for n in (flint.acb(0, nu), nu * nu / 2, frequency, turn / frequency))


def precise_growth_parameter(frequency: Any, m: Any) -> Any:
    square = 1 - frequency**2 / 4
    return (square.sqrt() + (square - m).sqrt()) / 2


def precise_cosine_wave(grid: ExactGrid, coefficients: Any, carrier: Any) -> np.ndarray:
    with working_digits(WORKING_DIGITS) as flint, np.errstate(all="ignore"):
        coefficients = np.atleast_1d(balls(flint, coefficients, "coefficients"))
        t, carrier = grid.t(WORKING_DIGITS), balls(flint, carrier, "carrier")[()]
        half_turns = np.outer(np.arange(1, coefficients.shape[-1] + 1), t) * real_ball(
            flint, 2 / grid.period
        )
        sidebands = each(lambda c: 2 * (c.real * c.real + c.imag * c.imag), coefficients)
        rest = flint.arb(1) - sidebands.sum(axis=-1, keepdims=True)
        mean = each(lambda square: max(square.mid(), flint.arb(0)).sqrt(), rest)
        envelope = mean + 2 * coefficients @ each(flint.arb.cos_pi, half_turns)
        return each(flint.acb.mid, envelope * each(flint.acb.exp, t * (1j * carrier)))
