"""An equation as named arrays and a description in JSON. No function is ever stored."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from .._model.coupled import (
    MATRICES,
    MOST_COMPONENTS,
    Argument,
    Coupled,
    Stated,
    all_arguments,
    with_arguments,
)
from .._model.equation import Equation, Integrable, SasaSatsuma
from .._model.functions import Label, Samples, label_of
from .._model.generalized import (
    REAL,
    VARIABLES,
    Absent,
    Generalized,
    is_absent,
)
from .._model.on_grid import components_of
from .._space.box import Box, batch_of, grid_of

# Their functions have no samples.
_UNSAMPLED = "nonlinearity", "term"


def has_label(equation: Any) -> bool:
    """Whether a file keeps less of it than the solver used."""
    if isinstance(equation, Stated):
        return any(map(_needs_label, all_arguments(equation)))
    return callable(equation)


def labelled(equation: Any) -> Any:
    """For one that `has_label`: with that in place of each such function."""
    if not isinstance(equation, Stated):
        return Label(label_of(equation), "equation", components_of(equation))
    return with_arguments(
        equation,
        lambda argument: (
            Label(label_of(argument.value), argument.name)
            if _needs_label(argument)
            else argument.value
        ),
    )


def taken_apart(equation: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Entries for the description, and the arrays."""
    if isinstance(equation, Integrable):
        coefficients = np.stack(jax.tree.leaves(equation))
        return {"equation": type(equation).__name__}, {"equation": coefficients}
    components = components_of(equation)
    entries: dict[str, Any] = {"components": components[0]} if components else {}
    if not isinstance(equation, Stated):
        return entries | {"equation": "function", "label": label_of(equation)}, {}
    forms, arrays = {}, {}
    for argument in all_arguments(equation):
        key, value = key_of(argument), argument.value
        if isinstance(value, Samples):
            forms[key], arrays[key] = {"form": "samples", "label": value.label}, value.values
        elif callable(value):
            forms[key] = {"form": "label", "label": label_of(value)}
        elif isinstance(value, tuple):
            forms[key], arrays[key] = {"form": "series"}, np.stack(value, axis=-1)
        elif not is_absent(value):
            forms[key], arrays[key] = {"form": "value"}, value
    kind = "Coupled" if isinstance(equation, Coupled) else "Generalized"
    return entries | {"equation": kind, "arguments": forms}, arrays


def key_of(argument: Argument) -> str:
    """Its name in a file or a dataset."""
    prefix = "" if argument.component is None else f"component_{argument.component}_"
    return prefix + argument.name


def components_described(description: dict[str, Any]) -> tuple[int, ...]:
    if "components" not in description:
        return ()
    if type(count := description["components"]) is not int or not 0 < count <= MOST_COMPONENTS:
        raise ValueError("its number of components is impossible")
    return (count,)


def put_together(description: dict[str, Any], read: Callable[[str, str], Any], box: Box) -> Any:
    """`read(name, kinds)` gives an array. A box from vmap has batch axes, which lead each."""
    kind, batch = description["equation"], batch_of(box)
    components = components_described(description)
    if kind == "function":
        return Label(str(description["label"]), "equation", components)
    if (kind == "Coupled") != bool(components):
        raise ValueError("its components do not fit its equation")
    if kind in ("Generalized", "Coupled"):
        template = Coupled([Generalized()] * components[0]) if components else Generalized()
        forms = description["arguments"]
        return with_arguments(
            template, lambda argument: _argument(argument, forms, read, box, components)
        )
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


def _needs_label(argument: Argument) -> bool:
    return argument.name in _UNSAMPLED and callable(argument.value)


def _argument(
    default: Argument, forms: Any, read: Callable[[str, str], Any], box: Box, components: Any
) -> Any:
    name, key, batch = default.name, key_of(default), batch_of(box)
    if key not in forms and is_absent(default.value):
        return Absent()
    form, variable = forms[key]["form"], VARIABLES.get(name)
    if name in _UNSAMPLED and form == "label":
        return Label(str(forms[key]["label"]), name)
    values = _finite(read(key, "f" if name in REAL else "fc"))
    leading, trailing, whole = values.shape[: len(batch)], values.shape[len(batch) :], grid_of(box)
    if leading == batch and name != "term":
        if form == "samples" and variable == "omega" and trailing == whole:
            return Samples(str(forms[key]["label"]), box.omega, values)
        if (name, form) == ("dispersion", "series") and len(trailing) == 1 and values.size:
            return tuple(np.moveaxis(values, -1, 0))
        shape = 2 * components if name in MATRICES else whole if variable == "t" else ()
        if form == "value" and trailing in ((), shape):
            return values[()]
    raise ValueError(f"its {default.title} does not fit its field")


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise ValueError("its box or equation has impossible values")
    return values
