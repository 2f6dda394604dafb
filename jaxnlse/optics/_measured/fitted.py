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

from ..._support.checks import Numeric, as_constant, namespace, require
from ..._support.numerics.elementary import matmul
from ..._tracing.constants import fresh
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_traced
from .._units import angular
from .curve import Curve
from .dispersion_fit import Derivative, DispersionFit, most_pieces
from .smoothing import DEGREE
from .tables import Table


def fitted(name: str, table: Table, center_nm: Numeric, reach: Numeric) -> Curve:
    """About that wavelength, from the rows within an octave of it, or within `reach` in Ω.

    Real files run from X-rays to the far infrared, through resonances that no spline should see.
    """
    arguments = _arguments(name, table.wavelength_nm, table.values[None], center_nm, reach)
    curve = (_traced if is_traced(arguments) else _on_host)(name, *arguments)
    return curve._replace(breaks=curve.breaks - angular(center_nm))


def fitted_alike(
    name: str, known: Numeric, tables: Numeric, center_nm: Numeric, reach: Numeric
) -> Callable[[Table], Curve]:
    """The same for any table at these wavelengths, smoothed as these `tables` together demand."""
    arguments = as_constant(_arguments(name, known, tables, center_nm, reach))
    if is_traced(arguments):
        first, linear = _traced(name, *arguments), _traced_derivative(name, *arguments)
    else:
        first, linear = _on_host(name, *arguments), _derivative_on_host(name, *arguments)
    known, tables, _ = arguments

    def curve(table: Table) -> Curve:
        change = _change(linear, table.wavelength_nm - known, table.values - tables[0])
        return Curve(first.breaks - angular(center_nm), first.pieces + change, first.errors)

    return curve


def _arguments(
    name: str, known: Numeric, tables: Numeric, center_nm: Numeric, reach: Numeric
) -> Any:
    """Those of a `DispersionFit`."""
    rule = f"{name} must have wavelengths on both sides of center_nm"
    covers = (known[0] <= center_nm) & (center_nm <= known[-1])
    known = require(known, covers, rule, "extend the table, or move the centre")
    centre = angular(center_nm)
    xp = namespace(centre, reach)
    band = xp.stack([xp.minimum(centre / 2, centre - reach), centre + xp.maximum(centre, reach)])
    return known, tables, band


def _change(linear: Derivative, in_wavelengths: Numeric, in_values: Numeric) -> Numeric:
    """Of the curve's pieces."""
    modes = matmul(linear.to_modes, in_values - linear.slopes * in_wavelengths)
    return matmul(linear.to_pieces, modes)


def _on_host(name: str, *arguments: Any) -> Curve:
    return fresh(_fit(name, *arguments).curve)


def _derivative_on_host(name: str, *arguments: Any) -> Derivative:
    return _fit(name, *arguments).derivative


def _fit(name: str, *arguments: Any) -> DispersionFit:
    return _remembered(name, *(np.asarray(own, float).tobytes() for own in arguments))


@functools.lru_cache(maxsize=8)
def _remembered(name: str, *arguments: bytes) -> DispersionFit:
    return DispersionFit(name, *map(np.frombuffer, arguments))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _traced(name: str, known: Numeric, tables: Numeric, band: Numeric) -> Curve:
    count = most_pieces(len(known))
    shapes = Curve((count + 1,), (DEGREE + 1, count), (count + 1,))
    return _called_back(_on_host, shapes, name, known, tables, band)


@_traced.defjvp
@entry_point
def _traced_jvp(name: str, primals: Any, tangents: Any) -> tuple[Curve, Curve]:
    curve, linear = _traced(name, *primals), _traced_derivative(name, *lax.stop_gradient(primals))
    still = jnp.zeros_like(curve.breaks)
    return curve, Curve(still, _change(linear, tangents[0], tangents[1][0]), still)


def _traced_derivative(name: str, known: Numeric, *others: Numeric) -> Derivative:
    count = most_pieces(len(known))
    shapes = Derivative((DEGREE + 1, count, count), (count, len(known)), (len(known),))
    return _called_back(_derivative_on_host, shapes, name, known, *others)


def _called_back(function: Callable[..., Any], shapes: Any, name: str, *arguments: Any) -> Any:
    """`function`'s arrays, padded to `shapes`. They are NaN if a check has spoiled an argument."""
    dtype = jnp.result_type(float)

    def padded(*own: Any) -> list[np.ndarray]:
        if not all(np.isfinite(array).all() for array in own):
            return [np.full(shape, np.nan, dtype) for shape in shapes]
        found = function(name, *own)
        return [
            np.pad(
                array.astype(dtype),
                [(0, room - size) for room, size in zip(shape, array.shape, strict=True)],
                "edge" if field == "breaks" else "constant",
            )
            for field, array, shape in zip(found._fields, found, shapes, strict=True)
        ]

    types = [jax.ShapeDtypeStruct(shape, dtype) for shape in shapes]
    return type(shapes)(*jax.pure_callback(padded, types, *arguments, vmap_method="sequential"))
