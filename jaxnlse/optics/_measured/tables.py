"""Values that are known at some wavelengths."""

from typing import Any, NamedTuple

import numpy as np

from ..._support.aliases import Array
from ..._support.checks import namespace, regular_array, require, show
from ..._tracing.state import is_traced
from .._light.units import wavelengths


class Table(NamedTuple):
    """A traced one cannot shrink, so it repeats its last row for each row that was left out."""

    wavelength_nm: Array  # ascending
    values: Array

    def at(self, wavelength_nm: Array) -> Array:
        """Linear between the entries, and held beyond them."""
        xp = namespace(self, wavelength_nm)
        return xp.interp(xp.minimum(wavelength_nm, self.wavelength_nm[-1]), *self)

    def __repr__(self) -> str:
        return "<table>"


def is_table(value: Any) -> bool:
    """Whether it is meant as one, and not as a number."""
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def table(value: Any, name: str, fewest: int = 2) -> Table:
    """From a pair of columns or an array of rows, in any order. Rows with a NaN are left out."""
    known, values = columns(value, name, fewest)
    rows, count = complete_rows(known, values)
    xp = namespace(known, values)
    known, values = xp.asarray(known)[rows], xp.asarray(values)[rows]
    rule = f"{name} must have at least {fewest} rows with no NaN"
    known = require(known, count >= fewest, rule, "check how its file was read")
    known = wavelengths(known, f"{name}'s wavelengths")
    distinct = (xp.diff(known) > 0).sum() == count - 1
    known = require(
        known, distinct, f"{name}'s wavelengths must all differ", "keep one entry for each"
    )
    kept = len(rows) if is_traced(count) else count
    return Table(known[:kept], values[:kept])


def column(value: Any, name: str) -> Array:
    """Real numbers, with NaN for each that is missing or masked."""
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    xp = namespace(value)
    array = xp.asarray(regular_array(value, name, float), dtype=float)
    is_allowed = xp.isfinite(array) | xp.isnan(array)  # `isinf` would pass for a breakpoint
    return require(array, is_allowed, f"{name} must be finite", "write NaN for no value")


def complete_rows(keys: Array, values: Array) -> tuple[Array, Array]:
    """The indices of the rows with no NaN by ascending key, and how many they are.

    The last index is repeated, so that there are as many as there were rows.
    """
    xp = namespace(keys, values)
    complete = ~(xp.isnan(keys) | xp.isnan(values))
    order, count = xp.argsort(xp.where(complete, keys, np.inf), stable=True), complete.sum()
    return order[xp.minimum(np.arange(len(order)), count - 1)], count


def columns(value: Any, name: str, fewest: int = 2) -> tuple[Array, Array]:
    """The wavelengths and the values, as they are given."""
    expected = (
        f"{name} must be a pair (wavelengths in nm, values) of one length, at least {fewest}, or "
        "an array with those two columns"
    )
    if not is_table(value) or isinstance(value, str):
        raise ValueError(f"{expected}, got {show(value)}")
    if len(value) != 2 or not isinstance(value, list | tuple):
        value = column(value, name)
        if value.ndim != 2 or 2 not in value.shape:
            raise ValueError(f"{expected}, got shape {value.shape}")
        value = value if len(value) == 2 else value.T
    known, values = column(value[0], f"{name}'s wavelengths"), column(value[1], name)
    if known.ndim != 1 or len(known) < fewest or values.shape != known.shape:
        raise ValueError(f"{expected}, got shapes {known.shape} and {values.shape}")
    if len(known) > 2:
        return known, values
    # Two by two may be meant either way. The wavelengths are the larger numbers.
    xp = namespace(known, values)
    square = xp.stack([known, values])
    known, values = xp.where(square[:, 0].min() > square[:, 1].max(), square.T, square)
    return known, values
