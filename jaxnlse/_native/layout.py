"""The order in which the kernel holds things; transform.h and walls.h explain the transforms."""

import functools
import itertools
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from .._support.checks import namespace

_A = TypeVar("_A", bound=np.ndarray | jax.Array)

# The grids that are served. They are multiples of 8, so that the widest vectors fit them.
_SMOOTH = sorted(
    2**twos * 3**threes * 5**fives
    for twos, threes, fives in itertools.product(range(3, 21), range(11), range(8))
)
SIZES = [nt for nt in _SMOOTH if 64 <= nt <= 2**20]
AXIS_SIZES = [size for size in _SMOOTH if size <= 2**15]  # of each of two or three
BOUNDARIES = ("periodic", "neumann", "dirichlet")  # in the same order as in walls.h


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


@functools.lru_cache(maxsize=16)
def places_of(nt: int, lanes: int, inverse: bool = False) -> np.ndarray:
    """Of each of the FFT's modes in the scrambled spectrum, or of its negative."""
    # A spare place repeats a mode, and comes after the one that holds it.
    places = np.unique(layout(nt, lanes).modes, return_index=True)[1].astype(np.int32)
    return places[-np.arange(nt)] if inverse else places


@functools.lru_cache(maxsize=16)
def tables_of_grid(
    grid: tuple[int, ...], boundaries: tuple[str, ...], lanes: int
) -> dict[str, np.ndarray]:
    """All that the stepping kernel must know of a grid, by the names in buffers.h."""
    if len(grid) > 1:
        tables = dict(zip(("axes", "roots"), tables_of_axes(grid), strict=True))
    else:
        tables = dict(zip(("roots", "twiddles"), layout(*grid, lanes)[1:], strict=True))
    if set(boundaries) == {"periodic"}:
        return tables
    tables["boundaries"] = np.array([BOUNDARIES.index(kind) for kind in boundaries], np.int64)
    if len(grid) > 1:
        turns = np.concatenate([_wall_turns(np.arange(size // 2), size) for size in grid])
        return tables | {"wall_turns": in_vectors(turns, 1)}
    (nt,), places = grid, places_of(*grid, lanes)
    low, high = _cosines(nt, lanes)
    of_low = np.arange(2 * low.size, dtype=np.int32).reshape(-1, 2, lanes)[:, 0]
    # A spare place goes with the spare one in the next vector.
    mirrors = np.where(places[low] == of_low, places[high], of_low + lanes).ravel()
    return tables | {"wall_turns": in_vectors(_wall_turns(low, nt), lanes), "mirrors": mirrors}


class Line(NamedTuple):
    """How the walkers of a line hold its modes and its points."""

    nt: int
    lanes: int
    boundary: str

    @property
    def modes(self) -> np.ndarray:
        """The index in the space's order of the mode at each place; any, for a spare place."""
        if self.boundary == "periodic":
            return layout(self.nt, self.lanes).modes
        cosines = np.stack(_cosines(self.nt, self.lanes), axis=1).ravel()
        return cosines if self.boundary == "neumann" else self.nt - 1 - cosines

    def folded(self, values: jax.Array, is_field: bool = False) -> jax.Array:
        """In the order of its points. Only a field has the signs of a sine series."""
        if self.boundary == "periodic":
            return values
        sign = -1 if is_field and self.boundary == "dirichlet" else 1
        return jnp.concatenate([values[..., ::2], sign * values[..., ::-2]], axis=-1)


def powers_of_the_root(nt: int, lanes: int) -> Layout:
    """With the power of exp(−2πi/nt) in place of each root and twiddle."""
    vectors = nt // lanes
    down_vectors = np.pad(_digits_reversed(vectors), (0, -vectors % lanes))
    modes = down_vectors.reshape(-1, 1, lanes) + vectors * _digits_reversed(lanes)[:, None]
    return Layout(
        modes.ravel(), lanes * np.arange(vectors), np.outer(down_vectors, np.arange(lanes))
    )


def in_vectors(numbers: _A, lanes: int) -> _A:
    """Flat and real: `lanes` real parts, then their imaginary parts, and so on."""
    vectors = numbers.reshape(-1, lanes)
    return namespace(vectors).stack([vectors.real, vectors.imag], axis=1).ravel()


def _cosines(nt: int, lanes: int) -> tuple[np.ndarray, np.ndarray]:
    """Those in the spectrum's even vectors, and those in its odd ones."""
    low = layout(nt, lanes).modes.reshape(-1, 2, lanes)[:, 0]
    return low, np.where(low > 0, nt - low, nt // 2)


def _wall_turns(modes: np.ndarray, size: int) -> np.ndarray:
    return _roots_of_unity(-modes, 2 * size) * np.sqrt(0.5)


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
