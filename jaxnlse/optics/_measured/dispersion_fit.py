"""What a table of the index or of D says about β₂, and how well."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._light.units import LIGHT_NM_PER_PS, angular, beta2_per_d
from .curve import Curve
from .noise import detail, standard_errors
from .smoothing import DEGREE, MOST_KNOTS, Spline, smoothed

# Rows are fitted up to this many beyond the band, so that its ends are not the fit's.
_SPARE_ROWS = 4
# With this many pieces, a polynomial in ω on each holds a function of λ too.
_LEAST_PIECES = 32
_NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_NUDGE_NM = 1e-3
# In standard errors, what noise never reaches.
_BEYOND_NOISE = 5
# How a spline's answer to one row dies away over its neighbours.
_RINGING = 0.55 ** abs(np.arange(-24, 25))


class _Form(NamedTuple):
    """The spline is of value·factor(x), and β₂ is one of its derivatives times scale(ω)."""

    x: Callable[[np.ndarray], np.ndarray]  # which rises with ω
    factor: Callable[[np.ndarray], np.ndarray]
    derivative: int
    scale: Callable[[np.ndarray], np.ndarray]
    order: int  # of the derivative that is penalised
    typed_degree: int  # values on such a polynomial come from a formula, and are not rounded


_FORMS = {
    "effective_index": _Form(  # β = nω/c
        x=lambda omega: omega,
        factor=lambda omega: omega,
        derivative=2,
        scale=lambda omega: np.full_like(omega, 1e9 / LIGHT_NM_PER_PS),
        order=5,
        typed_degree=0,
    ),
    "dispersion_ps_nm_km": _Form(
        x=lambda omega: -angular(omega),
        factor=np.ones_like,
        derivative=0,
        scale=lambda omega: beta2_per_d(angular(omega)),
        order=4,
        typed_degree=1,
    ),
}


class Derivative(NamedTuple):
    """The curve's pieces move by `to_pieces @ to_modes @ (d values − slopes·d wavelengths)`."""

    to_pieces: Any
    to_modes: Any
    slopes: Any


def most_pieces(rows: int) -> int:
    """Of the curve through a table. The spline has no more coefficients either."""
    return min(rows, MOST_KNOTS) + _LEAST_PIECES


class DispersionFit:
    """Of the table with this name, in the rows near a `band` of ω.

    `tables` has its values first, and then those of any others that must be smoothed alike.
    """

    def __init__(self, name: str, known: np.ndarray, tables: np.ndarray, band: np.ndarray) -> None:
        self._form = form = _FORMS[name]
        self._rows, self._row_count = _rows_near(band, known), len(known)
        self._omega = angular(known[self._rows])
        tables = tables.reshape(-1, len(known))[:, self._rows]
        self._x = x = form.x(self._omega)
        each = (
            standard_errors(x, row, _on_polynomial(x, row, form.typed_degree)) for row in tables
        )
        errors = functools.reduce(np.maximum, each)
        # A constant index only adds a slope to β, and would cost digits.
        tables = tables - (tables.mean(axis=1, keepdims=True) if form.derivative else 0)
        self._values, self._errors = (form.factor(x) * tables).T, form.factor(x) * errors
        # Four rows give their cubic. With more, one is left over to show how rough the curve is.
        self._order = min(form.order, max(len(x) - 1, 4), len(x))
        self._spline = spline = smoothed(x, self._values, self._errors, self._order)
        self._coefficients = spline.spread @ (spline.projection @ self._values)
        even = np.geomspace(self._omega[0], self._omega[-1], _LEAST_PIECES + 1)[1:-1]
        self._breaks = np.union1d(self._omega[np.isin(x, spline.breaks)], even)

    @functools.cached_property
    def curve(self) -> Curve:
        errors = np.maximum(self._errors_of(self._spline), self._unresolved())
        if 2 < len(self._x) == self._order:
            stiffer = smoothed(self._x, self._values, self._errors, self._order - 1)
            errors = np.maximum(errors, self._errors_of(stiffer))
        return Curve(self._breaks, self._pieces(self._coefficients[:, :1])[..., 0], errors)

    @property
    def derivative(self) -> Derivative:
        form, spline = self._form, self._spline
        to_modes = np.zeros((len(spline.projection), self._row_count))
        to_modes[:, self._rows] = spline.projection * form.factor(self._x)

        def value(nudge_nm: float) -> np.ndarray:
            x = form.x(angular(angular(self._omega) + nudge_nm))
            return spline.at(x, self._coefficients)[:, 0] / form.factor(x)

        slopes = np.zeros(self._row_count)
        slopes[self._rows] = (value(_NUDGE_NM) - value(-_NUDGE_NM)) / (2 * _NUDGE_NM)
        return Derivative(self._pieces(spline.spread), to_modes, slopes)

    def _beta2(self, spline: Spline, omega: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        form = self._form
        return form.scale(omega)[:, None] * spline.at(form.x(omega), coefficients, form.derivative)

    def _errors_of(self, spline: Spline) -> np.ndarray:
        return np.linalg.norm(self._beta2(spline, self._breaks, spline.spread), axis=1)

    def _unresolved(self) -> np.ndarray:
        """The error of β₂ where the table changes from row to row, as at a misprint or a join.

        The spline follows such rows, and its covariance knows nothing of what lies between them.
        """
        x, values, errors = self._x, self._values, self._errors
        misfits = abs(self._spline.at(x, self._coefficients) - values).T / errors
        details = [detail(x, column, errors, 0) for column in values.T]
        excess = (np.maximum(details, misfits).max(axis=0) - _BEYOND_NOISE).clip(0) * errors
        in_beta2 = (
            excess * abs(self._form.scale(self._omega)) / np.gradient(x) ** self._form.derivative
        )
        rung = sliding_window_view(np.pad(in_beta2, len(_RINGING) // 2), len(_RINGING)) * _RINGING
        return np.interp(self._breaks, self._omega, rung.max(axis=1))

    def _pieces(self, coefficients: np.ndarray) -> np.ndarray:
        nodes = self._breaks[:-1] + _NODES[:, None] * np.diff(self._breaks)
        samples = self._beta2(self._spline, nodes.ravel(), coefficients)
        return np.tensordot(_TO_POWERS, samples.reshape(*nodes.shape, -1), 1)


def _rows_near(band: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The indices of the rows near a band, by ascending ω and each wavelength once."""
    omega, rows = np.unique(angular(known), return_index=True)
    first, last = np.searchsorted(omega, band)
    return rows[max(first - _SPARE_ROWS, 0) : last + _SPARE_ROWS]


def _on_polynomial(x: np.ndarray, values: np.ndarray, degree: int) -> bool:
    misfit = np.polynomial.Polynomial.fit(x, values, degree)(x) - values
    return bool(abs(misfit).max() <= 1e-12 * abs(values).max())
