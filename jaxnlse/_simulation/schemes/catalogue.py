"""The named schemes."""

import difflib
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from ..._support.checks import show
from .coefficients import COMPOSITIONS, NYSTROM_SPLITTINGS
from .scheme import Branch, Scheme, strang_steps

ETDRK4, ADAMS8 = EXPONENTIAL = "ETDRK4", "ADAMS8"
"""The schemes that are no splittings."""


def _fractal(order: int, steps: int) -> list[float]:
    """Gain two orders at a time from 3 steps (the triple jump) or 5 (Suzuki's fractal)."""
    if order == 2:
        return [1.0]
    sides = steps - 1
    side = [1 / (sides - sides ** (1 / (order - 1)))] * (sides // 2)
    pattern = [*side, 1 - 2 * sum(side), *side]
    return [outer * inner for outer in pattern for inner in _fractal(order - 2, steps)]


def _multi_product(order: int) -> tuple[Branch, ...]:
    """Chin's extrapolation from 1, 2, … Strang steps."""
    counts = range(1, order // 2 + 1)
    return tuple(
        strang_steps(
            float(math.prod(Fraction(k * k, k * k - j * j) for j in counts if j != k)), [1 / k] * k
        )
        for k in counts
    )


def _schemes() -> Iterator[Scheme]:
    compositions = [(order, f"_{name}", weights) for name, (order, weights) in COMPOSITIONS.items()]
    compositions += [
        (2, "", [1.0]),
        (6, "_Ss14", [weight / 2 for weight in COMPOSITIONS["Ys7"][1] for _ in range(2)]),
        *((order, "_TJ", _fractal(order, 3)) for order in (4, 6, 8)),
        *((order, "_SF", _fractal(order, 5)) for order in (4, 6, 8)),
    ]
    for letter, first in (("A", "nonlinear"), ("B", "dispersion")):
        yield Scheme.splitting(
            nonlinear=[1], dispersion=[1], order=1, name=f"T1{letter}", first=first
        )
        for order, family, weights in compositions:
            name = f"T{order}{letter}{family}"
            yield Scheme.composition(weights, order=order, name=name, first=first)
        for order in (4, 6, 8):
            yield Scheme(f"T{order}{letter}_CMP", order, _multi_product(order), first)
    for name, (order, first, nonlinear, dispersion) in NYSTROM_SPLITTINGS.items():
        yield Scheme.splitting(
            nonlinear=nonlinear, dispersion=dispersion, order=order, name=name, first=first
        )


SCHEMES: Mapping[str, Scheme] = MappingProxyType(
    {scheme.name: scheme for scheme in sorted(_schemes(), key=lambda s: (s.order, s.name))}
)
"""The 38 splitting schemes by name, read-only."""

DEFAULT_SCHEME = SCHEMES["T6A_BMs11"]


def order_of(scheme: Scheme, quadratic: bool) -> int:
    """A Nyström splitting has its order only while E(ω) is quadratic."""
    is_nystrom = any(SCHEMES[name].branches == scheme.branches for name in NYSTROM_SPLITTINGS)
    return min(scheme.order, 4) if is_nystrom and not quadratic else scheme.order


def find_scheme(scheme: Any) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    if not isinstance(scheme, str):
        raise TypeError(f"scheme must be a name in SCHEMES or a Scheme, got {show(scheme)}")
    if scheme in SCHEMES:
        return SCHEMES[scheme]
    if scheme in EXPONENTIAL:
        raise ValueError(f"{scheme} is no splitting scheme; choose one from jaxnlse.SCHEMES")
    names = {name.lower(): name for name in (*SCHEMES, *EXPONENTIAL)}
    nearest = difflib.get_close_matches(scheme[:40].lower(), names, n=2, cutoff=0.5)
    guesses = " or ".join(sorted(repr(names[name]) for name in nearest))
    hint = f"did you mean {guesses}?" if guesses else "jaxnlse.SCHEMES lists the names"
    raise ValueError(f"unknown scheme {show(scheme)}; {hint}")
