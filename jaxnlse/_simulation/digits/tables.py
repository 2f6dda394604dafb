"""The kernel's tables in double-double. A number is a pair (high, low) along a last axis."""

import functools
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ..._native.layout import Layout, in_vectors, powers_of_the_root
from ..._support.numerics.digits import WORD, WORKING_DIGITS, each, words_of, working_digits

PI = Fraction("3.14159265358979323846264338327950288419716939937511")


def pairs(numbers: Iterable[Fraction]) -> np.ndarray:
    return np.array([(float(n), float(n - Fraction(float(n)))) for n in numbers]).reshape(-1, 2)


def pairs_from_words(words: np.ndarray) -> np.ndarray:
    return words * np.broadcast_to([1, 1 / WORD], words.shape)


@functools.lru_cache(maxsize=8)
def doubled_layout(nt: int, lanes: int) -> Layout:
    modes, roots, twiddles = powers_of_the_root(nt, lanes)
    with working_digits(WORKING_DIGITS) as flint:
        # Each is the product of two from short tables, which is quicker than an exponential.
        turn, powers, side = flint.acb(-2) / nt, np.arange(nt), int(np.sqrt(nt)) + 1
        fine = each(lambda k: (turn * k).exp_pi_i(), np.arange(side))
        coarse = each(lambda k: (turn * k * side).exp_pi_i(), np.arange(side))
        unity = pairs_from_words(words_of(coarse[powers // side] * fine[powers % side], 2))
    return Layout(modes, _in_vectors(unity[roots], 1), _in_vectors(unity[twiddles], lanes))


def _in_vectors(numbers: np.ndarray, lanes: int) -> np.ndarray:
    """`lanes` high parts and `lanes` low parts, for the real parts and then the imaginary ones."""
    return in_vectors(numbers.reshape(-1, lanes, 2).swapaxes(1, 2), 2 * lanes)
