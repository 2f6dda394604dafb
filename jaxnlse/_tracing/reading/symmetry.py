"""Proving that a response keeps a real field real, whatever the traced numbers that it reads.

Each value in it gets a sign s, for which its entry at −ω is s times the conjugate of that at ω. So
a real number has 1, and ω and i have −1. A line that is not understood gives None.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..jaxprs import called_by, interpreted, traced_anew

_ODD = {"sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf", "sign", "neg"}
_MOVING = {"add", "sub", "conj", "real", "copy", "convert_element_type", "broadcast_in_dim"}
_EVEN = {"abs", "square", "cos", "cosh"}
# The other functions of each entry, which have real coefficients. A line that is not listed may mix
# entries, as a sort does, or hide an i, as a loop may.
_OTHERS = """
    exp exp2 expm1 exp2m1 logistic sqrt rsqrt cbrt log log2 log1p log2p1 pow polynomial acos acosh
    atan2 sinpi cospi tanpi asinpi acospi atanpi atan2pi erfc erf_inv lgamma digamma polygamma zeta
    igamma igammac regularized_incomplete_beta bessel_i0e bessel_i1e add_any fma fmuladd
    one_minus_square lt le gt ge is_finite and or xor not max min clamp floor ceil round rem
    nextafter reduce_precision bitcast_convert_type shift_left shift_right_arithmetic
    shift_right_logical reshape squeeze stack broadcast_to stop_gradient stage name device_put pvary
"""
_OF_EACH_ENTRY = set(_OTHERS.split())
# On its branch cut a function does not commute with conjugation: √(−1) is i at both ω and −ω.
_REAL, _IMAGINARY = 1, -1
_CUT_ALONG = dict.fromkeys(["sqrt", "rsqrt", "pow", "log", "log2", "log1p", "log2p1"], _REAL)
_CUT_ALONG |= dict.fromkeys(["asin", "acos", "acosh", "atanh"], _REAL)
_CUT_ALONG |= dict.fromkeys(["atan", "asinh"], _IMAGINARY)


class _Known(NamedTuple):
    sign: int | None
    # Whether it is real or imaginary. That is a sign too, which relates an entry to itself.
    axis: int | None
    is_zero: bool = False


def keeps_fields_real(
    response: Callable[[], Any], sign_of: Callable[[np.ndarray], int | None]
) -> bool:
    """`sign_of` gives the sign of a concrete array that it reads, such as ω."""

    def known(value: Any) -> _Known:
        if isinstance(value, _Known):
            return value
        if isinstance(value, jax.core.Tracer):
            axis = None if value.dtype.kind == "c" else _REAL
            return _Known(axis if value.size == 1 else None, axis)
        value = np.asarray(value)
        axis = _REAL if not value.imag.any() else None if value.real.any() else _IMAGINARY
        return _Known(sign_of(value), axis, not value.any())

    def read(line: Any, operands: list[Any]) -> list[Any]:
        if (inner := called_by(line)) is not None:
            return interpreted(inner, operands, read)
        return [_result(line, list(map(known, operands)), output.aval) for output in line.outvars]

    closed = traced_anew(lambda _: response(), None)[0]
    return known(interpreted(closed, [], read)[0]).sign == 1


def _result(line: Any, operands: list[_Known], kind: Any) -> _Known:
    name, zeros = line.primitive.name, [operand.is_zero for operand in operands]
    signs, axes = [operand.sign for operand in operands], [operand.axis for operand in operands]
    if not jnp.issubdtype(kind.dtype, jnp.complexfloating):
        is_one_number = kind.size == 1 and set(signs) == {1}  # such as a sum, however it is found
        return _Known(1 if is_one_number else _sign(line, signs, zeros), _REAL)
    if name in _CUT_ALONG and axes[0] == _CUT_ALONG[name]:
        return _Known(None, None)
    return _Known(_sign(line, signs, zeros), _sign(line, axes, zeros))


def _sign(line: Any, signs: list[Any], zeros: list[bool]) -> int | None:
    """That of a line's result, from those of its operands, and whether each of them is 0."""
    name = line.primitive.name
    if None in signs:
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
        signs, zeros = signs[1:], zeros[1:]
    alike = {sign for sign, is_zero in zip(signs, zeros, strict=True) if not is_zero}
    if len(alike) > 1:
        return None
    if name in (*_ODD, *_MOVING, "complex", "select_n"):
        return alike.pop() if alike else 1
    return 1 if name in ("eq", "ne") or (name in _OF_EACH_ENTRY and -1 not in alike) else None
