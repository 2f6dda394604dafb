"""Noticing a spectrum that reaches the grid's highest modes."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ..._space.box import Box, axes_of
from ..._space.resolution import (
    TAIL,
    Outset,
    spectral_tail,
    tail_and_peak,
)
from ..._space.space import FieldSpace
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Flag, Real
from ..._support.checks import namespace
from ..._support.warnings import ResolutionWarning
from ..places import at_or_between, x_at
from .monitor import Monitor, Sample


class Spectrum(Monitor):
    tolerated: Any
    clear: Real  # the last place at which the tail is known to be small
    place: Real  # where it was first seen to be too large, or infinity
    tail: Real  # its size there
    axis: int = eqx.field(static=True, default=0, kw_only=True)

    @classmethod
    def of(cls, outset: Outset, axis: int) -> Self:
        tolerated, tail = outset.tolerated_tail(), outset.tail / outset.peak
        place = namespace(tail).where(tail > tolerated, 0, np.inf).astype(float)
        return cls(tolerated, np.zeros(place.shape), place, tail, axis=axis)

    def for_components(self, space: FieldSpace, mixes: bool) -> Self:
        """The noise of each reaches the others."""
        return dataclasses.replace(self, tolerated=_largest_for_each(space, self.tolerated))

    def after_block(self, space: FieldSpace, sample: Sample) -> Self:
        clear = namespace(self, sample.start).where(self.place == jnp.inf, sample.start, self.clear)
        return dataclasses.replace(self, clear=clear).having_seen(space, sample.worst, sample.place)

    def having_seen(self, space: FieldSpace, psi: Array, place: Real) -> Self:
        tail = spectral_tail(space, space.fft(psi), self.axis)
        return self._noting(tail > self.tolerated, tail, place)

    def _noting(self, too_large: Array, tail: Array, place: Real) -> Self:
        xp, new = namespace(self, tail), (self.place == jnp.inf) & too_large
        place, tail = xp.where(new, place, self.place), xp.where(new, tail, self.tail)
        return dataclasses.replace(self, place=place, tail=tail)

    def first_trouble(self) -> Real:
        return self.place

    def alert(self, box: Box, excused: Flag) -> Alert:
        return self._alert(box, excused, About(axes_of(box)[0].condition, _write))

    def _alert(self, box: Box, excused: Flag, write: Callable[..., str]) -> Alert:
        found = self.place < np.inf
        first, x = x_at(box, self.clear), x_at(box, namespace(self).where(found, self.place, 0))
        facts = {"first": first, "x": x, "tail": self.tail, "nt": box.nt}
        return Alert(ResolutionWarning, write, found & ~excused, **facts)


class RowSpectrum(Spectrum):
    """In a generalized equation a step may err least where the spectrum is widest, as in a trap."""

    def toward_row(self, space: FieldSpace, row: Array | int, psi: Array) -> Self:
        clear = jnp.where(self.place == jnp.inf, row - 1, self.clear)
        return dataclasses.replace(self, clear=clear).having_seen(space, psi, row)


class AmplifiedSpectrum(RowSpectrum):
    """An amplified or damped field may grow out of noise, or fade and leave only that.

    So the tail is held against the strongest mode so far, and `tolerated` is a mode's own size.
    """

    strongest: Array

    @classmethod
    def of(cls, outset: Outset, axis: int) -> Self:
        zero, sizes = np.zeros(outset.peak.shape), np.zeros(outset.peak.shape, outset.peak.dtype)
        unseen = cls(outset.noise_allowed(), zero, zero + np.inf, sizes, sizes, axis=axis)
        return unseen._with_sizes(outset.tail, outset.peak, 0)

    def for_components(self, space: FieldSpace, mixes: bool) -> Self:
        xp = namespace(self)
        allowed = self.strongest * _largest_for_each(space, self.tolerated / self.strongest)
        # One that is fed by the others gets their noise as it is, and their rounding.
        fed = xp.maximum(self.tolerated, 100 * np.finfo(allowed.dtype).eps * self.strongest)
        allowed = xp.maximum(allowed, mixes * _largest_for_each(space, fed))
        return dataclasses.replace(self, tolerated=allowed)

    def having_seen(self, space: FieldSpace, psi: Array, place: Real) -> Self:
        return self._with_sizes(*tail_and_peak(space, space.fft(psi), self.axis), place)

    def _with_sizes(self, tail: Array, peak: Array, place: Real) -> Self:
        xp = namespace(self, tail)
        strongest = xp.maximum(self.strongest, peak)
        noted = self._noting(
            tail > xp.maximum(TAIL * strongest, self.tolerated), tail / peak, place
        )
        return dataclasses.replace(noted, strongest=strongest)


def _largest_for_each(space: FieldSpace, numbers: Array) -> Array:
    largest = space.largest(space.of_waves(numbers))
    return namespace(numbers).broadcast_to(largest[..., None], numbers.shape)


def _write(condition: str, member: str, first: float, x: float, tail: float, nt: int) -> str:
    where = at_or_between(first, x)
    return (
        f"the spectrum reaches the grid's highest modes {where}{member}, where they are "
        f"{tail:.1e} of the strongest; raise nt from {nt} to {2 * nt}. If that does not help, "
        f"shorten the step, and check that psi0 {condition}"
    )
