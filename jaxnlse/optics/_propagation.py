"""Light along a fibre: the result of a run, its file, and its form in xarray."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np

from .._results.equation_arrays import filled
from .._results.files import (
    array_in,
    numbers_and_labels,
    provenance_in,
    require_values,
    whole_field,
    write_file,
)
from .._results.labelled import coordinate, member_axes, xarray_for
from .._support.checks import Numeric
from ._grid import Grid
from ._in_band import in_band
from ._light import Light, members_of
from ._pulse import Pulse, unchecked

KIND = "propagation"


class Propagation(Light):
    """What `propagate` returns. It is a pytree, and has each quantity of a `Pulse` for every row.

    Attributes:
        grid: Where it is sampled.
        field: In √W, shape (..., nz, nt), or (..., nz, 2, nt) with two polarisations. Leading axes
            are an ensemble, and `run[i]` is one member.
        z_m: The distance of each row from the start.
    """

    z_m: Numeric
    _numbers: dict[str, Numeric]
    _labels: tuple[tuple[str, Any], ...] = eqx.field(static=True)
    _row_axes: ClassVar[int] = 1

    def __init__(
        self,
        grid: Grid,
        field: jax.Array,
        z_m: Numeric,
        provenance: Mapping[str, Any],
        polarized: bool = False,
    ) -> None:
        self.grid, self.field, self.z_m, self.polarized = grid, field, z_m, polarized
        self._numbers, self._labels = numbers_and_labels(provenance)

    @property
    def output(self) -> Pulse:
        """The last row."""
        last = self.field[..., -1, :, :] if self.polarized else self.field[..., -1, :]
        return in_band(unchecked(self.grid, last, self.polarized), self)

    @property
    def provenance(self) -> dict[str, Any]:
        """The package's `version`, the `scheme`, its `backend`, `rtol` or `step_m`, and `steps`."""
        return dict(self._labels) | self._numbers

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `jaxnlse.load`, under exactly this name, all or nothing."""
        require_values(self, "save")
        grid = np.stack([self.grid.center_nm, self.grid.window_ps])
        write_file(
            path,
            {"kind": KIND, "forward": _is_forward(self.z_m), "polarized": self.polarized},
            {"field": self.field, "grid": grid, "z_m": self.z_m},
            self.provenance,
        )

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with `units` on everything. It needs the extra `xarray`."""
        xarray, grid = xarray_for(self), self.grid
        members = member_axes(len(members_of(self)))
        batched = members[: np.ndim(grid.window_ps)]
        axes = {
            "z": (self.z_m, "m"),
            "t": (grid.t_ps, "ps"),
            "frequency": (grid.frequency_thz, "THz"),
        }
        coordinates = {
            name: (*coordinate(name, values, batched), {"units": unit})
            for name, (values, unit) in axes.items()
        }
        coordinates["wavelength"] = (
            *coordinate("frequency", grid.wavelength_nm, batched),
            {"units": "nm"},
        )
        quantities = {
            "field": (self.field, ["polarization", "t"] if self.polarized else ["t"], "W^0.5"),
            "power": (self.power_w, ["t"], "W"),
            "spectrum": (self.spectrum_pj_per_thz, ["frequency"], "pJ/THz"),
            "energy": (self.energy_pj, [], "pJ"),
        }
        variables = {
            name: ((*members, "z", *own), np.asarray(values), {"units": unit})
            for name, (values, own, unit) in quantities.items()
        }
        facts = {"center_nm": grid.center_nm, "window_ps": grid.window_ps, **self.provenance}
        attributes = {
            name: np.asarray(value).item() for name, value in facts.items() if not np.ndim(value)
        }
        variables |= {
            name: (tuple(batched), np.asarray(value), {})
            for name, value in facts.items()
            if np.ndim(value)
        }
        return xarray.Dataset(variables, coordinates, attributes)

    def __repr__(self) -> str:
        return (
            f"Propagation({self.grid}, {self._shown()}, scheme={self.provenance.get('scheme')!r})"
        )


def propagation_in(
    archive: zipfile.ZipFile, description: dict[str, Any], path: Path
) -> Propagation:
    field, numbers, z_m = (
        array_in(archive, description, *entry)
        for entry in (("field", "c"), ("grid", "f"), ("z_m", "f"))
    )
    polarized = description.get("polarized", False) is True
    (*members, nz), nt = field.shape[: -1 - polarized], field.shape[-1]
    if polarized and field.shape[-2] != 2:
        raise ValueError("its field does not have two polarisations")
    batch = tuple(members[: numbers.ndim - 1])
    if numbers.shape != (2, *batch) or z_m.shape != (*batch, nz):
        raise ValueError("its grid and distances do not fit its field")
    if not (np.isfinite(z_m).all() and np.isfinite(numbers).all() and np.all(numbers > 0)):
        raise ValueError("its grid or distances have impossible values")
    if description.get("forward") and not _is_forward(z_m):
        raise ValueError("its z_m has a distance that is negative or less than the one before")
    grid = filled(Grid(center_nm=1550, window_ps=1, nt=nt), numbers)
    provenance = provenance_in(archive, description)
    return Propagation(grid, whole_field(field, path), z_m, provenance, polarized)


def _is_forward(z_m: Numeric) -> bool:
    return bool((np.diff(z_m, prepend=0) >= 0).all())
