"""What the light has passed on the way to each row that the checks look at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support.aliases import Array
from ..._support.checks import namespace
from .._light.grid import Grid


class Route(NamedTuple):
    """Each dictionary has an entry for each kind of table that some fibre has."""

    places: dict[str, Array]  # what a warning says of a row, such as its z
    delays_ps: Array  # (rows, nt): by how much each frequency has fallen behind since the last
    walks_ps: Array  # (rows,): how far the first axis has fallen behind, by birefringence
    ranges_nm: dict[str, Array]  # (rows, 2)
    tabulated: dict[str, Array]  # (rows, 2, nt): |β₂| and its error, times the row's length

    def at(self, row: Array) -> dict[str, Array]:
        return {name: values[row] for name, values in self.places.items()}


def joined_routes(routes: Sequence[Route], grid: Grid) -> Route:
    xp = namespace(routes)

    def joined(tables: list[dict[str, Array]], lacking: Array) -> dict[str, Array]:
        return {
            name: xp.concatenate(
                [
                    xp.broadcast_to(table.get(name, lacking), (len(route.walks_ps), *lacking.shape))
                    for table, route in zip(tables, routes, strict=True)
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
