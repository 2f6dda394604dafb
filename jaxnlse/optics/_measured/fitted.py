"""From a table of the index or of D to a curve of β₂, whether the table is concrete or traced.

The fit runs in NumPy, through a callback if it must. Once its smoothing is chosen the curve is
linear in the values, and that linear map is its derivative.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.aliases import Array, Real
from ..._support.checks import as_constant, namespace, require
from ..._support.numerics.elementary import matmul
from ..._tracing.constants import fresh
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_traced
from .._light.units import angular
from .curve import Curve
from .dispersion_fit import Derivative, DispersionFit, most_pieces
from .smoothing import DEGREE
from .tables import Table


def fitted(name: str, table: Table, center_nm: Array, reach: Real) -> Curve:
    """About that wavelength, from the rows within an octave of it, or within `reach` in Ω.

    Real files run from X-rays to the far infrared, through resonances that no spline should see.
    """
    arguments = _arguments(name, table.wavelength_nm, table.values[None], center_nm, reach)
    curve = _traced(name, *arguments) if is_traced(arguments) else _found(Curve, name, *arguments)
    return curve._replace(breaks=curve.breaks - angular(center_nm))


def fitted_alike(
    name: str, known: Array, tables: Array, center_nm: Array, reach: Real
) -> Callable[[Table], Curve]:
    """As `fitted`, for any table at these wavelengths, smoothed as all these `tables` demand."""
    known, tables, band = as_constant(_arguments(name, known, tables, center_nm, reach))
    first, linear = (_found(kind, name, known, tables, band) for kind in (Curve, Derivative))

    def curve(table: Table) -> Curve:
        change = _change(linear, table.wavelength_nm - known, table.values - tables[0])
        return Curve(first.breaks - angular(center_nm), first.pieces + change, first.errors)

    return curve


def _arguments(name: str, known: Array, tables: Array, center_nm: Array, reach: Real) -> Any:
    """The arguments of a `DispersionFit`, after its name."""
    rule = f"{name} must have wavelengths on both sides of center_nm"
    covers = (known[0] <= center_nm) & (center_nm <= known[-1])
    known = require(known, covers, rule, "extend the table, or move the centre")
    centre = angular(center_nm)
    xp = namespace(centre, reach)
    band = xp.stack([xp.minimum(centre / 2, centre - reach), centre + xp.maximum(centre, reach)])
    return known, tables, band


def _change(linear: Derivative, in_wavelengths: Array, in_values: Array) -> Array:
    """How the curve's pieces change with the table."""
    modes = matmul(linear.to_modes, in_values - linear.slopes * in_wavelengths)
    return matmul(linear.to_pieces, modes)


@functools.lru_cache(maxsize=8)
def _remembered(name: str, *arguments: bytes) -> DispersionFit:
    return DispersionFit(name, *map(np.frombuffer, arguments))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _traced(name: str, known: Array, tables: Array, band: Array) -> Curve:
    return _called_back(Curve, name, known, tables, band)


@_traced.defjvp
@entry_point
def _traced_jvp(name: str, primals: Any, tangents: Any) -> tuple[Curve, Curve]:
    curve = _traced(name, *primals)
    linear = _called_back(Derivative, name, *lax.stop_gradient(primals))
    still = jnp.zeros_like(curve.breaks)
    return curve, Curve(still, _change(linear, tangents[0], tangents[1][0]), still)


def _found(kind: Any, name: str, *arguments: Any) -> Any:
    """The fit's `Curve` or its `Derivative`."""
    if is_traced(arguments):
        return _called_back(kind, name, *arguments)
    fit = _remembered(name, *(np.asarray(array, float).tobytes() for array in arguments))
    return fresh(fit.curve) if kind is Curve else fit.derivative


def _called_back(kind: Any, name: str, *arguments: Any) -> Any:
    """Padded to the most pieces that there may be, or NaN if a check has spoiled an argument."""
    dtype, rows = jnp.result_type(float), len(arguments[0])
    count = most_pieces(rows)
    shapes = {
        Curve: [(count + 1,), (DEGREE + 1, count), (count + 1,)],
        Derivative: [(DEGREE + 1, count, count), (count, rows), (rows,)],
    }[kind]

    def padded(*arrays: Any) -> list[np.ndarray]:
        if not all(np.isfinite(array).all() for array in arrays):
            return [np.full(shape, np.nan, dtype) for shape in shapes]
        found = _found(kind, name, *arrays)
        return [
            np.pad(
                array.astype(dtype),
                [(0, room - size) for room, size in zip(shape, array.shape, strict=True)],
                "edge" if field == "breaks" else "constant",
            )
            for field, array, shape in zip(found._fields, found, shapes, strict=True)
        ]

    types = [jax.ShapeDtypeStruct(shape, dtype) for shape in shapes]
    return kind(*jax.pure_callback(padded, types, *arguments, vmap_method="sequential"))
