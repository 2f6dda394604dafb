"""Arrays of python-flint's numbers, and their words: the doubles that hold them without flint.

A number is the sum of its words, of which the kth counts 2^(−53k) times. So none underflows.
"""

import contextlib
import math
import threading
import weakref
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ..._tracing.state import is_traced
from ..checks import whole_number
from ..optional import optional_module
from .rationals import entries, exact_parts

DOUBLE_DOUBLE = 32
"""The digits that two words hold."""
MAX_DIGITS = 100_000
WORD = 2**53
GUARD_DIGITS = 20
WORKING_DIGITS = DOUBLE_DOUBLE + GUARD_DIGITS
"""The digits with which to compute what will be rounded to double-double."""

# Flint has one precision for the whole process, so threads must take turns.
_FLINT_IN_USE = threading.RLock()
# By the id of their words, while those live. Making them takes microseconds for each number.
_NUMBERS: dict[int, np.ndarray] = {}


def checked_digits(digits: Any, most: int, *arguments: Any, way_out: str = "") -> int:
    """The argument `digits` of a call, whose other `arguments` must be concrete."""
    digits = whole_number(digits, "digits", 1)
    if digits > most:
        raise ValueError(f"digits must be at most {most}, got {digits}{way_out}")
    if is_traced(arguments):
        raise ValueError(
            "digits= computes outside JAX, so it cannot run under jit, vmap or grad; "
            "call it with concrete values, or leave digits out"
        )
    return digits


@contextlib.contextmanager
def working_digits(digits: int) -> Iterator[Any]:
    """Within it flint has that precision. It gives the module."""
    flint = optional_module("flint", "digits=", package="python-flint", extra="digits")
    with _FLINT_IN_USE:
        bits, flint.ctx.dps = flint.ctx.prec, digits
        try:
            yield flint
        finally:
            flint.ctx.prec = bits


def balls(flint: Any, value: Any, name: str) -> np.ndarray:
    """An object array of `flint.acb`, with no radius."""

    def ball(number: Any) -> Any:
        is_simple = isinstance(number, flint.acb | flint.arb | float | complex)
        if is_simple and (converted := flint.acb(number)).is_finite():
            return converted.mid()
        return flint.acb(*(real_ball(flint, part) for part in exact_parts(number, name)))

    return each(ball, entries(value, name))


def real_ball(flint: Any, number: Fraction) -> Any:
    return (flint.arb(number.numerator) / number.denominator).mid()


def each(function: Any, numbers: Any) -> np.ndarray:
    """An object array of the same shape."""
    with np.errstate(all="ignore"):  # flint leaves the processor's flags raised
        return np.asarray(np.frompyfunc(function, 1, 1)(numbers), object)


def words_for(digits: int) -> int:
    return math.ceil(digits / math.log10(WORD)) + 1


@np.errstate(all="ignore")
def words_of(numbers: np.ndarray, count: int) -> np.ndarray:
    """Of `flint.acb`, along a new last axis. The working digits must hold the numbers."""
    words = [numbers.astype(complex)]
    while len(words) < count:
        numbers = (numbers - words[-1]) * WORD
        words.append(numbers.astype(complex))
    return np.stack(words, axis=-1)


def numbers_of(words: np.ndarray) -> np.ndarray:
    if id(words) not in _NUMBERS:
        # The rest is room for a word that is far smaller than the one before.
        with working_digits(16 * words.shape[-1] + 700) as flint, np.errstate(all="ignore"):
            total, share = each(flint.acb, words[..., -1]), flint.arb(1 / WORD)
            for k in reversed(range(words.shape[-1] - 1)):
                total = total * share + words[..., k]
        _NUMBERS[id(words)] = total
        weakref.finalize(words, _NUMBERS.pop, id(words), None)
    return _NUMBERS[id(words)].copy()
