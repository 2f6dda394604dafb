"""An equation's terms as polynomials in ψ, its t-derivatives and their conjugates."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Self

import equinox as eqx

from .._support.aliases import Array
from .._support.modules import QuickModule
from .equation import Integrable, SasaSatsuma, extended_terms

# K_n has about 1.7ⁿ terms, and each must be compiled, so a higher order would seem to hang.
MAX_ORDER = 16


class Factor(NamedTuple):
    derivative: int
    conjugated: bool


Monomial = tuple[Factor, ...]
Term = tuple[Monomial, Fraction]
Polynomial = tuple[Term, ...]


@functools.cache
def flow(n: int) -> Polynomial:
    """K_n = ∂_t K_{n−1} + ψ A_{n−1}, from K₀ = ψ."""
    if n == 0:
        return (((Factor(0, False),), Fraction(1)),)
    return _collected([*_derivative(flow(n - 1)), *_product(flow(0), _auxiliary(n - 1))])


@functools.cache
def _auxiliary(n: int) -> Polynomial:
    """A_n = Σ_j 2(−1)^j K_{n−1−j} K_j* − ½ A_j A_{n−1−j}."""
    terms: list[Term] = []
    for j in range(n):
        terms += _product(flow(n - 1 - j), _conjugate(flow(j)), 2 * (-1) ** j)
        terms += _product(_auxiliary(j), _auxiliary(n - 1 - j), Fraction(-1, 2))
    return _collected(terms)


def _sasa_satsuma_flow() -> Polynomial:
    """K₃ + 3ψ(|ψ|²)_t."""
    intensity = _collected(_product(flow(0), _conjugate(flow(0))))
    return _collected([*flow(3), *_product(flow(0), _derivative(intensity), 3)])


def _collected(terms: Iterable[Term]) -> Polynomial:
    totals: dict[Monomial, Fraction] = defaultdict(Fraction)
    for monomial, coefficient in terms:
        totals[tuple(sorted(monomial))] += coefficient
    return tuple(sorted(term for term in totals.items() if term[1]))


def _product(left: Iterable[Term], right: Iterable[Term], scale: Any = 1) -> list[Term]:
    return [(a + b, scale * p * q) for b, q in right for a, p in left]


def _conjugate(polynomial: Polynomial) -> list[Term]:
    return [(tuple(Factor(d, not c) for d, c in monomial), p) for monomial, p in polynomial]


def _derivative(polynomial: Polynomial) -> Iterator[Term]:
    for monomial, coefficient in polynomial:
        for i, (order, conjugated) in enumerate(monomial):
            yield (*monomial[:i], Factor(order + 1, conjugated), *monomial[i + 1 :]), coefficient


class Operator(QuickModule):
    """All of an equation's left side but iψ_x."""

    coefficients: dict[int, Array]
    sasa_satsuma: bool = eqx.field(static=True)

    @classmethod
    def of(cls, equation: Integrable) -> Self:
        operator = cls(extended_terms(equation), isinstance(equation, SasaSatsuma))
        if operator.order > MAX_ORDER:
            raise ValueError(
                f"equation is of order {operator.order}, and its terms are written out only up to "
                f"order {MAX_ORDER}; shorten higher (darboux takes any order)"
            )
        return operator

    @property
    def order(self) -> int:
        """The highest derivative. The nonlinear part's is two less."""
        return max(self.coefficients, default=2)

    def linear(self, derivatives: Sequence[Any]) -> Any:
        """The part linear in ψ, given ψ, ψ_t, ψ_tt, …"""
        return sum(weight * derivatives[n] for n, weight in self._weights().items())

    def nonlinear(self, derivatives: Sequence[Any]) -> Any:
        """The terms of a degree above 1, from ψ and its derivatives."""

        def value(monomial: Monomial) -> Any:
            return math.prod(
                derivatives[d].conjugate() if c else derivatives[d] for d, c in monomial
            )

        return sum(
            weight * sum(value(m) * float(p) for m, p in terms)
            for weight, terms in self.nonlinear_terms()
        )

    def nonlinear_terms(self) -> Iterator[tuple[Array | complex, Polynomial]]:
        """The weight and the nonlinear terms of each order."""
        for n, weight in self._weights().items():
            terms = _sasa_satsuma_flow() if self.sasa_satsuma and n == 3 else flow(n)
            yield weight, tuple(term for term in terms if len(term[0]) > 1)

    def _weights(self) -> dict[int, Array | complex]:
        return {2: 0.5} | {n: -1j * a if n % 2 else a + 0j for n, a in self.coefficients.items()}
