"""The steps that a run took, as tables."""

from typing import NamedTuple

import jax


class Schedule(NamedTuple):
    """Steps are counted from 0, and come in blocks of equal ones."""

    sizes: jax.Array  # of each block's steps, in rows
    ends: jax.Array  # the step that follows each block
    bounds: jax.Array  # the step that follows each row
