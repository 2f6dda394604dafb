"""Newton's method on many zeros of a(λ) at once, in NumPy or traced."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace

AnyArray = TypeVar("AnyArray", bound=Array)

MOST_STEPS = 60


class Newton(NamedTuple, Generic[AnyArray]):
    zeros: AnyArray
    last_step: AnyArray
    converged: AnyArray
    lost: AnyArray

    @classmethod
    def of(cls, guesses: AnyArray) -> "Newton[AnyArray]":
        xp = namespace(guesses)
        never = xp.zeros_like(guesses, bool)
        return cls(guesses, xp.full_like(guesses.real, np.inf), never, never)

    @property
    def busy(self) -> Array:
        return ~(self.converged | self.lost)

    def jitter(self, width: Any) -> AnyArray:
        """The last step as a share of the zero's height. It is infinite for one that is lost."""
        return namespace(self).where(self.lost, np.inf, self.last_step / _scale(self.zeros, width))

    @np.errstate(all="ignore")
    def repulsion(self) -> AnyArray:
        """What the other zeros, and the poles that mirror them, add to a'/a at each.

        With that taken off, no zero is found twice (Aberth).
        """
        xp, column = namespace(self), self.zeros[:, None]
        pulls = 1 / (column - self.zeros) - 1 / (column - self.zeros.conj())
        is_pulled = xp.isfinite(pulls) & ~self.lost & (column != self.zeros)
        return xp.where(is_pulled, pulls, 0).sum(axis=1)

    @np.errstate(all="ignore")
    def after(self, a: AnyArray, slope: AnyArray, width: Any, cells: int) -> "Newton[AnyArray]":
        """One step, given those two at `zeros`."""
        xp, eps = namespace(self, a), float(np.finfo(self.zeros.dtype).eps)
        step, scale = xp.where(a == 0, 0, a / slope), _scale(self.zeros, width)
        size = abs(step)
        zeros = self.zeros - step * xp.minimum(1, 0.7 * scale / xp.maximum(size, eps * scale))
        # At a close or sensitive zero, rounding ends the progress while the steps are still large.
        is_stuck = (self.last_step <= size) & (size < eps ** (1 / 3) * scale)
        converged = is_stuck | (size < 100 * eps * (abs(zeros) + scale))
        is_within = (zeros.imag * width > -2) & (abs(zeros) * width < 2 * cells)
        moved = Newton(
            xp.where(is_within, zeros, self.zeros), size, converged & is_within, ~is_within
        )
        return Newton(
            *(xp.where(self.busy, new, old) for new, old in zip(moved, self, strict=True))
        )


def _scale(zeros: AnyArray, width: Any) -> AnyArray:
    """The distance over which a(λ) is smooth about each."""
    return abs(zeros.imag) + 1 / width
