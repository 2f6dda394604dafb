"""How the named schemes are made from their weights, in any kind of number."""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from .scheme import Branch, strang_steps

Kind = Callable[[int], Any]


class Recipe(NamedTuple):
    """A `Scheme`'s fields, unchecked and unrounded."""

    name: str
    order: int
    branches: tuple[Branch, ...]
    first: str

    @property
    def symplectic(self) -> bool:
        return len(self.branches) == 1


def recipes(
    number: Kind, compositions: Mapping[str, Any], nystrom_splittings: Mapping[str, Any]
) -> Iterator[Recipe]:
    """The two tables are as in coefficients.py."""
    one, zero = number(1), number(0)
    composed = [(order, f"_{name}", weights) for name, (order, weights) in compositions.items()]
    composed += [
        (2, "", [one]),
        (6, "_Ss14", [weight / 2 for weight in compositions["Ys7"][1] for _ in range(2)]),
        *((order, "_TJ", _fractal(number, order, 3)) for order in (4, 6, 8)),
        *((order, "_SF", _fractal(number, order, 5)) for order in (4, 6, 8)),
    ]
    for letter, first in (("A", "nonlinear"), ("B", "dispersion")):
        yield Recipe(f"T1{letter}", 1, (Branch(one, (one, zero), (one,)),), first)
        for order, family, weights in composed:
            yield Recipe(f"T{order}{letter}{family}", order, (strang_steps(one, weights),), first)
        for order in (4, 6, 8):
            yield Recipe(f"T{order}{letter}_CMP", order, _multi_product(number, order), first)
    for name, (order, first, *flows) in nystrom_splittings.items():
        outer, inner = flows if first == "nonlinear" else flows[::-1]
        yield Recipe(name, order, (Branch(one, tuple(outer), tuple(inner)),), first)


def _fractal(number: Kind, order: int, steps: int) -> list[Any]:
    """Gain two orders at a time from 3 steps (the triple jump) or 5 (Suzuki's fractal)."""
    if order == 2:
        return [number(1)]
    sides = steps - 1
    side = [1 / (sides - sides ** (number(1) / (order - 1)))] * (sides // 2)
    pattern = [*side, 1 - 2 * sum(side), *side]
    return [outer * inner for outer in pattern for inner in _fractal(number, order - 2, steps)]


def _multi_product(number: Kind, order: int) -> tuple[Branch, ...]:
    """Chin's extrapolation from 1, 2, … Strang steps."""
    counts = range(1, order // 2 + 1)

    def branch(k: int) -> Branch:
        weight = math.prod(Fraction(k * k, k * k - j * j) for j in counts if j != k)
        return strang_steps(number(weight.numerator) / weight.denominator, [number(1) / k] * k)

    return tuple(map(branch, counts))
