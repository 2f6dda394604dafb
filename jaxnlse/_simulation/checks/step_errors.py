"""Noticing fixed steps that are too long for the field."""

from typing import Self

import jax.numpy as jnp
import numpy as np

from ..._space.box import Box
from ..._space.space import FieldSpace
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Flag, Real
from ..._support.checks import namespace
from ..._support.warnings import StepWarning
from ..places import x_at
from ..wording import Wording
from .monitor import Monitor, Sample

# Every step of a block is taken to err as its worst does, which overstates a brief event. This
# leaves room on both sides: a true sum of 1e-3 always warns, and one of 1e-6 never does.
TOLERATED = 2e-4
_ADVISED = 1e-5
# Steps that are much too long gain less from shortening than a high order promises.
_MOST_TRUSTED_ORDER = 4


class StepErrors(Monitor):
    total: Array
    place: Array  # where the total passed what is tolerated, or infinity

    @classmethod
    def of(cls, space: FieldSpace, psi0: Array) -> Self:
        zero = space.zeros(psi0)
        return cls(zero, zero + np.inf)

    def after_block(self, space: FieldSpace, sample: Sample) -> Self:
        # A trial step that overflows counts as wholly wrong.
        xp = namespace(self, sample.error)
        total = self.total + sample.steps * xp.fmin(sample.error, 1)
        passing = (self.place == jnp.inf) & (total > TOLERATED)
        return type(self)(total, xp.where(passing, sample.place, self.place))

    def first_trouble(self) -> Array:
        return self.place

    def alert(self, box: Box, dx: Real, order: int, excused: Flag, wording: Wording) -> Alert:
        found = self.place < np.inf
        x = x_at(box, namespace(self).where(found, self.place, 0))
        raised = found & ~excused
        facts = {"x": x, "total": self.total, "dx": abs(dx), "order": order}
        return Alert(StepWarning, About(wording, _write), raised, **facts)


def _write(wording: Wording, member: str, x: float, total: float, dx: float, order: int) -> str:
    advised = dx * (_ADVISED / total) ** (1 / min(order, _MOST_TRUSTED_ORDER))
    return (
        f"the step is too long for this field at {wording.place.format(x=x)}{member}: over the "
        f"run, the errors of steps of {dx:.3g} add up to as much as {total:.0e} of it. "
        + wording.if_step_too_long.format(dx=advised)
    )
