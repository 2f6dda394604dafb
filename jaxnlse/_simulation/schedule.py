"""The steps that a run took, as tables."""

from typing import NamedTuple

import jax


class Schedule(NamedTuple):
    """Steps are counted from 0, and come in legs of equal ones."""

    sizes: jax.Array  # of each leg's steps, in rows
    ends: jax.Array  # the step that follows each leg
    bounds: jax.Array  # the step that follows each row
