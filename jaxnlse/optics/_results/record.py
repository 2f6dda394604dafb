"""What the results with rows of light share: their provenance, their files, and xarray."""

import os
from collections.abc import Mapping
from typing import Any, ClassVar

import equinox as eqx
import numpy as np

from ..._results.equation_arrays import filled
from ..._results.files import File, Result, require_values, write_file
from ..._results.labelled import coordinate, member_axes, xarray_for
from ..._support.aliases import Array
from .._light.grid import Grid
from .._light.light import Light, members_of

# Its values, the names of its axes after the members', and its unit.
Quantity = tuple[Any, list[str], str]


class Record(Light, Result):
    _numbers: dict[str, Array]
    _labels: tuple[tuple[str, Any], ...] = eqx.field(static=True)
    _row_axes: ClassVar[int] = 1

    def _write(self, path: str | os.PathLike[str], kind: str, z_m: Array, **arrays: Array) -> None:
        require_values(self, "save")
        grid = np.stack([self.grid.center_nm, self.grid.window_ps])
        entries = {"kind": kind, "forward": _is_forward(z_m), "polarized": self.polarized}
        arrays = {"field": self.field, "grid": grid, "z_m": z_m, **arrays}
        write_file(path, entries, arrays, self.provenance)

    def _dataset(self, axes: dict[str, tuple[Any, str]], **others: Quantity) -> Any:
        """The first of `axes` is that of the rows."""
        xarray_for(self)
        grid, rows = self.grid, next(iter(axes))
        quantities: dict[str, Quantity] = {
            "field": (self.field, [rows, *self._axes_of_a_row], "W^0.5"),
            "power": (self.power_w, [rows, "t"], "W"),
            "spectrum": (self.spectrum_pj_per_thz, [rows, "frequency"], "pJ/THz"),
            "energy": (self.energy_pj, [rows], "pJ"),
        }
        axes = axes | {"t": (grid.t_ps, "ps"), "frequency": (grid.frequency_thz, "THz")}
        facts = {"center_nm": grid.center_nm, "window_ps": grid.window_ps, **self.provenance}
        shape = len(members_of(self)), np.ndim(grid.window_ps)
        found = dataset_of(self, shape, axes, quantities | others, facts)
        wavelengths = coordinate("frequency", grid.wavelength_nm, member_axes(shape[0])[: shape[1]])
        return found.assign_coords(wavelength=(*wavelengths, {"units": "nm"}))

    @property
    def _axes_of_a_row(self) -> list[str]:
        return ["polarization", "t"] if self.polarized else ["t"]


def dataset_of(
    result: Any,
    counts: tuple[int, int],
    axes: Mapping[str, tuple[Any, str]],
    quantities: Mapping[str, Quantity],
    facts: Mapping[str, Any],
) -> Any:
    """`counts` are of the members' axes, and of the first of those, which came from `vmap`."""
    xarray, members = xarray_for(result), member_axes(counts[0])
    batched = members[: counts[1]]
    coordinates = {
        name: (*coordinate(name, values, batched), {"units": unit})
        for name, (values, unit) in axes.items()
    }
    variables = {
        name: ((*members, *names), np.asarray(values), {"units": unit})
        for name, (values, names, unit) in quantities.items()
    }
    variables |= {
        name: (tuple(batched), np.asarray(value), {})
        for name, value in facts.items()
        if np.ndim(value)
    }
    attributes = {
        name: np.asarray(fact).item() for name, fact in facts.items() if not np.ndim(fact)
    }
    return xarray.Dataset(variables, coordinates, attributes)


def saved_in(file: File) -> tuple[Grid, Any, np.ndarray, bool, tuple[int, ...]]:
    """What `Record._write` writes of every kind: grid, field, z, `polarized`, and the members."""
    field, numbers, z_m = (
        file.array(*entry) for entry in (("field", "c"), ("grid", "f"), ("z_m", "f"))
    )
    polarized = file.description.get("polarized", False) is True
    (*members, _), nt = field.shape[: -1 - polarized], field.shape[-1]
    if polarized and field.shape[-2] != 2:
        raise ValueError("its field does not have two polarisations")
    batch = tuple(members[: numbers.ndim - 1])
    if numbers.shape != (2, *batch) or z_m.shape[:-1] != batch or not z_m.ndim:
        raise ValueError(MISFIT)
    if not (np.isfinite(z_m).all() and np.isfinite(numbers).all() and np.all(numbers > 0)):
        raise ValueError("its grid or distances have impossible values")
    if file.description.get("forward") and not _is_forward(z_m):
        raise ValueError("its z_m has a distance that is negative or less than the one before")
    grid = filled(Grid(center_nm=1550, window_ps=1, nt=nt), numbers)
    return grid, file.whole(field), z_m, polarized, tuple(members)


MISFIT = "its grid and distances do not fit its field"


def _is_forward(z_m: Array) -> bool:
    return bool((np.diff(z_m, prepend=0) >= 0).all())
