"""Several fields, each with an equation of its own, that act on each other."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax.typing import ArrayLike

from .._support.aliases import Array
from .._support.checks import namespace, show
from .._support.members import unchecked_module
from .._support.public import public
from .._support.warnings import InputWarning, warn
from .._tracing.state import is_traced
from .generalized import (
    Absent,
    Generalized,
    arguments_of,
    assembled,
    finite_if_known,
    is_absent,
    numbers,
    shown,
    term_argument,
)

MOST_COMPONENTS = 64
MATRICES = "cross", "coupling"
SHARED = *MATRICES, "term"


@public
class Coupled(eqx.Module):
    """Fields ψ_j that each obey their own equation, with these added to its right side.

        i·Σ_{k≠j} cross_jk·|ψ_k|²·ψ_j + i·Σ_k coupling_jk·ψ_k + term_j

    The input then has shape (..., n, nt), and a solution (..., nx, n, nt). For coefficients that
    change along the run, pass `equation=lambda x: Coupled(...)`.

    Args:
        equations: A `Generalized` for each of the n components, up to 64.
        cross: An (n, n) matrix, or one number for every two components. The diagonal is not used,
            as each equation has its own `nonlinearity`.
        coupling: An (n, n) matrix, which may be complex, or one number for every two components.
        term: Anything else, as a function `term(psi, space)` that is written with `jax.numpy`. It
            gets shape (n, nt) and a `Space`, and returns that shape.

    Warns:
        InputWarning: The diagonal of `cross`, which is not used, differs from the nonlinearities.

    Example:
        >>> box = nl.Box((0, np.pi / 2), 40, nx=3)
        >>> cores = nl.Coupled([nl.Generalized(), nl.Generalized()], cross=1, coupling=1)
        >>> solution = nl.solve([1 / np.cosh(box.t), 0 * box.t], box, equation=cores)
        >>> print(abs(solution.component(1).psi).max(axis=1).round(3))
        [0.    0.707 1.   ]
    """

    equations: tuple[Generalized, ...]
    cross: Any
    coupling: Any
    term: Any

    def __init__(
        self,
        equations: Sequence[Generalized],
        *,
        cross: ArrayLike | Sequence[Sequence[ArrayLike]] = 0,
        coupling: ArrayLike | Sequence[Sequence[ArrayLike]] = 0,
        term: Callable[[jax.Array, Any], ArrayLike] | None = None,
    ) -> None:
        self.equations = _listed(equations)
        self.cross = _between(cross, "cross", len(self.equations))
        self.coupling = _between(coupling, "coupling", len(self.equations))
        self.term = term_argument(term)
        _warn_of_a_diagonal(self.cross, self.equations)

    def __repr__(self) -> str:
        shared = {name: getattr(self, name) for name in SHARED}
        parts = [
            f", {name}={shown(matrix)}" for name, matrix in shared.items() if not is_absent(matrix)
        ]
        return f"Coupled([{', '.join(map(repr, self.equations))}]{''.join(parts)})"


Stated: TypeAlias = Generalized | Coupled
_Stated = TypeVar("_Stated", bound=Stated)


class Argument(NamedTuple):
    """One of a `Generalized`, of a `Coupled`, or of an equation within that."""

    name: str
    value: Any
    component: int | None = None

    @property
    def title(self) -> str:
        return self.name if self.component is None else f"{self.name} of component {self.component}"


def with_arguments(equation: _Stated, change: Callable[[Argument], Any]) -> _Stated:
    """With each value replaced, and no check of the new ones."""

    def single(single_equation: Generalized, index: int | None) -> Any:
        given = arguments_of(single_equation).items()
        return assembled({name: change(Argument(name, value, index)) for name, value in given})

    if not isinstance(equation, Coupled):
        return single(equation, None)
    equations = tuple(single(part, index) for index, part in enumerate(equation.equations))
    shared = {name: change(Argument(name, getattr(equation, name))) for name in SHARED}
    return unchecked_module(type(equation), equations=equations, **shared)


def all_arguments(equation: Stated) -> list[Argument]:
    found: list[Argument] = []
    with_arguments(equation, found.append)
    return found


def matrix_of(equation: Coupled, name: str) -> Array | None:
    """`cross` or `coupling` as it acts, or None if it does not."""
    value, others = getattr(equation, name), ~np.eye(len(equation.equations), dtype=bool)
    if is_absent(value):
        return None
    if name == "coupling" and value.ndim:
        return value
    return namespace(value).where(others, value, 0) if others.any() else None


def _listed(equations: Any) -> tuple[Generalized, ...]:
    is_list = isinstance(equations, list | tuple) and len(equations) > 0
    if not (is_list and all(isinstance(part, Generalized) for part in equations)):
        raise TypeError(
            "equations must be a list with a Generalized for each component, such as "
            f"[Generalized(), Generalized()], got {show(equations)}; for a change along x, pass "
            "equation=lambda x: Coupled(...)"
        )
    if len(equations) > MOST_COMPONENTS:
        raise ValueError(
            f"equations has {len(equations)} components, and the limit is {MOST_COMPONENTS}; "
            "fields that do not act on each other are an ensemble, along a leading axis of psi0"
        )
    return tuple(equations)


def _between(value: Any, name: str, count: int) -> Any:
    if isinstance(value, int) and value == 0:
        return Absent()
    expected = f"{name} must be one number or a matrix of shape ({count}, {count})"
    if callable(value):
        raise TypeError(
            f"{expected}, got a function; for a change along x, pass equation=lambda x: "
            "Coupled(...), and for one with t, a term"
        )
    array = numbers(value, name)
    if array.shape not in ((), (count, count)):
        raise ValueError(f"{expected}, with a row for each of equations, got shape {array.shape}")
    return finite_if_known(array, name)


def _warn_of_a_diagonal(cross: Any, equations: tuple[Generalized, ...]) -> None:
    """People write the whole matrix of their interactions."""
    for j, part in enumerate(equations if np.ndim(cross) else ()):
        if not is_traced(cross, part.nonlinearity) and cross[j, j] not in (0, part.nonlinearity):
            return warn(
                f"the diagonal of cross is not used, but cross[{j}, {j}] is {show(cross[j, j])}; "
                f"pass that as the nonlinearity of equations[{j}], or make it 0",
                InputWarning,
            )
