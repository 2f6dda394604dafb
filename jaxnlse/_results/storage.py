"""A solution as a file. The manual's page on saving describes the format."""

import functools
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from .._model.box import Box
from .._support.checks import is_traced
from .._support.precision import ENABLE_X64, widest_complex
from .._support.version import __version__
from .._support.warnings import PrecisionWarning, warn
from .archive import Refused, opened, read_array, write_arrays
from .contents import Contents
from .equation_arrays import filled, has_label, put_together, taken_apart

FORMAT = 3


def write(solution: Contents, path: str | os.PathLike[str]) -> None:
    if is_traced(solution):
        raise TypeError("a traced solution has no values to save; save outside jit, vmap and grad")
    made = solution.provenance
    numbers = {name: value for name, value in made.items() if eqx.is_array(value)}
    form, coefficients = taken_apart(solution.equation)
    description = {
        "format": "jaxnlse",
        "format_version": FORMAT,
        "n_periods": solution.box.n_periods,
        **form,
        "labels": {name: value for name, value in made.items() if name not in numbers},
        "numbers": list(numbers),
    }
    arrays = {
        "description": json.dumps(description),
        "psi": solution.psi,
        "box": np.stack([*solution.box.x_range, solution.box.period, solution.box.t_centre]),
        **coefficients,
    }
    if solution.energies is not None:
        arrays["energies"] = solution.energies
    arrays |= {f"number_{i}": value for i, value in enumerate(numbers.values())}
    write_arrays(Path(path), arrays)


def read(path: str | os.PathLike[str]) -> Contents:
    with opened(Path(path)) as archive:
        description = json.loads(read_array(archive, "description", "U").item())
        if description["format"] != "jaxnlse" or description["format_version"] < 1:
            raise ValueError("its description is of another format")
        if description["format_version"] > FORMAT:
            raise Refused(
                f"{path} has format {description['format_version']}, newer than the format "
                f"{FORMAT} that jaxnlse {__version__} reads; upgrade jaxnlse"
            )
        solution = _contents(archive, description)
    if solution.psi.dtype.itemsize <= widest_complex().itemsize:
        return solution._replace(psi=jnp.asarray(solution.psi))
    warn(
        f"{path} is in double precision and JAX is not. psi is kept whole as a NumPy array, but "
        f"what JAX computes from it holds 7 digits at best. Run {ENABLE_X64} first.",
        PrecisionWarning,
    )
    return solution


def _contents(archive: zipfile.ZipFile, description: dict[str, Any]) -> Contents:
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
    provenance = {name: _frozen(value) for name, value in dict(description["labels"]).items()}
    for i, name in enumerate(description["numbers"]):
        provenance[name] = read_array(archive, f"number_{i}", "biufc")[()]
    return Contents(psi, box, equation, provenance, energies)


def _frozen(label: Any) -> Any:
    """JSON turns tuples into lists, and a label must stay hashable."""
    return tuple(map(_frozen, label)) if isinstance(label, list) else label
