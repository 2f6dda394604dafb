"""How far a table's values can be trusted, judged from their digits and their scatter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# A difference of this order leaves nothing of a smooth curve, and all of the noise.
_ORDER = 8
_FEWEST_FOR_SCATTER = 12
_MEDIAN_OF_NORMAL = 0.6745
# No table is taken to be better than this share of its values.
_EXACT = 1e-13
# Rounding errors drift together while neighbouring rows differ by the same number of last digits.
# So many such rows count as one.
_ALIKE = 4
_IN_TURN = 8


def standard_errors(x: np.ndarray, values: np.ndarray, exact: bool) -> np.ndarray:
    """Of each value, for ascending `x`. An `exact` table's round numbers are meant as they are."""
    steps = np.full(len(x), _EXACT * (abs(values).max() or 1.0))
    if not exact:
        steps = np.maximum(np.maximum(steps, _last_digits(values)), _lattice(values))
    rounding, scatter = steps / 12**0.5, 0.0
    if len(x) >= _FEWEST_FOR_SCATTER:
        contrasts = _high_differences(x, values - values.mean(), np.ones_like(x))
        scatter = float(np.median(contrasts)) / _MEDIAN_OF_NORMAL
    if scatter > 2 * np.median(rounding):
        return on_ladder(np.maximum(scatter, rounding))
    rises = np.round(np.diff(values, append=2 * values[-1] - values[-2]) / steps)
    runs = np.cumsum(np.diff(rises, prepend=rises[0]) != 0)
    return on_ladder(rounding) * np.sqrt(np.maximum(1, np.bincount(runs)[runs] / _ALIKE))


def _high_differences(x: np.ndarray, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The size of each divided difference of high order, over what `errors` alone would give."""
    places = sliding_window_view(x, _ORDER + 1)
    places = (places - places[:, :1]) / np.ptp(places, axis=1, keepdims=True)
    weights = 1 / (places[:, :, None] - places[:, None, :] + np.eye(_ORDER + 1)).prod(axis=2)
    found, expected = (weights * sliding_window_view(v, _ORDER + 1) for v in (values, errors))
    return abs(found.sum(axis=1)) / np.linalg.norm(expected, axis=1)


def detail(x: np.ndarray, values: np.ndarray, errors: np.ndarray, reach: int) -> np.ndarray:
    """At each row, the largest of those differences that is centred within `reach` rows of it."""
    if len(x) <= _ORDER:
        return np.zeros(len(x))
    sizes = np.pad(_high_differences(x, values, errors), _ORDER // 2 + reach, "edge")
    return sliding_window_view(sizes, 2 * reach + 1).max(axis=1)


def on_ladder(value: np.ndarray | float) -> np.ndarray:
    """The nearest of a fixed set of numbers, so that a slight change in a table changes nothing."""
    return 2 ** (np.round(4 * np.log2(value)) / 4)


def _last_digits(values: np.ndarray) -> np.ndarray:
    """The unit of each value's last decimal, or else that of single precision.

    A value may end in 0 by chance, so a unit counts only where several rows in turn have it.
    """
    single = np.array_equal(values.astype(np.float32), values)
    slack = (float(np.finfo(np.float32).eps) if single else _EXACT / 10) * abs(values)
    units = np.full(len(values), slack.max())
    for decimals in range(12, -1, -1):
        if 10.0**-decimals >= 4 * slack.max():
            units[abs(values - values.round(decimals)) <= slack] = 10.0**-decimals
    span = min(_IN_TURN, len(values))
    shared = np.pad(sliding_window_view(units, span).min(axis=1), span - 1)
    return sliding_window_view(shared, span).max(axis=1)


def _lattice(values: np.ndarray) -> float:
    """The last digit of a table that was scaled after it was rounded, or 0.

    Its second differences are then all small multiples of one number, and many are 0.
    """
    bends = np.sort(abs(np.diff(values, 2)))
    if len(bends) < 2 * _ORDER or not bends[-_ORDER]:
        return 0.0
    unit = bends[bends > bends[-_ORDER] / 8][0]
    multiples = bends / unit
    whole = abs(multiples - multiples.round()) < 0.02
    found = np.mean(multiples < 0.02) > 0.2 and whole[multiples > 0.02].mean() > 0.9
    return float(unit) if found else 0.0
