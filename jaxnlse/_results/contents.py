"""A solution taken apart, so that files and xarray need not know the class that uses them."""

from typing import Any, NamedTuple

from .._model.equation import AnyEquation
from .._space.box import Box


class Contents(NamedTuple):
    """An equation's functions come as what stands in for them on the grid."""

    psi: Any
    box: Box
    equation: AnyEquation
    provenance: dict[str, Any]
    energies: Any = None  # those of `energies_in`, where a label hides the equation
    words: Any = None  # (..., nx, nt, count): the field with all its digits, if it has more
