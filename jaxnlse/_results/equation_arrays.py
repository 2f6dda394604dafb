"""An equation as named arrays and a description in JSON. No function is ever stored."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from .._model.box import Box
from .._model.equation import Equation, Integrable, SasaSatsuma
from .._model.functions import Label, Samples, label_of
from .._model.generalized import (
    REAL,
    VARIABLES,
    Absent,
    Generalized,
    arguments_of,
    assembled,
    is_absent,
)


def has_label(equation: Any) -> bool:
    """Whether a file keeps less of it than the solver used."""
    if isinstance(equation, Generalized):
        return callable(equation.nonlinearity)
    return callable(equation)


def labelled(equation: Any) -> Any:
    """For one that `has_label`: with that in place of the function."""
    if not isinstance(equation, Generalized):
        return Label(label_of(equation), "equation")
    label = Label(label_of(equation.nonlinearity), "nonlinearity")
    return assembled(arguments_of(equation) | {"nonlinearity": label})


def taken_apart(equation: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Entries for the description, and the arrays."""
    if isinstance(equation, Integrable):
        coefficients = np.stack(jax.tree.leaves(equation))
        return {"equation": type(equation).__name__}, {"equation": coefficients}
    if not isinstance(equation, Generalized):
        return {"equation": "function", "label": label_of(equation)}, {}
    forms, arrays = {}, {}
    for name, argument in arguments_of(equation).items():
        if isinstance(argument, Samples):
            forms[name], arrays[name] = (
                {"form": "samples", "label": argument.label},
                argument.values,
            )
        elif callable(argument):
            forms[name] = {"form": "label", "label": label_of(argument)}
        elif isinstance(argument, tuple):
            forms[name], arrays[name] = {"form": "series"}, np.stack(argument, axis=-1)
        elif not is_absent(argument):
            forms[name], arrays[name] = {"form": "value"}, argument
    return {"equation": "Generalized", "arguments": forms}, arrays


def put_together(description: dict[str, Any], read: Callable[[str, str], Any], box: Box) -> Any:
    """`read(name, kinds)` gives an array. A box from vmap has batch axes, which lead each."""
    kind, batch = description["equation"], np.shape(box.period)
    if kind == "function":
        return Label(str(description["label"]), "equation")
    if kind == "Generalized":
        forms = description["arguments"]
        return assembled({name: _argument(name, forms, read, box) for name in VARIABLES})
    coefficients = _finite(read("equation", "f"))
    if coefficients.shape[1:] != batch:
        raise ValueError("its box and equation do not fit its field")
    kinds = {
        "Equation": Equation(higher=np.zeros(len(coefficients[3:]))),
        "SasaSatsuma": SasaSatsuma(0),
    }
    return filled(kinds[kind], coefficients)


def filled(template: Any, leaves: np.ndarray) -> Any:
    """The constructors take single numbers, and a solution from vmap has batches of them."""
    return jax.tree.unflatten(jax.tree.structure(template), list(leaves))


def _argument(name: str, forms: Any, read: Callable[[str, str], Any], box: Box) -> Any:
    if name not in forms and name not in ("dispersion", "nonlinearity"):
        return Absent()
    form, batch = forms[name]["form"], np.shape(box.period)
    if (name, form) == ("nonlinearity", "label"):
        return Label(str(forms[name]["label"]), name)
    values = _finite(read(name, "f" if name in REAL else "fc"))
    leading, own, whole = values.shape[: len(batch)], values.shape[len(batch) :], (box.nt,)
    if leading == batch:
        if form == "samples" and VARIABLES[name] == "omega" and own == whole:
            return Samples(str(forms[name]["label"]), box.omega, values)
        if (name, form) == ("dispersion", "series") and len(own) == 1 and values.size:
            return tuple(np.moveaxis(values, -1, 0))
        if form == "value" and own in ((), whole if VARIABLES[name] == "t" else ()):
            return values[()]
    raise ValueError(f"its {name} does not fit its field")


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise ValueError("its box or equation has impossible values")
    return values
