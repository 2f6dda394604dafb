"""A solution as an xarray Dataset."""

import json
from typing import Any

import equinox as eqx
import numpy as np

from .._model.equation import Equation
from .._support.checks import is_traced
from .._support.optional import optional_module
from .contents import Contents


def to_xarray(solution: Contents) -> Any:
    xarray = optional_module("xarray", "to_xarray", package="xarray", extra="xarray")
    if is_traced(solution):
        raise TypeError(
            "a traced solution has no values; call to_xarray outside jit, vmap and grad"
        )
    box, equation, axes = solution.box, solution.equation, solution.psi.ndim - 2
    members = ["member"] if axes == 1 else [f"member_{axis}" for axis in range(axes)]
    batched = members[: np.ndim(box.period)]

    coordinates = {}
    for name, values in (("x", np.asarray(box.x)), ("t", np.asarray(box.t))):
        first = values.reshape(-1, values.shape[-1])[0]
        coordinates[name] = (name, first) if np.all(values == first) else ((*batched, name), values)

    facts = {"period": box.period, "n_periods": box.n_periods, "equation": type(equation).__name__}
    facts["alpha"] = equation.alpha
    if isinstance(equation, Equation):
        facts |= {"gamma": equation.gamma, "delta": equation.delta}
        facts |= {f"alpha_{n}": value for n, value in enumerate(equation.higher, 6)}

    variables, attributes = {"psi": ((*members, "x", "t"), np.asarray(solution.psi))}, {}
    for name, value in (facts | solution.provenance).items():
        if not eqx.is_array(value):  # netCDF takes no nested sequences
            attributes[name] = json.dumps(value) if isinstance(value, tuple) else value
        elif value.ndim:
            variables[name] = (*batched, "eigenvalue")[: value.ndim], np.asarray(value)
        else:
            attributes[name] = value.item()
    return xarray.Dataset(variables, coordinates, attributes)
