"""What a user asks of the transformation, validated and ready to pass into `jit`."""

from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._model.equation import Equation, Integrable, extended_terms, known_equation
from .._support.aliases import Array
from .._support.checks import (
    as_constant,
    complex_array,
    namespace,
    real_array,
    require,
    show,
    whole_number,
)
from .lax.floquet import MAX_PHASE
from .lax.motion import Motion, motion
from .seeds import Elliptic, Seed, known_seed

MAX_EIGENVALUES = 1024


class Problem(eqx.Module):
    eigenvalues: jax.Array
    x_shifts: jax.Array
    t_shifts: jax.Array
    seed: Seed
    extended: dict[int, Array]
    multiplicities: tuple[int, ...] = eqx.field(static=True)

    def __init__(
        self,
        eigenvalues: Any,
        *,
        seed: Any,
        x_shifts: Any,
        t_shifts: Any,
        multiplicities: Any,
        equation: Any,
    ) -> None:
        self.seed = known_seed(seed)
        eigenvalues, self.multiplicities = checked_eigenvalues(eigenvalues, multiplicities)
        if isinstance(self.seed, Elliptic):
            eigenvalues = require(
                eigenvalues,
                abs(eigenvalues) * as_constant(self.seed.period) <= MAX_PHASE,
                f"on dn and cn, eigenvalues must have |λ|·seed.period of at most {MAX_PHASE}",
                "choose smaller ones, or m further from 1",
            )
        self.eigenvalues = eigenvalues
        self.x_shifts = checked_shifts(x_shifts, "x_shifts", len(self.eigenvalues))
        self.t_shifts = checked_shifts(t_shifts, "t_shifts", len(self.eigenvalues))
        self.extended = hierarchy_terms(equation)

    @property
    def order(self) -> int:
        return sum(self.multiplicities)

    @property
    def height(self) -> Array:
        """That of the tallest single soliton or breather, which errors are measured against."""
        return self.seed.peak + 2 * self.eigenvalues.imag.max()

    @property
    def motion(self) -> Motion:
        return motion(self.extended, self.seed.curve)

    def by_descending_height(self) -> "Problem":
        """Sorted by Im λ, unless the multiplicities, which cannot be traced, must go along."""
        if max(self.multiplicities) > 1:
            return self
        order = (-self.eigenvalues.imag).argsort()
        return eqx.tree_at(
            lambda problem: (problem.eigenvalues, problem.x_shifts, problem.t_shifts),
            self,
            replace_fn=lambda values: namespace(self).asarray(values)[order],
        )

    def provenance(self) -> dict[str, Any]:
        made = {"seed": type(self.seed).__name__, "multiplicities": self.multiplicities}
        made |= {name: getattr(self, name) for name in ("eigenvalues", "x_shifts", "t_shifts")}
        return made | ({"m": self.seed.m} if isinstance(self.seed, Elliptic) else {})


def hierarchy_terms(equation: Any) -> dict[int, Array]:
    if not isinstance(known_equation(equation), Integrable):
        raise ValueError(
            f"equation must be of the NLS hierarchy, got {show(equation)}: the Darboux "
            "transformation needs a Lax pair, which a Generalized equation lacks. Use solve, or "
            "Equation() for the cubic equation"
        )
    if not isinstance(equation, Equation):
        raise ValueError(
            f"equation must be of the NLS hierarchy, got {equation}; for Sasa–Satsuma, use solve "
            "or exact.sasa_satsuma_soliton"
        )
    return extended_terms(equation)


def checked_eigenvalues(eigenvalues: Any, multiplicities: Any) -> tuple[jax.Array, tuple[int, ...]]:
    values = complex_array(eigenvalues, "eigenvalues")
    values = namespace(values).atleast_1d(values)
    if values.ndim > 1:
        raise ValueError(
            f"eigenvalues must be a flat sequence, got shape {values.shape}; "
            "use jax.vmap for several sets"
        )
    if not len(values):
        raise ValueError("eigenvalues is empty; give at least one, such as [0.5j]")
    counts = _multiplicities(multiplicities, len(values))
    if sum(counts) > MAX_EIGENVALUES:
        raise ValueError(
            f"eigenvalues may number at most {MAX_EIGENVALUES}, multiplicities included, "
            f"got {sum(counts)}; use fewer"
        )
    values = require(
        values,
        values.imag > 0,
        "eigenvalues must have Im λ > 0",
        "write them like 0.3 + 0.8j, and conjugate any below the real axis",
    )
    values = require(
        values,
        (values[:, None] == values).sum(axis=1) == 1,
        "eigenvalues must all differ",
        "list a repeated one once, and give its count in multiplicities",
    )
    return values, counts


def checked_shifts(shifts: Any, name: str, count: int) -> jax.Array:
    shifts = real_array(0 if shifts is None else shifts, name)
    if shifts.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must have length {count}, one for each eigenvalue, got shape {shifts.shape}; "
            "a single number shifts them all"
        )
    return shifts + np.zeros(count)


def _multiplicities(multiplicities: Any, count: int) -> tuple[int, ...]:
    if multiplicities is None:
        return (1,) * count
    try:
        listed = list(multiplicities)
    except TypeError:
        listed = [multiplicities]
    if len(listed) != count:
        raise ValueError(
            f"multiplicities must have length {count}, one for each eigenvalue, "
            f"got {show(multiplicities)}"
        )
    return tuple(whole_number(value, "each of multiplicities", 1) for value in listed)
