"""A fit as a file and in xarray. The manual's page on saving has the format."""

import os
from collections.abc import Iterator
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._results.files import File, write_file
from .._results.labelled import xarray_for
from .._support.aliases import PyTree
from .parameters import Parameters, name_of, paths_in

KIND = "fit"

_TREES = "params", "errors"
_ARRAYS = "loss", "history", "converged", "covariance", "residuals", "reduced_chi2"
_WORDS = "at_bounds", "undetermined", "notes"


def write(fit: Any, path: str | os.PathLike[str]) -> None:
    arrays: dict[str, Any] = {}

    def kept(array: Any) -> str:
        arrays[name := f"array_{len(arrays)}"] = np.asarray(array)
        return name

    def outline(tree: PyTree) -> Any:
        """In JSON, with an array's name for each leaf. Other containers become dictionaries."""
        if eqx.is_array_like(tree):
            return kept(tree)
        if type(tree) in (list, tuple):
            return {type(tree).__name__: list(map(outline, tree))}
        if not isinstance(tree, dict) or not all(isinstance(key, str | int) for key in tree):
            numbers = eqx.filter(tree, eqx.is_array_like)
            tree = dict(zip(map(name_of, paths_in(numbers)), jax.tree.leaves(numbers), strict=True))
        return {"dict": [[key, outline(value)] for key, value in tree.items()]} if tree else None

    minima = [
        {name: outline(getattr(minimum, name)) for name in (*_TREES, *_ARRAYS)}
        | {name: getattr(minimum, name) for name in _WORDS}
        for minimum in (fit, *fit.others)
    ]
    write_file(path, {"kind": KIND, "minima": minima}, arrays, {})


def read(file: File) -> Iterator[dict[str, Any]]:
    """The attributes of each minimum."""

    def built(outline: Any) -> PyTree:
        if outline is None or isinstance(outline, str):
            return outline and file.array(outline, "biufc")[()]
        ((kind, parts),) = dict(outline).items()
        if kind == "dict":
            return {key: built(value) for key, value in parts}
        return {"list": list, "tuple": tuple}[kind](map(built, parts))

    for minimum in file.description["minima"]:
        fields = {name: built(minimum[name]) for name in (*_TREES, *_ARRAYS)}
        fields["converged"] = bool(fields["converged"])
        yield fields | {name: tuple(map(str, minimum[name])) for name in _WORDS}


def dataset_of(fit: Any) -> Any:
    xarray, parameters = xarray_for(fit), Parameters(fit.params, "params")
    names = list(parameters.names)
    variables: dict[str, Any] = {"value": ("parameter", parameters.start)}
    variables |= {"history": ("step", fit.history), "loss": fit.loss, "converged": fit.converged}
    coordinates = {"parameter": names}
    if fit.covariance is not None:
        coordinates["other_parameter"] = names
        variables |= {
            "error": ("parameter", np.sqrt(np.diag(fit.covariance))),
            "covariance": (tuple(coordinates), fit.covariance),
            "residuals": ([f"point_{k}" for k in range(fit.residuals.ndim)], fit.residuals),
            "reduced_chi2": fit.reduced_chi2,
        }
    return xarray.Dataset(variables, coordinates, {"notes": " ".join(fit.notes)})
