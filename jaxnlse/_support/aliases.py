"""The types that signatures share."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, SupportsComplex, SupportsFloat, TypeAlias, TypeVar

import jax
import numpy as np
from jax.typing import ArrayLike

Array: TypeAlias = np.ndarray | jax.Array
"""NumPy's in a plain call, and JAX's under a transformation. It may have no axes."""

SameArray = TypeVar("SameArray", np.ndarray, jax.Array)
"""For code that serves both libraries, and keeps to the one that it is given."""

Real: TypeAlias = Array | float | np.floating
"""Such an array, or one plain number."""

Flag: TypeAlias = Array | bool | np.bool_
"""Such an array of truth values, or one of them."""

Numbers: TypeAlias = ArrayLike | Sequence["Numbers"]
"""A number, an array, or lists of them."""

Precise: TypeAlias = ArrayLike | str | SupportsFloat | SupportsComplex | Sequence["Precise"]
"""`Numbers`, or with more digits: decimal strings, fractions, and python-flint or mpmath ones."""

Coefficient: TypeAlias = Numbers | Callable[..., Numbers]
"""Numbers, or a function that gives them."""

PyTree: TypeAlias = Annotated[Any, "arrays, nested in any containers"]

Backend: TypeAlias = Literal["auto", "jax", "native"]
