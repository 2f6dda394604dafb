"""A solution as an xarray Dataset."""

import json
from typing import Any

import equinox as eqx
import numpy as np

from .._model.coupled import MATRICES, Argument, Stated, all_arguments
from .._model.equation import Equation, Integrable
from .._model.functions import Samples, label_of
from .._model.generalized import VARIABLES, is_absent
from .._model.on_grid import components_of
from .._space.box import Box, batch_of, for_each_axis, is_a_line, is_periodic, lines_of
from .._space.box_arguments import name_of_x
from .._support.optional import optional_module
from .contents import Contents
from .equation_arrays import key_of
from .files import require_values


def to_xarray(solution: Contents, rows: list[str] | None = None) -> Any:
    """`rows` names the axes that the field has in place of x, if it is no run."""
    xarray, box, equation = xarray_for(solution), solution.box, solution.equation
    components = components_of(equation)
    x, lines = name_of_x(box.names), lines_of(box)
    dims = [*([x] if rows is None else rows), *["component"] * bool(components), *box.names]
    members = member_axes(solution.psi.ndim - len(dims))
    batched = members[: len(batch_of(box))]

    coordinates = {x: coordinate(x, box.x, batched)} if rows is None else {}
    coordinates |= {line.names[0]: coordinate(line.names[0], line.t, batched) for line in lines}
    if components:
        coordinates["component"] = "component", np.arange(*components)
    facts = dict(zip(_for_each_axis("period", box), for_each_axis(box.period), strict=True))
    facts |= {"n_periods": box.n_periods, **_facts_of(equation)}
    if not is_periodic(box):
        facts |= dict(
            zip(_for_each_axis("boundary", box), for_each_axis(box.boundary), strict=True)
        )
        facts["winding"] = box.winding
        coordinates.setdefault("weights", ((*batched, *box.names), np.asarray(box.weights)))
    axes = {key_of(argument): _axes_of(argument.name, box) for argument in _arguments(equation)}
    variables, attributes = {"psi": ((*members, *dims), np.asarray(solution.psi))}, {}
    if solution.words is not None:
        variables["precise"] = (*members, "x", "t", "word"), np.asarray(solution.words)
    for name, value in (facts | solution.provenance).items():
        if not eqx.is_array(value):  # netCDF takes no nested sequences
            attributes[name] = json.dumps(value) if isinstance(value, tuple) else value
        elif value.ndim or value.dtype.kind == "c":  # nor a complex attribute
            along = (*batched, *axes.get(name, ["eigenvalue"]))[: value.ndim]
            variables[name] = along, np.asarray(value)
            for omega, line in zip(_for_each_axis("omega", box), lines, strict=True):
                if omega in along:
                    coordinates[omega] = coordinate(omega, line.omega, batched)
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


def _arguments(equation: Any) -> list[Argument]:
    every = all_arguments(equation) if isinstance(equation, Stated) else []
    return [
        argument
        for argument in every
        if not (argument.name in ("term", "rotation") and is_absent(argument.value))
    ]


def _axes_of(name: str, box: Box) -> list[str]:
    if name in MATRICES:
        return ["component", "other_component"]
    return list(box.names) if VARIABLES[name] == "t" else _for_each_axis("omega", box)


def _for_each_axis(quantity: str, box: Box) -> list[str]:
    return [quantity] if is_a_line(box) else [f"{quantity}_{name}" for name in box.names]


def _facts_of(equation: Any) -> dict[str, Any]:
    if not isinstance(equation, Integrable | Stated):
        return {"equation": label_of(equation)}
    facts: dict[str, Any] = {"equation": type(equation).__name__}
    if isinstance(equation, Integrable):
        facts["alpha"] = equation.alpha
    if isinstance(equation, Equation):
        facts |= {"gamma": equation.gamma, "delta": equation.delta}
        facts |= {f"alpha_{n}": value for n, value in enumerate(equation.higher, 6)}
    for argument in _arguments(equation):
        name, value = key_of(argument), argument.value
        if isinstance(value, tuple):
            facts |= {f"{name}_{n}": term for n, term in enumerate(value, 2)}
        elif callable(value):
            facts[name] = value.values if isinstance(value, Samples) else label_of(value)
        else:
            facts[name] = np.asarray(value)
    return facts
