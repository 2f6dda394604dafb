"""A solution as a file. The manual's page on saving describes the format."""

import functools
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._model.box import Box
from .archive import read_array
from .contents import Contents
from .equation_arrays import filled, has_label, put_together, taken_apart
from .files import provenance_in, require_values, whole_field, write_file


def write(solution: Contents, path: str | os.PathLike[str]) -> None:
    require_values(solution, "save")
    box, (form, coefficients) = solution.box, taken_apart(solution.equation)
    arrays = {
        "psi": solution.psi,
        "box": np.stack([*box.x_range, box.period, box.t_centre]),
        **coefficients,
    }
    if solution.energies is not None:
        arrays["energies"] = solution.energies
    write_file(path, {"n_periods": box.n_periods, **form}, arrays, solution.provenance)


def read(archive: zipfile.ZipFile, description: dict[str, Any], path: Path) -> Contents:
    psi, grid = read_array(archive, "psi", "iufc"), read_array(archive, "box", "f")
    if description["format_version"] == 1:  # its boxes are all centred on t = 0
        grid = np.concatenate([grid, np.zeros_like(grid[:1])])
    *members, nx, nt = psi.shape
    batch = tuple(members[: grid.ndim - 1])
    if grid.shape != (4, *batch):
        raise ValueError("its box and equation do not fit its field")
    if not (np.isfinite(grid).all() and np.all(grid[2] > 0)):
        raise ValueError("its box or equation has impossible values")
    box = filled(Box((0, 1), 1, nt=nt, nx=nx, n_periods=description["n_periods"]), grid)
    equation = put_together(description, functools.partial(read_array, archive), box)
    energies = read_array(archive, "energies", "f") if has_label(equation) else None
    if energies is not None and energies.shape != (*members, nx, 2):
        raise ValueError("its energies do not fit its field")
    return Contents(
        whole_field(psi, path), box, equation, provenance_in(archive, description), energies
    )
