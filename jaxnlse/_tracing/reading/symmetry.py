"""Proving that a response keeps a real field real, whatever the traced numbers that it reads.

Each value in it gets a sign s, for which its entry at −ω is s times the conjugate of that at ω. So
a real number has 1, and ω and i have −1. A line that is not understood gives None.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from ..jaxprs import called_by, interpreted, traced_anew

_ODD = {"sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf", "sign", "neg"}
_MOVING = {"add", "sub", "conj", "real", "copy", "convert_element_type", "broadcast_in_dim"}
_EVEN = {"abs", "square", "cos", "cosh"}
# These mix entries, so that where each lies is lost.
_MIXING = {"rev", "slice", "dynamic_slice", "gather", "pad", "concatenate", "transpose", "cumsum"}


class _Known(NamedTuple):
    sign: int | None
    is_zero: bool = False


def keeps_fields_real(
    response: Callable[[], Any], sign_of: Callable[[np.ndarray], int | None]
) -> bool:
    """`sign_of` gives the sign of a concrete array that it reads, such as ω."""

    def known(value: Any) -> _Known:
        if isinstance(value, _Known):
            return value
        if isinstance(value, jax.core.Tracer):
            return _Known(1 if value.size == 1 and value.dtype.kind != "c" else None)
        return _Known(sign_of(np.asarray(value)), not np.any(value))

    def read(line: Any, operands: list[Any]) -> list[Any]:
        if (inner := called_by(line)) is not None:
            return interpreted(inner, operands, read)
        return [_Known(_sign(line, list(map(known, operands))))] * len(line.outvars)

    closed = traced_anew(lambda _: response(), None)[0]
    return known(interpreted(closed, [], read)[0]).sign == 1


def _sign(line: Any, operands: list[_Known]) -> int | None:
    name, signs = line.primitive.name, [operand.sign or 0 for operand in operands]
    if 0 in signs or name in _MIXING or name in ("iota", "fft", "dot_general"):
        return None
    if name in ("mul", "div"):
        return math.prod(signs)
    if name == "integer_pow":
        return signs[0] ** (line.params["y"] % 2)
    if name in _EVEN:
        return 1
    if name == "imag":
        return -signs[0]
    if name == "complex":
        signs[1] *= -1
    if name == "select_n":
        if signs[0] != 1:
            return None
        signs, operands = signs[1:], operands[1:]
    alike = {sign for sign, operand in zip(signs, operands, strict=True) if not operand.is_zero}
    if len(alike) > 1:
        return None
    if name in (*_ODD, *_MOVING, "complex", "select_n"):
        return alike.pop() if alike else 1
    # Any other function of each entry has real coefficients, as exp and sqrt do.
    return 1 if name in ("eq", "ne") or -1 not in alike else None
