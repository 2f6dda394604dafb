"""Foretelling what a grid costs, from what the terms do to its highest modes.

Those modes stand in for the ones that are missing. Their share of the field, times the rate at
which the terms drive them, is a rate of phase that the grid gets wrong. Summed along the run, it is
called the exposure. The field's error is some tens of times that, and thousands of times where a
strong compression makes the field sensitive, as in a soliton of high order.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Self

import jax.numpy as jnp
import numpy as np

from ..._space.resolution import Outset, is_outermost
from ..._space.space import Field, FieldSpace
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Flag, Real
from ..._support.checks import namespace
from ..._support.numerics.elementary import power
from ..._support.warnings import ResolutionWarning
from .monitor import Monitor, Sample

# A grid may cost this share of the field, or so many times rtol if that is more.
_ALLOWED, _TIMES_RTOL = 1e-4, 100
# The error over the exposure, as measured on solitons up to order 8, Gaussians, breathers, shocks
# and traps. Most of them are near what is usual.
_LEAST, _USUAL, _MOST, _MOST_IF_SENSITIVE = 3, 20, 300, 1e5
# A field may be sensitive once its peak has grown so many times, and it has turned so many radians.
_COMPRESSION, _PHASE = 5, 15
# Beyond this growth it usually is, by half the square of its phase, up to the second number.
_STRONG_COMPRESSION, _USUAL_IF_SENSITIVE = 7.5, 1e4


class Aliasing(Monitor):
    spacing: Real  # of the rows
    noise: Array  # the power that each mode may have as noise, as a share of that of them all
    first_peak: Array
    peak: Array
    phase: Array  # by which the terms have turned the field
    exposure: Array

    @classmethod
    def of(cls, field: Field, outsets: Sequence[Outset], spacing: Real) -> Self:
        space, psi0, modes = field.space, field.psi, field.modes
        xp, zero = namespace(psi0), space.zeros(psi0)
        # Along one axis of several, a mode's power is summed over the others.
        each = (
            outset.noise_allowed() ** 2 * size / space.size
            for outset, size in zip(outsets, space.grid, strict=True)
        )
        total = xp.maximum(space.sum(power(modes)), np.finfo(psi0.dtype).tiny)
        noise, peak = functools.reduce(xp.maximum, each) / total, space.max(power(psi0)) + zero
        if space.components:  # it spreads from one to the others
            noise = space.largest(space.of_waves(noise))[..., None]
        return cls(zero + abs(spacing), zero + noise, peak, peak, zero, zero)

    def after_block(self, space: FieldSpace, sample: Sample) -> Self:
        """Its worst field stands for all of it."""
        modes = space.fft(sample.worst)
        powers, driven = power(modes), power(sample.equation.here().at_points().nonlinear(modes))
        outermost = is_outermost(space)
        is_lit = outermost & (powers > space.spread(self.noise * space.sum(powers)))

        def share(powers: Array) -> Array:
            return jnp.sqrt(space.relative_square(space.sum(powers), modes))

        length = self.spacing * (sample.end - sample.start)
        rate = share(jnp.where(is_lit, powers, 0)) * share(jnp.where(is_lit, driven, 0))
        return dataclasses.replace(
            self,
            peak=jnp.maximum(self.peak, space.max(power(sample.worst))),
            phase=self.phase + length * share(driven),
            exposure=self.exposure + length * rate,
        )

    def likely_error(self, has_long_blocks: bool) -> Array:
        """The worst field of a long block may be far from typical of it."""
        xp = namespace(self)
        is_sensitive = self.peak > _STRONG_COMPRESSION * self.first_peak
        factor = xp.clip(xp.where(is_sensitive, self.phase**2 / 2, 0), _USUAL, _USUAL_IF_SENSITIVE)
        return self.exposure * factor / (10 if has_long_blocks else 1)

    def least_error(self, has_long_blocks: bool) -> Array:
        return self.exposure * _LEAST / (10 if has_long_blocks else 1)

    def most_error(self) -> Array:
        may_be_sensitive = (self.peak > _COMPRESSION * self.first_peak) & (self.phase > _PHASE)
        factor = namespace(self).where(may_be_sensitive, _MOST_IF_SENSITIVE, _MOST)
        # The missing modes are an error in themselves, which goes as the exposure's root.
        return factor * self.exposure + self.exposure**0.5 / 2


def allowed_cost(rtol: Array | None) -> Real:
    return _ALLOWED if rtol is None else namespace(rtol).maximum(_ALLOWED, _TIMES_RTOL * rtol)


def cost_alert(grid: tuple[int, ...], error: Real, rtol: Array | None, excused: Flag) -> Alert:
    raised = (error > allowed_cost(rtol)) & ~excused
    return Alert(ResolutionWarning, About(grid, _write), raised, error=error)


def _write(grid: tuple[int, ...], member: str, error: float) -> str:
    sizes, doubled = (", ".join(str(times * size) for size in grid) for times in (1, 2))
    return (
        f"the grid has too few points, which costs about {min(error, 1):.0e} of the field{member}; "
        f"raise nt from {sizes} to {doubled}"
    )
