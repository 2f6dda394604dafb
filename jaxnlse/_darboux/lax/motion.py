"""How a seed and its eigenfunctions move along x, for any equation of the hierarchy.

Only sums and products are used, so the numbers may be of any kind, arbitrary precision included.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Motion(NamedTuple):
    """Read off Θ(λ)/√R(λ) = p(λ) + e₁/λ + e₂/λ² + …

    Attributes:
        polynomial: p, lowest power first.
        drift: c in u(t + cx), or None where it is known to vanish.
        carrier: k in e^{ikx}.
    """

    polynomial: list[Any]
    drift: Any
    carrier: Any


def motion(extended: Mapping[int, Any], curve: Sequence[Any]) -> Motion:
    """For the coefficients α_n of orders n ≥ 3, on a seed with this `curve`."""
    theta = {2: 1.0}
    theta |= {n: a * (1 if n % 4 in (1, 2) else -1) * 2.0 ** (n - 1) for n, a in extended.items()}
    degree = len(curve)  # of √R
    expansion = _inverse_root(curve, max(theta) // 2 + 2)

    def coefficient(power: int) -> Any:
        orders = ((power + degree + 2 * j, term) for j, term in enumerate(expansion))
        return sum(theta[n] * term for n, term in orders if n in theta)

    drifts = degree == 2 and any(n % 2 for n in theta)
    return Motion(
        [coefficient(power) for power in range(max(theta) - degree + 1)],
        coefficient(-1) if drifts else None,
        -2 * coefficient(-degree),
    )


def _inverse_root(coefficients: Sequence[Any], length: int) -> list[Any]:
    """The series in y of (1 + c₁y + c₂y² + …)^(−½), by Miller's recurrence."""
    series: list[Any] = [1]
    for n in range(1, length):
        earlier = enumerate(coefficients[:n], 1)
        series.append(sum(c * (k / 2 - n) * series[n - k] for k, c in earlier) / n)
    return series
