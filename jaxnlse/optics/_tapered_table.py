"""A table of the index or of D that changes along the fibre.

To smooth it anew at each z would be slow, and the dispersion would jump wherever the choice of
smoothing did. So that is chosen once, from the tables at a few places.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from .._model.functions import called
from .._support.checks import Numeric, as_constant, failing_as_nan, namespace, requirement
from ._fiber import OF_Z, Fiber
from ._measured.curve import Curve
from ._measured.fitted import fitted_alike
from ._measured.tables import Table, columns, complete_rows

_PLACES = np.linspace(0, 1, 9)


def curves_along(
    fiber: Fiber, name: str, center_nm: Numeric, reach: Numeric
) -> Callable[[Numeric], Curve]:
    def columns_at(z: Numeric) -> tuple[Numeric, Numeric]:
        return columns(called(getattr(fiber, name), z, name, OF_Z), name)

    with failing_as_nan(True):  # a value that is not finite is named below
        known, values = as_constant(jax.vmap(columns_at)(jnp.asarray(fiber.length_m * _PLACES)))
    xp, (rows, count) = namespace(known, values), complete_rows(known[0], values[0])
    rows = rows if xp is jnp else rows[:count]
    known, values = xp.asarray(known)[:, rows], xp.asarray(values)[:, rows]
    rule = f"{name} must give a table with the same wavelengths at every z, and a value for each"
    way_out = "bring the tables to one list of wavelengths first, with np.interp"
    is_alike = (known == known[0]).all() & xp.isfinite(values).all()
    values = requirement(values[-1], is_alike, rule, way_out)(values)
    curve = fitted_alike(name, known[0], values, center_nm, reach)
    return lambda z: curve(
        Table(*(namespace(own, rows).asarray(own)[rows] for own in columns_at(z)))
    )
