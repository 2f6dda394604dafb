"""The equations that can be solved."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import equinox as eqx
import jax
import numpy as np
from jax.typing import ArrayLike

from .._space.box import brief
from .._support.aliases import Array
from .._support.checks import real_array, real_scalar, show
from .._support.public import public
from .._tracing.state import is_traced
from .coupled import Stated


@public
class Equation(eqx.Module):
    """iψ_x + ½K₂ − iαK₃ + γK₄ − iδK₅ + α₆K₆ − iα₇K₇ + … = 0, the NLS hierarchy.

    ½K₂ = ½ψ_tt + |ψ|²ψ, so `Equation()` is the cubic equation.

    Args:
        alpha: Hirota's coefficient.
        gamma: The Lakshmanan–Porsezian–Daniel coefficient.
        delta: The quintic coefficient.
        higher: α₆, α₇, … to any order.

    Example:
        >>> hirota = nl.Equation(alpha=0.1)  # whose soliton drifts
        >>> print(f"{abs(nl.darboux_at([0.5j], 10, -1, equation=hirota)):.3f}")
        1.000
    """

    alpha: Array
    gamma: Array
    delta: Array
    higher: tuple[Array, ...]

    def __init__(
        self,
        alpha: ArrayLike = 0,
        gamma: ArrayLike = 0,
        delta: ArrayLike = 0,
        higher: Sequence[ArrayLike] | Array = (),
    ) -> None:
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


@public
class SasaSatsuma(eqx.Module):
    """iψ_x + ½ψ_tt + |ψ|²ψ − iα[ψ_ttt + 6|ψ|²ψ_t + 3ψ(|ψ|²)_t] = 0, outside the hierarchy.

    Args:
        alpha: α, the strength of the terms of third order.

    Example:
        >>> soliton = lambda x, t: nl.exact.sasa_satsuma_soliton(x, t, 1, 0.1)
        >>> print(abs(nl.residual(soliton, 0.3, 0.2, equation=nl.SasaSatsuma(0.1))) < 1e-12)
        True
    """

    alpha: Array

    def __init__(self, alpha: ArrayLike) -> None:
        self.alpha = real_scalar(alpha, "alpha")

    def __repr__(self) -> str:
        return f"SasaSatsuma(alpha={brief(self.alpha)})"


Integrable: TypeAlias = Equation | SasaSatsuma
AnyEquation: TypeAlias = Integrable | Stated | Callable[[Any], Stated]

CUBIC = Equation()
BATCH = "equation came out of vmap and holds a batch; take one member's with solution[i].equation"


def known_equation(equation: Any) -> AnyEquation:
    if isinstance(equation, Integrable):
        if any(np.ndim(leaf) for leaf in jax.tree.leaves(equation)):
            raise ValueError(BATCH)
    elif isinstance(equation, type) or not (isinstance(equation, Stated) or callable(equation)):
        raise TypeError(
            "equation must be an Equation, a SasaSatsuma, a Generalized, a Coupled or a function "
            "of x that returns one of the last two, such as Equation(alpha=0.1), "
            f"got {show(equation)}"
        )
    return equation


def extended_terms(equation: Integrable) -> dict[int, Array]:
    """α_n by order n ≥ 3, without those known to be zero, so that they cost nothing."""
    values = jax.tree.leaves(equation)
    return {n: value for n, value in enumerate(values, 3) if is_traced(value) or float(value) != 0}
