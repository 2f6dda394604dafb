"""The order in which the kernel holds things; transform.h explains the transform."""

import functools
from typing import NamedTuple

import numpy as np


class Layout(NamedTuple):
    modes: np.ndarray  # the FFT index of each place in the scrambled spectrum
    roots: np.ndarray
    twiddles: np.ndarray


@functools.lru_cache(maxsize=16)
def layout(nt: int, lanes: int) -> Layout:
    rows = nt // lanes
    down_rows, across_lanes = _bit_reversed(rows), _bit_reversed(lanes)
    modes = down_rows.reshape(-1, 1, lanes) + rows * across_lanes[:, None]
    roots = _roots_of_unity(np.arange(rows), rows)
    twiddles = _roots_of_unity(np.outer(down_rows, np.arange(lanes)), nt)
    return Layout(modes.ravel(), in_vectors(roots, 1), in_vectors(twiddles, lanes))


def in_vectors(numbers: np.ndarray, lanes: int) -> np.ndarray:
    """Flat and real: `lanes` real parts, then their imaginary parts, and so on."""
    rows = numbers.reshape(-1, lanes)
    return np.stack([rows.real, rows.imag], axis=1).ravel()


def _bit_reversed(count: int) -> np.ndarray:
    return np.arange(count).reshape((2,) * (count.bit_length() - 1)).T.ravel()


def _roots_of_unity(powers: np.ndarray, count: int) -> np.ndarray:
    # Extended precision, where there is any, so that the angle's rounding does not reach them.
    turn = 8 * np.arctan(np.longdouble(1))
    return np.exp(-1j * turn * powers / count).astype(complex)
