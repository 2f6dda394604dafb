"""A fibre as an equation for the solver, whose x is z in metres and whose t is T in ps.

The solver's modes are e^{+iωt} and light's are e^{−iΩT}, so Ω = −ω.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._model.generalized import Generalized, is_absent
from .._simulation.terms.coefficients import Filters
from .._support.checks import Numeric, namespace
from ._dispersion import beta_of, betas_at
from ._fiber import Fiber, is_tapered, value_at
from ._grid import Grid
from ._raman import transfer
from ._tables import Table
from ._units import NEPERS_PER_DB, angular


class Translation(NamedTuple):
    equation: Any
    filters: Filters
    # Where the area changes, the solver's modes are the light's times this, in an FFT's order. The
    # factor inside the nonlinear term then joins the one outside it.
    scale: Numeric | None


def translated(fiber: Fiber, grid: Grid) -> Translation:
    offsets = -2 * np.pi * np.fft.fftfreq(grid.nt, 1 / grid.nt) / grid.window_ps
    filters, scale = {}, None
    if fiber.self_steepening:
        filters["shock"] = 1 + offsets / angular(grid.center_nm)
    if fiber.area_um2 is not None:
        scale = (
            fiber.area_um2.at(grid.center_nm) / _at_offsets(fiber.area_um2, grid, offsets)
        ) ** 0.25
        filters["shock"] = filters.get("shock", 1) * scale**2
    if fiber.raman is not None:
        filters["delay"] = transfer(fiber.raman, grid.window_ps, grid.nt)
    at = functools.partial(_equation_at, fiber, grid)
    return Translation(at if is_tapered(fiber) else at(0.0), filters, scale)


def _equation_at(fiber: Fiber, grid: Grid, z: Numeric) -> Generalized:
    def from_index(omega: Numeric) -> Numeric:
        return -beta_of(fiber, z, grid.center_nm, -omega)

    def from_table(omega: Numeric) -> Numeric:
        return NEPERS_PER_DB * _at_offsets(loss, grid, -omega)

    dispersion: Any = from_index
    if fiber.effective_index is None:
        dispersion = [
            -((-1) ** k) * beta for k, beta in enumerate(betas_at(fiber, z, grid.center_nm), 2)
        ]
    loss = value_at(fiber, "loss_db_per_m", z)
    return Generalized(
        dispersion=dispersion,
        nonlinearity=value_at(fiber, "gamma_per_w_m", z),
        loss=from_table
        if isinstance(loss, Table)
        else 0
        if is_absent(loss)
        else NEPERS_PER_DB * loss,
    )


def _at_offsets(table: Table, grid: Grid, offsets: Numeric) -> Numeric:
    """Zero frequency and below count as beyond the table's red end."""
    omega, reddest = angular(grid.center_nm) + offsets, angular(table.wavelength_nm[-1])
    return table.at(angular(namespace(omega, reddest).maximum(omega, reddest)))
