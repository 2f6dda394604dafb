"""A way down from a point with no slope, such as a phase or an amplitude that starts at 0."""

from collections.abc import Callable

import numpy as np

from .bounds import Bounds

# The moves that are tried: as shares of the value, or in any unit if that is 0.
_SHARES, _LENGTHS = np.array([1e-3, 1e-1]), 10.0 ** np.arange(-30, 10, 3)
_MOST_DECADES = 12


def nudged(
    loss: Callable[[np.ndarray], float], vector: np.ndarray, group: np.ndarray, bounds: Bounds
) -> np.ndarray | None:
    """With those entries moved to a lower loss; or None if the least move that tells is uphill."""

    def moved(length: float) -> np.ndarray:
        return bounds.clipped(vector + length * np.isin(np.arange(len(vector)), group))

    here, size = loss(vector), abs(vector[group]).max()
    felt = 1e-6 * abs(here)  # more than rounding, or a run's error
    for length in size * _SHARES if size else _LENGTHS:
        rises = np.nan_to_num([loss(moved(way * length)) - here for way in (1, -1)], nan=np.inf)
        if rises.min() < -felt:
            length, lowest = length * (1, -1)[rises.argmin()], here + rises.min()
            for _ in range(_MOST_DECADES):
                if not (farther := loss(moved(10 * length))) < lowest:
                    break
                length, lowest = 10 * length, farther
            return moved(length)
        if rises.max() > felt:
            break
    return None
