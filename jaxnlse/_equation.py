"""The equations that can be solved."""

from typing import Any

import equinox as eqx

from ._box import brief
from ._checks import Numeric, is_traced, real_array, real_scalar, show


class Equation(eqx.Module):
    """iψ_x + ½K₂ − iαK₃ + γK₄ − iδK₅ + α₆K₆ − iα₇K₇ + … = 0, the NLS hierarchy.

    ½K₂ = ½ψ_tt + |ψ|²ψ, so `Equation()` is the cubic equation.

    Args:
        alpha: Hirota's coefficient.
        gamma: The Lakshmanan–Porsezian–Daniel coefficient.
        delta: The quintic coefficient.
        higher: α₆, α₇, … to any order.
    """

    alpha: Numeric
    gamma: Numeric
    delta: Numeric
    higher: tuple[Numeric, ...]

    def __init__(self, alpha: Any = 0, gamma: Any = 0, delta: Any = 0, higher: Any = ()) -> None:
        self.alpha = real_scalar(alpha, "alpha")
        self.gamma = real_scalar(gamma, "gamma")
        self.delta = real_scalar(delta, "delta")
        if real_array(higher, "higher").ndim != 1:
            raise ValueError(f"higher must be a sequence (α₆, α₇, …), got {show(higher)}")
        # One by one, so that a concrete zero beside a traced number stays a known zero.
        self.higher = tuple(real_scalar(value, "higher") for value in higher)

    def __repr__(self) -> str:
        named = {"alpha": self.alpha, "gamma": self.gamma, "delta": self.delta}
        parts = [f"{name}={brief(value)}" for name, value in named.items() if brief(value) != "0"]
        if self.higher:
            parts.append(f"higher=[{', '.join(map(brief, self.higher))}]")
        return f"Equation({', '.join(parts)})"


CUBIC = Equation()


def extended_terms(equation: Equation) -> dict[int, Numeric]:
    """α_n by order n ≥ 3, without those known to be zero, so that they cost nothing."""
    values = (equation.alpha, equation.gamma, equation.delta, *equation.higher)
    return {n: value for n, value in enumerate(values, 3) if is_traced(value) or float(value) != 0}
