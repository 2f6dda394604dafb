"""Dividing by what may be 0. One `where` would mend the value, but leave NaN in the gradient."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def ratio(above: Any, below: Any, otherwise: Any = 0) -> jax.Array:
    """It is `otherwise` where `below` is 0. NumPy's arrays stay in NumPy."""
    xp: Any = jnp if isinstance(above, jax.Array) or isinstance(below, jax.Array) else np
    return xp.where(below != 0, above / xp.where(below != 0, below, 1), otherwise)
