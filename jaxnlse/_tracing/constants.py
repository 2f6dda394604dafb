"""NumPy arrays that outlive a call, such as a module's constants, for use in traced code."""

from typing import TypeVar

import jax
import numpy as np

_T = TypeVar("_T")


def fresh(arrays: _T) -> _T:
    """New views of them.

    JAX remembers by an array's identity what it converted the array to. Once a program in single
    precision has used one, a later program in double precision would get that rounded copy.
    """
    return jax.tree.map(lambda leaf: leaf.view() if isinstance(leaf, np.ndarray) else leaf, arrays)
