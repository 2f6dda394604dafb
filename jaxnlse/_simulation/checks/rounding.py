"""Noticing that single precision has spoiled a run, by running a twin beside it.

The twin starts with its phase turned, and so does any pump. That changes nothing but every
rounding error, so the two part by as much as rounding costs, even if an instability amplifies it.
"""

import cmath
from typing import Any, Self

import jax.numpy as jnp
import numpy as np

from ..._space.box import Box
from ..._space.space import FieldSpace
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Flag
from ..._support.checks import namespace
from ..._support.warnings import PrecisionWarning
from ..places import x_at
from ..wording import Wording
from .monitor import Monitor, Sample

_TURN = np.complex64(cmath.exp(1j))
# The twins may by chance err alike, so this lies well below the 1e-3 that must not pass unsaid.
_TOLERATED = 3e-4


class Rounding(Monitor):
    twin: Any
    apart: Array  # the most so far, as a share of the field
    place: Array  # the start of the block in which that became too much, or infinity

    @classmethod
    def of(cls, space: FieldSpace, psi0: Array) -> Self:
        zero = space.zeros(psi0)
        return cls(psi0 * _TURN, zero, zero + np.inf)

    def after_block(self, space: FieldSpace, sample: Sample) -> Self:
        assert sample.retrace is not None  # only runs in more than double precision lack it
        twin = sample.retrace(self.twin, complex(_TURN))
        sizes = (sample.last, self.twin) if space.components else (sample.last,)
        apart = jnp.sqrt(space.relative_norm(twin - sample.last * _TURN, *sizes))
        passing = (self.place == jnp.inf) & (apart > _TOLERATED)
        place = jnp.where(passing, sample.start, self.place)
        return type(self)(twin, jnp.fmax(self.apart, apart), place)

    def first_trouble(self) -> Array:
        return self.place

    def alert(self, box: Box, excused: Flag, wording: Wording) -> Alert:
        found = self.place < np.inf
        x = x_at(box, namespace(self).where(found, self.place, 0))
        return Alert(
            PrecisionWarning, About(wording, _write), found & ~excused, x=x, apart=self.apart
        )


def _write(wording: Wording, member: str, x: float, apart: float) -> str:
    return (
        f"rounding in complex64 spoils this run from about {wording.place.format(x=x)}{member}, "
        f"and costs some {apart:.0e} of the field; use complex128, with jax_enable_x64 on"
    )
