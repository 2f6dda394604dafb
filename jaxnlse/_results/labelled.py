"""A solution as an xarray Dataset."""

import json
from typing import Any

import equinox as eqx
import numpy as np

from .._model.equation import Equation, Integrable
from .._model.functions import Samples, label_of
from .._model.generalized import VARIABLES, Generalized, arguments_of
from .._support.optional import optional_module
from .contents import Contents
from .files import require_values


def to_xarray(solution: Contents) -> Any:
    xarray, box, equation = xarray_for(solution), solution.box, solution.equation
    members = member_axes(solution.psi.ndim - 2)
    batched = members[: np.ndim(box.period)]

    coordinates = {name: coordinate(name, getattr(box, name), batched) for name in ("x", "t")}
    facts = {"period": box.period, "n_periods": box.n_periods, **_facts_of(equation)}
    variables, attributes = {"psi": ((*members, "x", "t"), np.asarray(solution.psi))}, {}
    if solution.words is not None:
        variables["precise"] = (*members, "x", "t", "word"), np.asarray(solution.words)
    for name, value in (facts | solution.provenance).items():
        if not eqx.is_array(value):  # netCDF takes no nested sequences
            attributes[name] = json.dumps(value) if isinstance(value, tuple) else value
        elif value.ndim or value.dtype.kind == "c":  # nor a complex attribute
            along = (*batched, VARIABLES.get(name, "eigenvalue"))[: value.ndim]
            variables[name] = along, np.asarray(value)
            if "omega" in along:
                coordinates["omega"] = coordinate("omega", box.omega, batched)
        else:
            attributes[name] = value.item()
    return xarray.Dataset(variables, coordinates, attributes)


def xarray_for(result: Any) -> Any:
    xarray = optional_module("xarray", "to_xarray", package="xarray", extra="xarray")
    require_values(result, "to_xarray")
    return xarray


def member_axes(count: int) -> list[str]:
    return ["member"] if count == 1 else [f"member_{axis}" for axis in range(count)]


def coordinate(name: str, values: Any, batched: list[str]) -> tuple[Any, np.ndarray]:
    values = np.asarray(values)
    first = values.reshape(-1, values.shape[-1])[0]
    return (name, first) if np.all(values == first) else ((*batched, name), values)


def _facts_of(equation: Any) -> dict[str, Any]:
    if not isinstance(equation, Integrable | Generalized):
        return {"equation": label_of(equation)}
    facts: dict[str, Any] = {"equation": type(equation).__name__}
    if isinstance(equation, Integrable):
        facts["alpha"] = equation.alpha
    if isinstance(equation, Equation):
        facts |= {"gamma": equation.gamma, "delta": equation.delta}
        facts |= {f"alpha_{n}": value for n, value in enumerate(equation.higher, 6)}
    for name, value in (
        arguments_of(equation) if isinstance(equation, Generalized) else {}
    ).items():
        if isinstance(value, tuple):
            facts |= {f"{name}_{n}": term for n, term in enumerate(value, 2)}
        elif callable(value):
            facts[name] = value.values if isinstance(value, Samples) else label_of(value)
        else:
            facts[name] = np.asarray(value)
    return facts
