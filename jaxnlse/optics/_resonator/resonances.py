"""A measured list of resonances, as the integrated dispersion of every mode."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.aliases import Array
from ..._support.checks import namespace, require
from ..._support.numerics.elementary import absolute, matmul
from ..._tracing.state import is_traced
from .._measured.tables import column

_FEWEST = 3
# Two neighbours lie a whole number of spacings apart, to within so much of one.
_SLACK = 0.3
# A mode that was not measured gets a polynomial of this degree, which is fitted so many times
# with less and less weight on a crossing, and the median of what that misses at so many neighbours.
_DEGREE, _REFITS, _NEIGHBOURS = 4, 12, 5


class Resonances(NamedTuple):
    """By ascending frequency, about the mode that is nearest to the pump."""

    numbers: Array  # μ
    offsets_thz: Array  # from the pump's nominal frequency plus μ spacings

    def __repr__(self) -> str:
        return "<list>"

    def offsets_at(self, numbers: np.ndarray) -> Array:
        """Those that were measured, exactly, and the others from their neighbours."""
        xp, (known, offsets) = namespace(self), self
        scale, degrees = absolute(known).max(), np.arange(min(_DEGREE + 1, len(known)))
        rows, wanted = ((modes / scale)[:, None] ** degrees for modes in (known, numbers))
        weights = _robust_weights(rows, offsets)
        missed = offsets - matmul(rows, weights)
        nearest = xp.argsort(abs(numbers[:, None] - known), axis=1, stable=True)[:, :_NEIGHBOURS]
        guesses = matmul(wanted, weights) + xp.median(missed[nearest], axis=1)
        return xp.where(known[nearest[:, 0]] == numbers, offsets[nearest[:, 0]], guesses)


def _robust_weights(rows: Array, values: Array) -> Array:
    xp, trust = namespace(rows, values), np.ones(len(values))
    for _ in range(_REFITS):
        trusted = rows.T * trust
        weights = xp.linalg.solve(matmul(trusted, rows), matmul(trusted, values))
        squares = (values - matmul(rows, weights)) ** 2
        usual = 9 * xp.median(squares) + 1e-20  # that is 100 Hz
        trust = xp.maximum(usual / (usual + squares), 1e-9)
    return weights


def resonances(value: Any, pump_thz: Array, spacing_thz: Array) -> Resonances:
    name = "resonances_thz"
    given = column(value, name)
    if given.ndim == 1 and not is_traced(given):
        given = given[~np.isnan(given)]
    if given.ndim != 1 or len(given) < _FEWEST:
        raise ValueError(
            f"{name} must be a list of at least {_FEWEST} frequencies, got shape {given.shape}"
        )
    xp = namespace(given, pump_thz, spacing_thz)
    ordered = xp.sort(given)
    surrounds = (ordered[0] < pump_thz + spacing_thz / 2) & (
        pump_thz - spacing_thz / 2 < ordered[-1]
    )
    rule = f"{name} must be in terahertz, and reach the frequency of center_nm"
    ordered = require(ordered, surrounds, rule, "for wavelengths in nm, pass 299792.458 / nm")
    gaps = xp.diff(ordered) / spacing_thz
    counts = xp.round(gaps)
    rule = f"neighbours in {name} must lie a whole number of fsr_ghz apart, and at least one"
    way_out = "check fsr_ghz, and keep one resonance for each mode of one family"
    counts = xp.round(require(gaps, (counts > 0) & (abs(gaps - counts) < _SLACK), rule, way_out))
    numbers = xp.concatenate([np.zeros(1), xp.cumsum(counts)])
    nearest = abs(ordered - pump_thz).argmin()
    numbers = numbers - numbers[nearest] + xp.round((ordered[nearest] - pump_thz) / spacing_thz)
    return Resonances(numbers, ordered - pump_thz - numbers * spacing_thz)
