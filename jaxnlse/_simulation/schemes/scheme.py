"""A splitting scheme as data that checks itself."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._support.checks import one_of, real_array, show, whole_number
from ..._support.public import public
from ..._tracing.state import is_traced

# Published weights have 15 or 16 digits. A looser sum would quietly stretch x.
_SUM_TOLERANCE = 1e-12


class Branch(NamedTuple):
    """One product of flows: outer[0], inner[0], outer[1], …, inner[-1], outer[-1]."""

    weight: float
    outer: tuple[float, ...]
    inner: tuple[float, ...]


@public
@dataclasses.dataclass(frozen=True, repr=False)
class Scheme:
    """A weighted sum of branches, each alternating the two flows for fractions of the step.

    `Scheme.composition` and `Scheme.splitting` build the usual kinds.

    Attributes:
        name: What results call it.
        order: Its order of accuracy, as claimed by whoever built it.
        branches: Triples (weight, fractions of the first flow, fractions of the other flow). The
            first flow has one fraction more, which may be 0.
        first: The flow that starts each branch: `"nonlinear"` (class A) or `"dispersion"` (B).

    Example:
        >>> strang = nl.Scheme.composition([1], order=2, name="Strang")
        >>> print(*strang.branches[0])
        1.0 (0.5, 0.5) (1.0,)
    """

    name: str
    order: int
    branches: tuple[Branch, ...]
    first: str = "nonlinear"

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise TypeError(
                f"name must be a string, got {show(self.name)}; "
                "to build a scheme from weights, use Scheme.composition(weights, order=...)"
            )
        one_of(self.first, "first", ("nonlinear", "dispersion"))
        object.__setattr__(self, "order", whole_number(self.order, "order", 1))
        branches = tuple(self._checked(branch) for branch in self.branches)
        _fractions([branch.weight for branch in branches], "the branches' weights")
        object.__setattr__(self, "branches", branches)

    @classmethod
    def composition(
        cls, weights: Sequence[float], *, order: int, name: str = "custom", first: str = "nonlinear"
    ) -> "Scheme":
        """Strang's second-order step, taken for each of `weights`, which sum to 1."""
        return cls(name, order, (strang_steps(1.0, _fractions(weights, "weights")),), first)

    @classmethod
    def splitting(
        cls,
        *,
        nonlinear: Sequence[float],
        dispersion: Sequence[float],
        order: int,
        name: str = "custom",
        first: str = "nonlinear",
    ) -> "Scheme":
        """The two flows in turn, starting with `first`. Each flow's weights sum to 1."""
        outer = _fractions(nonlinear, "nonlinear weights")
        inner = _fractions(dispersion, "dispersion weights")
        if first == "dispersion":
            outer, inner = inner, outer
        if len(outer) == len(inner):
            outer += (0.0,)
        return cls(name, order, (Branch(1.0, outer, inner),), first)

    @property
    def symplectic(self) -> bool:
        """Whether it is one product of exact flows, and so keeps the norm to rounding."""
        return len(self.branches) == 1

    @property
    def fft_pairs(self) -> int:
        """The cost of a step, in forward and inverse transforms."""
        return sum(len(branch.inner) for branch in self.branches)

    def __repr__(self) -> str:
        return (
            f"Scheme({self.name!r}, order={self.order}, symplectic={self.symplectic}, "
            f"fft_pairs={self.fft_pairs})"
        )

    def _checked(self, branch: Any) -> Branch:
        if not isinstance(branch, Sequence) or len(branch) != 3:
            raise TypeError(
                f"each of branches must be (weight, fractions, fractions), got {show(branch)}; "
                "for a list of weights, use Scheme.composition"
            )
        weight, outer, inner = branch
        outer, inner = (_fractions(part, "each flow's weights") for part in (outer, inner))
        if len(outer) != len(inner) + 1:
            raise ValueError(
                f"the flows alternate, so the first ({self.first}) needs one weight more than "
                f"the other, got {len(outer)} and {len(inner)}"
            )
        return Branch(float(weight), outer, inner)


def strang_steps(weight: Any, fractions: Sequence[Any]) -> Branch:
    """Strang steps in a row, with their neighbouring half flows merged."""
    outer = tuple((a + b) / 2 for a, b in itertools.pairwise((0, *fractions, 0)))
    return Branch(weight, outer, tuple(fractions))


def _fractions(values: Any, name: str) -> tuple[float, ...]:
    if is_traced(values):
        raise TypeError(f"{name} cannot be traced; build the scheme from plain numbers")
    array = real_array(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat sequence, got {show(values)}")
    if abs(math.fsum(array) - 1) > _SUM_TOLERANCE:
        raise ValueError(
            f"{name} must sum to 1, got a sum of {math.fsum(array)!r}; give every digit, "
            "and both halves of a symmetric scheme"
        )
    return tuple(array.tolist())
