"""Numbers that have more digits than a float, read exactly. None of this needs python-flint."""

import cmath
import decimal
import numbers
import re
from fractions import Fraction
from typing import Any

import numpy as np

from ..._tracing.state import is_traced
from ..checks import refuse_masked, show

KINDS = "python-flint or mpmath numbers, Fractions or decimal strings"

# Where the imaginary part of a string begins: at a sign that is not an exponent's.
_LAST_SIGN = re.compile(r"(?<=[\d.])(?=[+-])")
# Beyond this power of two a number counts as 0 or as infinite. It would take long to write out.
_REACH = 2**20


def has_more_digits(value: Any) -> bool:
    """Whether it is, or holds, anything but NumPy's own numbers in up to double precision."""
    if is_traced(value):
        return False
    try:
        dtype = np.asarray(value).dtype
    except (TypeError, ValueError):
        return False
    return dtype.kind in "OU" or (dtype.kind in "fc" and np.finfo(dtype).nmant > 52)


def entries(value: Any, name: str) -> np.ndarray:
    """As an object array. NumPy's own conversion would turn a float beside a string into text."""
    refuse_masked(value, name)
    is_plain = isinstance(value, str | list | tuple) or not hasattr(value, "__array__")
    return np.array(value, object) if is_plain else np.asarray(value).astype(object)


def rounded(value: Any, name: str) -> Any:
    """`value` in double precision, if it has more digits; and otherwise as it is."""
    if not has_more_digits(value):
        return value
    given = entries(value, name)
    nearest = np.array([complex(*exact_parts(entry, name)) for entry in given.flat], complex)
    return (nearest if nearest.imag.any() else nearest.real).reshape(given.shape)


def exact_reals(value: Any, name: str) -> list[Fraction]:
    """Flat. They must be known to be real."""
    return [exact_parts(entry, name)[0] for entry in entries(value, name).flat]


def exact_parts(number: Any, name: str) -> tuple[Fraction, Fraction]:
    """The real and the imaginary part. A ball counts as its midpoint."""
    try:
        real, imag = map(_exact, _parts(number))
        if cmath.isfinite(complex(real, imag)):
            return real, imag
    except OverflowError:
        pass
    except (AttributeError, TypeError, ValueError, ArithmeticError) as error:
        raise TypeError(
            f"{name} must hold numbers in a regular array, which may be {KINDS}, got {show(number)}"
        ) from error
    raise ValueError(f"{name} must be finite, got {show(number)}; remove the NaN or inf")


def _parts(number: Any) -> tuple[Any, Any]:
    if not isinstance(number, str):
        number = number[()] if isinstance(number, np.ndarray) else number
        return getattr(number, "real", number), getattr(number, "imag", 0)
    text = re.sub(r"\s*([+-])\s*", r"\1", number.strip("() "))
    if not text.endswith("j"):
        return text, 0
    *real, imag = _LAST_SIGN.split(text[:-1], maxsplit=1)
    return (real or [0])[0], imag


def _exact(real: Any) -> Fraction:
    """What is not finite raises OverflowError."""
    if isinstance(real, str):
        real = Fraction(real) if "/" in real else decimal.Decimal(real)
    if isinstance(real, numbers.Rational):
        return Fraction(int(real.numerator), int(real.denominator))
    if hasattr(real, "denom"):  # flint's rationals and whole numbers
        return Fraction(int(real.numer()), int(real.denom()))
    if not cmath.isfinite(float(real)):
        raise OverflowError
    if hasattr(real, "mid"):  # flint's balls
        if not real.is_finite():
            raise OverflowError
        return _scaled(*real.mid().man_exp())
    if hasattr(real, "_mpf_"):
        negative, mantissa, exponent, _ = real._mpf_
        return _scaled(-mantissa if negative else mantissa, exponent)
    if isinstance(real, decimal.Decimal) and real.adjusted() < -_REACH:
        return Fraction(0)
    if isinstance(real, decimal.Decimal | float | np.floating):
        return Fraction(*real.as_integer_ratio())
    return Fraction(real.item() if hasattr(real, "item") else real.__index__())


def _scaled(mantissa: Any, exponent: Any) -> Fraction:
    return int(mantissa) * Fraction(2) ** int(exponent) if exponent > -_REACH else Fraction(0)
