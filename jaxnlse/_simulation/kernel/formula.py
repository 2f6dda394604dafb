"""A function of the intensity, as formula.h describes it."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import Autonomous
from ..._support.checks import Numeric
from .forms import form_of


def formula_of(equation: Autonomous) -> tuple[jax.Array | None, Numeric]:
    """Its words, or None if there is none, and the numbers that follow the gain."""
    if (formula := form_of(equation.at_points().terms).get("formula")) is None:
        return None, np.zeros(0)
    (literals, operations, outputs), parameters = formula
    words = [len(parameters), len(literals), *outputs, *itertools.chain(*operations)]
    return jnp.array(words, np.int32), jnp.array([*parameters, *literals], float)
