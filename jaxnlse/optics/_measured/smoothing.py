"""A penalised spline through noisy values, as smooth as they allow at each place.

It minimises Σ((value − f)/error)² + ∫w·(f⁽ᵐ⁾)². The weight w is chosen by restricted maximum
likelihood, and may change along the table, so that a narrow feature survives and the rest stays
smooth. This is NumPy in double precision: the sizes depend on the data, and nothing is compiled.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .noise import detail, on_ladder

DEGREE = 7
MOST_KNOTS = 512
# Of a long table, between half this and this many rows are knots wherever it is featureless.
_EVEN_KNOTS = 96
_SIGNIFICANT = 3.5
# The weight at a place is judged from this many degrees of freedom on each side.
_REACH = 4
# Values that a polynomial explains do not prove that they lie on one. This many degrees of freedom
# stay open, or the fit's covariance would claim so.
_DOUBT = 0.3
_MOST_ROUNDS, _SETTLED = 20, 0.1


class Spline(NamedTuple):
    """Its coefficients are `spread @ projection @ values`, with covariance `spread @ spread.T`."""

    knots: np.ndarray  # DEGREE of them lie beyond each end
    spread: np.ndarray
    projection: np.ndarray

    @property
    def breaks(self) -> np.ndarray:
        return self.knots[DEGREE:-DEGREE]

    def at(self, x: np.ndarray, coefficients: np.ndarray, derivative: int = 0) -> np.ndarray:
        """For each column of `coefficients`, the spline or a derivative, with a row for each x."""
        return _b_splines()(self.knots, coefficients, DEGREE).derivative(derivative)(x)


def smoothed(x: np.ndarray, values: np.ndarray, errors: np.ndarray, order: int) -> Spline:
    """For ascending `x`, at least `order` of them, with the penalty on that derivative.

    `values` has a column for each of several tables, which are all smoothed alike.
    """
    knots = _extended(_breaks(x, values, errors))
    design = _b_splines().design_matrix(x, knots, DEGREE).toarray()
    rotation, data = np.linalg.qr(design / errors[:, None])
    projection = rotation.T / errors

    count, span = design.shape[1], DEGREE + 1 - order
    bent = _b_splines()(knots, np.eye(count), DEGREE).derivative(order)
    roughness = bent.c[: count - order] * np.sqrt((bent.t[span:] - bent.t[:-span]) / span)[:, None]
    stiffness = _stiffness(data, roughness, projection @ values, len(x) - order)
    rotation, triangle = np.linalg.qr(np.vstack([data, stiffness[:, None] * roughness]))
    return Spline(knots, np.linalg.inv(triangle), rotation[: len(data)].T @ projection)


def _stiffness(
    data: np.ndarray, roughness: np.ndarray, target: np.ndarray, spare_rows: int
) -> np.ndarray:
    """√w for each row of `roughness`, by Fellner and Schall's iteration on overlapping stretches.

    The likelihood is stationary where a stretch's penalty equals its degrees of freedom.
    """
    balance = np.median((data**2).sum(axis=0)) / np.median((roughness**2).sum(axis=1))
    weights = np.full(len(roughness), 1e6 * on_ladder(balance))
    for _ in range(_MOST_ROUNDS if spare_rows else 0):
        rotation = np.linalg.qr(np.vstack([data, np.sqrt(weights)[:, None] * roughness]))[0]
        of_data, of_penalty = rotation[: len(data)], rotation[len(data) :]
        penalties = ((of_penalty @ (of_data.T @ target)) ** 2).mean(axis=1)
        freedoms = np.maximum(1 - (of_penalty**2).sum(axis=1), 1e-12)
        places = np.cumsum(freedoms) - freedoms / 2
        stretches = np.maximum(0, 1 - ((places[:, None] - places) / _REACH) ** 2)
        excess = (stretches @ penalties + _DOUBT) / (stretches @ freedoms)
        if abs(np.log(excess)).max() < _SETTLED:
            break
        weights /= np.clip(excess, 1e-3, 1e4)
    return np.sqrt(on_ladder(weights))


def _breaks(x: np.ndarray, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Every row of a short table. Of a long one, an even few, and more where it has features."""

    def at_stride(stride: int, reach: int) -> np.ndarray:
        each = (detail(x[::stride], table, errors[::stride], reach) for table in values[::stride].T)
        return functools.reduce(np.maximum, each)

    needs, stride = np.full(len(x), np.inf), 1
    while len(x) > _EVEN_KNOTS * stride:
        fine = at_stride(stride, 2)[1::2]
        needs[stride :: 2 * stride] = np.maximum(fine, at_stride(2 * stride, 1)[: len(fine)])
        stride *= 2
    needs[-1] = np.inf
    neediest = np.argsort(-needs)[:MOST_KNOTS]
    return x[np.sort(neediest[needs[neediest] > _SIGNIFICANT])]


def _extended(breaks: np.ndarray) -> np.ndarray:
    few, beyond = min(3, len(breaks) - 1), np.arange(1, DEGREE + 1)
    before = breaks[0] - (breaks[few] - breaks[0]) / few * beyond[::-1]
    return np.hstack([before, breaks, breaks[-1] + (breaks[-1] - breaks[-1 - few]) / few * beyond])


def _b_splines() -> Any:
    from scipy.interpolate import BSpline  # here, as it is slow to import and few runs have a table

    return BSpline
