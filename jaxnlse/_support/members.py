"""Indexing an ensemble."""

from typing import Any

import numpy as np

from .checks import show


def chosen_members(members: tuple[int, ...], index: Any, array: str) -> tuple[np.ndarray, ...]:
    """An index for each axis. NumPy resolves them, as JAX would clamp one that is out of range."""
    try:
        return tuple(axis[index] for axis in np.indices(members))
    except IndexError as error:
        raise IndexError(
            f"{show(index)} is no member of an ensemble of shape {members}; "
            f"for rows and columns, index {array}"
        ) from error
