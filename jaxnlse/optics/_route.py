"""What the fibres of a run are like at each row that its checks look at."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from .._support.checks import Numeric, as_constant, failing_as_nan, namespace
from .._tracing.compiling.compiled import compiled
from .._tracing.program import Program
from ._dispersion import dispersion_along
from ._fiber import Fiber, dispersion_table, is_tapered, value_at
from ._grid import Grid, offsets_of
from ._measured.tables import Table


class Stretch(NamedTuple):
    fiber: Fiber
    z_m: Numeric  # from its own start
    start_m: Numeric
    entered_m: Numeric = 0.0  # the z at which the light came in


class Route(NamedTuple):
    """Each dictionary has an entry for each kind of table that some fibre has."""

    places: dict[str, Numeric]  # what a warning says of a row, such as its z
    delays_ps: Numeric  # (rows, nt): by how much each frequency has fallen behind since the last
    walks_ps: Numeric  # (rows,): the same for the first axis, by fixed birefringence
    ranges_nm: dict[str, Numeric]  # (rows, 2)
    tabulated: dict[str, Numeric]  # (rows, 2, nt): |β₂| and its error, times the row's length

    def at(self, row: Numeric) -> dict[str, Numeric]:
        return {name: values[row] for name, values in self.places.items()}


def route_through(stretch: Stretch, grid: Grid) -> Route:
    with failing_as_nan(True):  # the run has checked these values
        return _through(stretch, grid)


def joined_routes(routes: Sequence[Route], grid: Grid) -> Route:
    xp = namespace(routes)

    def joined(tables: list[dict[str, Numeric]], lacking: Numeric) -> dict[str, Numeric]:
        return {
            name: xp.concatenate(
                [
                    xp.broadcast_to(own.get(name, lacking), (len(route.walks_ps), *lacking.shape))
                    for own, route in zip(tables, routes, strict=True)
                ]
            )
            for name in sorted(set().union(*tables))
        }

    return Route(
        joined([route.places for route in routes], np.zeros(())),
        xp.concatenate([route.delays_ps for route in routes]),
        xp.concatenate([route.walks_ps for route in routes]),
        joined([route.ranges_nm for route in routes], np.array([0, np.inf])),
        joined([route.tabulated for route in routes], np.zeros((2, grid.nt))),
    )


def _through(stretch: Stretch, grid: Grid) -> Route:
    (fiber, z, start, entered), offsets = stretch, offsets_of(grid)
    lengths = namespace(z, entered).diff(z, prepend=entered)[:, None]
    tables = {"loss_db_per_m": value_at(fiber, "loss_db_per_m", 0.0), "area_um2": fiber.area_um2}
    dispersion, given, tabulated = dispersion_along(fiber, grid), dispersion_table(fiber), {}

    def read(z: Numeric) -> tuple[Numeric, Numeric]:
        own = dispersion(z)
        return own.beta(offsets), given and (abs(own.beta2(offsets)), own.beta2_error(offsets))

    if is_tapered(fiber):
        beta, sizes = as_constant(at_rows(Program(read, np.zeros(()), free_numbers=True), z))
    else:
        beta, sizes = read(0.0)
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
    return Route({"z": start + z}, lengths * slowness, walks, ranges, tabulated)


@compiled(hasty=True)
def at_rows(program: Program, z: jax.Array) -> Any:
    return jax.vmap(program)(z)
