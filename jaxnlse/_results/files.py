"""What every saved result has: a description, a format's version, and its provenance."""

import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from .._support.checks import show
from .._support.precision import ENABLE_X64, widest_complex
from .._support.version import __version__
from .._support.warnings import PrecisionWarning, warn
from .._tracing.state import is_traced
from .archive import Refused, read_array, write_arrays

FORMAT = 9


class Result(eqx.Module):
    """One that keeps its provenance as `numbers_and_labels` gives it."""

    _numbers: eqx.AbstractVar[dict[str, Any]]
    _labels: eqx.AbstractVar[tuple[tuple[str, Any], ...]]

    @property
    def provenance(self) -> dict[str, Any]:
        """How it was made: the package's `version`, the scheme or method, and their settings."""
        return dict(self._labels) | self._numbers


def numbers_and_labels(provenance: Mapping[str, Any]) -> tuple[dict[str, Any], tuple[Any, ...]]:
    """As a pytree's leaves and its static part, with this version unless it has one."""
    entries = {"version": __version__, **provenance}
    numbers = {name: value for name, value in entries.items() if eqx.is_array(value)}
    return numbers, tuple(sorted(item for item in entries.items() if item[0] not in numbers))


def require_values(result: Any, action: str) -> None:
    if is_traced(result):
        raise TypeError(
            f"a traced solution has no values; call {action} outside jit, vmap and grad"
        )


def write_file(
    path: str | os.PathLike[str],
    entries: dict[str, Any],
    arrays: dict[str, Any],
    provenance: dict[str, Any],
) -> None:
    numbers, labels = numbers_and_labels(provenance)
    arrays = arrays | {f"number_{i}": value for i, value in enumerate(numbers.values())}
    description = {
        "format": "jaxnlse",
        "format_version": FORMAT,
        **entries,
        "labels": dict(labels),
        "numbers": list(numbers),
        "arrays": {name: _summary(array) for name, array in arrays.items()},
    }
    write_arrays(Path(path), {"description": json.dumps(description), **arrays})


class File:
    """A saved result that is being read."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive, self._path = archive, path
        self.description = json.loads(read_array(archive, "description", "U").item())
        if self.description["format"] != "jaxnlse":
            raise ValueError("its description is of another format")
        version = self.description["format_version"]
        if type(version) is not int or version < 1:
            raise ValueError(
                f"its format_version is {show(version)}, and no whole number from 1 up"
            )
        if version > FORMAT:
            raise Refused(
                f"{path} has format {version}, newer than the format "
                f"{FORMAT} that jaxnlse {__version__} reads; upgrade jaxnlse"
            )

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._archive.namelist()

    def array(self, name: str, kinds: str) -> np.ndarray:
        """As `read_array`, if it still fits what the description says of it.

        A run with its checks off may hold NaN, so only that tells such a file from a damaged one.
        """
        array = read_array(self._archive, name, kinds)
        if saved := dict(self.description.get("arrays", {})).get(name):
            if array.shape != (shape := tuple(saved["shape"])):
                raise ValueError(
                    f"{name} has shape {array.shape}, but was saved with shape {shape}"
                )
            if saved["finite"] and not np.isfinite(array).all():
                index = np.argwhere(~np.isfinite(array))[0].tolist()
                raise ValueError(f"{name} holds a NaN or inf at {index}, but was saved with none")
        return array

    def provenance(self) -> dict[str, Any]:
        entries = {name: _frozen(value) for name, value in dict(self.description["labels"]).items()}
        for i, name in enumerate(self.description["numbers"]):
            entries[name] = self.array(f"number_{i}", "biufc")[()]
        return entries

    def whole(self, field: np.ndarray) -> Any:
        """That field in JAX, unless that would round it."""
        if field.dtype.itemsize <= widest_complex().itemsize:
            return jnp.asarray(field)
        warn(
            f"{self._path} is in double precision and JAX is not. Its field is kept whole as a "
            f"NumPy array, but what JAX computes from it holds 7 digits at best. Run {ENABLE_X64} "
            "first.",
            PrecisionWarning,
        )
        return field


def _summary(array: Any) -> dict[str, Any]:
    return {"shape": list(np.shape(array)), "finite": bool(np.isfinite(array).all())}


def _frozen(label: Any) -> Any:
    """JSON turns tuples into lists, and a label must stay hashable."""
    return tuple(map(_frozen, label)) if isinstance(label, list) else label
