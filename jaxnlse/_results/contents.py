"""A solution taken apart, so that files and xarray need not know the class that uses them."""

from typing import Any, NamedTuple

from .._model.box import Box
from .._model.equation import AnyEquation


class Contents(NamedTuple):
    """The arguments of `Solution`, in order."""

    psi: Any
    box: Box
    equation: AnyEquation
    provenance: dict[str, Any]
