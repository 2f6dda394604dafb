"""What a fibre is like at each row that the checks look at."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ..._support.aliases import Array, Real
from ..._support.checks import as_constant, namespace
from ..._tracing.compiling.compiled import compiled
from ..._tracing.program import Program
from .._light.grid import Grid, offsets_of
from .._measured.tables import Table
from .._system.route import Route
from .dispersion import dispersion_along
from .sheet import Sheet, dispersion_table, is_tapered, value_at


def route_through(fiber: Sheet, grid: Grid, z: Array, start_m: Real) -> Route:
    """For rows at these z from its own start, which lies at `start_m`."""
    offsets, lengths = offsets_of(grid), namespace(z).diff(z, prepend=z[0])[:, None]
    tables = {"loss_db_per_m": value_at(fiber, "loss_db_per_m", 0.0), "area_um2": fiber.area_um2}
    dispersion, given, tabulated = dispersion_along(fiber, grid), dispersion_table(fiber), {}

    def read(z: Real) -> tuple[Array, Any]:
        here = dispersion(z)
        return here.beta(offsets), given and (abs(here.beta2(offsets)), here.beta2_error(offsets))

    beta, sizes = as_constant(at_each(read, z)) if is_tapered(fiber) else read(0.0)
    if given:
        tabulated[given[0]] = abs(lengths[..., None]) * namespace(sizes).stack(sizes, axis=-2)
        tables[given[0]] = given[1]
    slowness = namespace(beta).gradient(beta, axis=-1) * grid.window_ps / (2 * np.pi)
    ranges = {
        name: table.wavelength_nm[np.array([0, -1])]
        for name, table in tables.items()
        if isinstance(table, Table)
    }
    walks = lengths[:, 0] * (0 if fiber.dgd_ps_m is None else fiber.dgd_ps_m / 2)
    return Route({"z": start_m + z}, lengths * slowness, walks, ranges, tabulated)


def at_each(function: Callable[[Any], Any], places: Array) -> Any:
    """A user's function of one number, mapped over these by a program that new values reuse."""
    return _mapped(Program(function, np.zeros(()), free_numbers=True), places)


@compiled(hasty=True)
def _mapped(program: Program, places: jax.Array) -> Any:
    return jax.vmap(program)(places)
