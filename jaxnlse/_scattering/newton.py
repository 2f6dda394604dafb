"""Newton's method on many zeros of a(λ) at once, in NumPy or traced."""

from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Numeric, namespace

MOST_STEPS = 60


class Newton(NamedTuple):
    zeros: Numeric
    last_step: Numeric
    converged: Numeric
    lost: Numeric

    @classmethod
    def of(cls, guesses: Numeric) -> "Newton":
        xp = namespace(guesses)
        never = xp.zeros_like(guesses, bool)
        return cls(guesses, xp.full_like(guesses.real, np.inf), never, never)

    @property
    def busy(self) -> Numeric:
        return ~(self.converged | self.lost)

    def jitter(self, width: Any) -> Numeric:
        """The last step as a share of the zero's height. It is infinite for one that is lost."""
        return namespace(self).where(self.lost, np.inf, self.last_step / _scale(self.zeros, width))

    @np.errstate(all="ignore")
    def repulsion(self) -> Numeric:
        """What the other zeros, and the poles that mirror them, add to a'/a at each.

        With that taken off, no zero is found twice (Aberth).
        """
        xp, own = namespace(self), self.zeros[:, None]
        pulls = 1 / (own - self.zeros) - 1 / (own - self.zeros.conj())
        return xp.where(xp.isfinite(pulls) & ~self.lost & (own != self.zeros), pulls, 0).sum(axis=1)

    @np.errstate(all="ignore")
    def after(self, a: Numeric, slope: Numeric, width: Any, cells: int) -> "Newton":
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


def _scale(zeros: Numeric, width: Any) -> Numeric:
    """The distance over which a(λ) is smooth about each."""
    return abs(zeros.imag) + 1 / width
