"""The order in which the kernel holds things; transform.h explains the transform."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from .._support.checks import Numeric, namespace

# The grids that are served. They are multiples of 8, so that the widest vectors fit them.
_SMOOTH = sorted(
    2**twos * 3**threes * 5**fives
    for twos, threes, fives in itertools.product(range(3, 21), range(11), range(8))
)
SIZES = [nt for nt in _SMOOTH if 64 <= nt <= 2**20]
AXIS_SIZES = [size for size in _SMOOTH if size <= 2**15]  # of each of two or three


class Layout(NamedTuple):
    modes: np.ndarray  # the FFT index of each place in the scrambled spectrum; any, for a spare one
    roots: np.ndarray
    twiddles: np.ndarray


@functools.lru_cache(maxsize=16)
def layout(nt: int, lanes: int) -> Layout:
    modes, roots, twiddles = powers_of_the_root(nt, lanes)
    roots, twiddles = _roots_of_unity(roots, nt), _roots_of_unity(twiddles, nt)
    return Layout(modes, in_vectors(roots, 1), in_vectors(twiddles, lanes))


@functools.lru_cache(maxsize=16)
def tables_of_axes(grid: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The sizes and the roots that axes.h describes."""
    roots = np.concatenate([_roots_of_unity(np.arange(size), size) for size in grid])
    return np.array(grid, np.int64), in_vectors(roots, 1)


def powers_of_the_root(nt: int, lanes: int) -> Layout:
    """With the power of exp(−2πi/nt) in place of each root and twiddle."""
    vectors = nt // lanes
    down_vectors = np.pad(_digits_reversed(vectors), (0, -vectors % lanes))
    modes = down_vectors.reshape(-1, 1, lanes) + vectors * _digits_reversed(lanes)[:, None]
    return Layout(
        modes.ravel(), lanes * np.arange(vectors), np.outer(down_vectors, np.arange(lanes))
    )


def in_vectors(numbers: Numeric, lanes: int) -> Numeric:
    """Flat and real: `lanes` real parts, then their imaginary parts, and so on."""
    vectors = numbers.reshape(-1, lanes)
    return namespace(vectors).stack([vectors.real, vectors.imag], axis=1).ravel()


def _digits_reversed(count: int) -> np.ndarray:
    """The order in which an FFT that decimates by fives, threes and then twos leaves its output."""
    bases, rest = [], count
    for base in (2, 3, 5):
        while rest % base == 0:
            bases.append(base)
            rest //= base
    return np.arange(count).reshape(bases).T.ravel()


def _roots_of_unity(powers: np.ndarray, count: int) -> np.ndarray:
    # Extended precision, where there is any, so that the angle's rounding does not reach them.
    turn = 8 * np.arctan(np.longdouble(1))
    return np.exp(-1j * turn * powers / count).astype(complex)
