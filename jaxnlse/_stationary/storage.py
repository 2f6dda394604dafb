"""States and their branches as files and in xarray. The manual's page on saving has the format."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._model.on_grid import components_of
from .._results.contents import Contents
from .._results.equation_arrays import has_label, labelled
from .._results.files import File, require_values, write_file
from .._results.labelled import to_xarray
from .._results.storage import axes_before_field, setting_in, setting_of
from .._space.box import Box

# What is known of each state, beside its field.
NUMBERS = "mu", "energy", "particles", "residual", "converged"
_BY_GROUP = "mu", "particles"


def write(
    path: str | os.PathLike[str],
    kind: str,
    result: Any,
    equation: Any,
    names: Sequence[str],
    others: Mapping[str, Any] | None = None,
) -> None:
    """`names` are its attributes that have a value for each state, and `others` any more arrays."""
    require_values(result, "save")
    entries, arrays = setting_of(
        result.box, labelled(equation) if has_label(equation) else equation
    )
    arrays |= {name: getattr(result, name) for name in ("psi", *names)} | dict(others or {})
    write_file(path, {"kind": kind, "nx": result.box.nx, **entries}, arrays, result.provenance)


def read(file: File, names: Sequence[str]) -> tuple[Any, dict[str, Any], Box, Any, dict[str, Any]]:
    """The field, those attributes, the box, the equation and the provenance."""
    psi = file.array("psi", "c")
    provenance = file.provenance()
    box, equation = setting_in(file, psi, file.description["nx"])
    leading, groups = axes_before_field(psi, file.description), provenance["groups"]
    if len(groups) != max(components_of(equation), default=1):
        raise ValueError("its groups do not fit its components")
    numbers = {}
    for name in names:
        values = file.array(name, "b" if name == "converged" else "f")
        count = len(groups) if _is_by_component(name, provenance) else max(groups) + 1
        if values.shape not in (leading, (*leading, *[count] * (name in _BY_GROUP))):
            raise ValueError(f"its {name} does not fit its field")
        numbers[name] = values[()]
    return file.whole(psi), numbers, box, equation, provenance


def dataset_of(result: Any, equation: Any, rows: list[str], names: Sequence[str]) -> Any:
    # netCDF has no attribute that is true or false.
    made = {k: int(v) if isinstance(v, bool) else v for k, v in result.provenance.items()}
    dataset = to_xarray(Contents(result.psi, result.box, equation, made), rows)
    leading = dataset.psi.dims[: np.ndim(result.residual)]
    for name in names:
        last = "component" if _is_by_component(name, result.provenance) else "group"
        values = np.asarray(getattr(result, name))
        dataset[name] = (*leading, last)[: values.ndim], values
    return dataset


def _is_by_component(name: str, provenance: Mapping[str, Any]) -> bool:
    groups = provenance["groups"]
    return len(set(groups)) == len(groups) or (name == "mu" and "magnetization" in provenance)
