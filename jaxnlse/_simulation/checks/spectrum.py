"""Noticing a spectrum that reaches the grid's highest modes."""

import dataclasses
from typing import Self

import jax.numpy as jnp
import numpy as np

from ..._model.box import Box
from ..._model.resolution import spectral_tail, tolerated_tail
from ..._support.alerts import Alert
from ..._support.checks import Numeric, namespace
from ..._support.warnings import ResolutionWarning
from ..places import x_at
from .monitor import Monitor, Sample


class Spectrum(Monitor):
    tolerated: Numeric
    clear: Numeric  # the last place at which the tail is known to be small
    place: Numeric  # where it was first seen to be too large, or infinity
    tail: Numeric  # its size there

    @classmethod
    def of(cls, psi0: Numeric) -> Self:
        tolerated, tail = tolerated_tail(psi0), spectral_tail(psi0)
        place = namespace(psi0).where(tail > tolerated, 0, np.inf).astype(float)
        return cls(tolerated, np.zeros(place.shape), place, tail)

    def after_leg(self, sample: Sample) -> Self:
        clear = jnp.where(self.place == jnp.inf, sample.start, self.clear)
        return dataclasses.replace(self, clear=clear).having_seen(sample.sharpest, sample.place)

    def having_seen(self, psi: Numeric, place: Numeric) -> Self:
        xp, tail = namespace(self, psi), spectral_tail(psi)
        new = (self.place == jnp.inf) & (tail > self.tolerated)
        place, tail = xp.where(new, place, self.place), xp.where(new, tail, self.tail)
        return dataclasses.replace(self, place=place, tail=tail)

    def alert(self, box: Box, excused: Numeric) -> Alert:
        found = self.place < np.inf
        first, x = x_at(box, self.clear), x_at(box, namespace(self).where(found, self.place, 0))
        facts = {"first": first, "x": x, "tail": self.tail, "nt": box.nt}
        return Alert(ResolutionWarning, _write, found & ~excused, **facts)


def _write(member: str, first: float, x: float, tail: float, nt: int) -> str:
    where = f"at x = {x:.6g}" if first == x else f"between x = {first:.6g} and {x:.6g}"
    return (
        f"the spectrum reaches the grid's highest modes {where}{member}, where they are "
        f"{tail:.1e} of the strongest; raise nt from {nt} to {2 * nt}. If that does not help, "
        "shorten the step, and check that psi0 is smooth across the box's edges"
    )
