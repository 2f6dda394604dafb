"""Where a smooth function of x may hide a spike or a window, however narrow.

Such a feature lies where an inner function turns or is steepest, and a later operation sharpens
that: the centre of exp(−u²), of 1/cosh u and of sin u > 0.9999. The inner function is wide enough
to be found. A stretch that ends there then meets the feature at its end.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np

from .switches import COMPARISONS, Switches, is_a

_STEPS = {"tanh", "logistic", "erf", "erfc"}
_SHARPENING = {*COMPARISONS, *_STEPS, "max", "min", "clamp", "exp", "exp2", "pow"}


def centres_in(line: Any, inputs: list[Any]) -> list[Switches]:
    """The places where this line turns or is steepest, as switches that flip there."""
    name, first = line.primitive.name, inputs[0]
    if not is_a(jnp.floating, first):
        return []
    if name in ("sin", "cos"):
        half_turns = first / np.pi + (name == "sin") / 2
        return [Switches(half_turns, jnp.floor(half_turns), 0)]
    is_square = name == "mul" and line.invars[0] is line.invars[1]
    if is_square or name in (*_STEPS, "square", "integer_pow", "pow", "cosh"):
        return [Switches(first, jnp.sign(first), 0)]
    return []


def sharpens(line: Any, moving: list[bool]) -> bool:
    """Whether it can make a narrow feature of a wide one. `moving` operands follow x."""
    name = line.primitive.name
    if name == "integer_pow":
        return not 0 <= line.params["y"] <= 4
    return name in _SHARPENING or (name == "div" and moving[1])
