"""The spectra along a grid's axes: which is lost first, and whether a collapse is the cause."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._model.terms.pump import Pump
from ..._space.axis import Axis
from ..._space.box import Box, axes_of
from ..._space.resolution import TAIL, spectral_tail
from ..._space.space import Field, FieldSpace
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Flag, Real
from ..._support.checks import namespace
from ..._support.numerics.elementary import absolute, power
from ..._support.warnings import ResolutionWarning
from ..places import at_or_between, axis_named, x_at
from .monitor import Monitor, Sample
from .spectral_tail import Spectrum

# A field that is lost has collapsed if its peak intensity has grown by this factor, and its
# focusing has risen to this share of the rate of an axis's highest mode.
_GROWTH, _SHARE_OF_HIGHEST = 2, 0.005
# By the virial theorem, it then pulls itself in as hard as it disperses. This share will do.
_SHARE_OF_DISPERSION = 0.7
# Once its highest modes are this share of the strongest, steps would only crawl through nonsense.
_HOPELESS = 1e-2


class Spectra(Monitor):
    each: tuple[Spectrum, ...]
    # The first loss along any axis lies between these places.
    clear: Array
    place: Array
    first_peak: Array  # of the intensity
    peak: Array  # the highest until that loss
    focusing: Array  # in the block of that loss, as a share of the highest mode's rate
    end: Array  # the place where a collapse was given up, or infinity

    @classmethod
    def of(cls, each: Sequence[Spectrum], space: FieldSpace, psi0: Array) -> Self:
        peak, zero = space.max(power(psi0)), space.zeros(psi0)
        return cls(tuple(each), zero, _first_loss(each), peak, peak, zero, zero + np.inf)

    def toward_row(self, space: FieldSpace, row: Array | int, psi: Array) -> Self:
        each = tuple(spectrum.toward_row(space, row, psi) for spectrum in self.each)
        return dataclasses.replace(self._with_peak(space, psi), each=each)

    def after_block(self, space: FieldSpace, sample: Sample) -> Self:
        """A collapse is quick, and a row may lie far beyond the block that is on its way there."""
        is_new = self.place == np.inf
        each = tuple(spectrum.after_block(space, sample) for spectrum in self.each)
        place = _first_loss(each)
        place = jnp.where(place < np.inf, jnp.minimum(place, sample.end), place)
        clear = functools.reduce(jnp.minimum, (spectrum.clear for spectrum in each))
        modes = space.fft(sample.worst)
        tails = [
            spectral_tail(space, modes, k) / _hopeless(axis) for k, axis in enumerate(space.axes)
        ]
        is_hopeless = self._collapses() & (jnp.stack(tails).max(axis=0) > 1)
        focusing = _focusing(sample.equation, sample.worst)
        return dataclasses.replace(
            self._with_peak(space, sample.worst),
            end=jnp.minimum(self.end, jnp.where(is_hopeless, sample.end, np.inf)),
            each=each,
            focusing=jnp.where(is_new, focusing, self.focusing),
            clear=jnp.where(is_new, jnp.maximum(clear, sample.start), self.clear),
            place=jnp.where(is_new, place, self.place),
        )

    def given_up(self, space: FieldSpace) -> Array:
        return space.largest(self.end < np.inf)

    def having_seen(self, space: FieldSpace, psi: Array, place: Real) -> Self:
        """The last row, which `toward_row` has seen already."""
        return self

    def _with_peak(self, space: FieldSpace, psi: Array) -> Self:
        peak = jnp.where(_first_loss(self.each) < np.inf, self.peak, space.max(power(psi)))
        return dataclasses.replace(self, peak=jnp.maximum(self.peak, peak))

    def _collapses(self) -> Array:
        has_grown = self.peak > _GROWTH * self.first_peak
        return (self.place < np.inf) & has_grown & (self.focusing > _SHARE_OF_HIGHEST)

    def start_of_collapse(self, space: FieldSpace) -> Array:
        """That of any component, or infinity."""
        start = namespace(self).where(self._collapses(), self.clear, np.inf)
        return start.min(axis=-1, keepdims=True) if space.components else start

    def first_trouble(self) -> Array:
        return self.place

    def alert(self, box: Box, excused: Flag) -> Alert:
        xp, found = namespace(self), self.place < np.inf
        facts = {
            "first": x_at(box, self.clear),
            "x": x_at(box, xp.where(found, self.place, 0)),
            "end": xp.where(self.end < box.nx - 1, x_at(box, xp.minimum(self.end, box.nx)), np.nan),
            "growth": xp.where(self._collapses(), self.peak / self.first_peak, 0),
        }
        for axis, spectrum in enumerate(self.each):
            facts[f"tail_{axis}"] = xp.where(
                spectrum.place == _first_loss(self.each), spectrum.tail, 0
            )
        axes = tuple(
            (axis_named(box, k), axis.size, axis.condition) for k, axis in enumerate(axes_of(box))
        )
        return Alert(ResolutionWarning, About(axes, _write), found & ~excused, **facts)


def _hopeless(axis: Axis) -> float:
    """A radius has so many modes for a spike to share that none of them grows as strong."""
    return (
        _HOPELESS if axis.dimensions == 1 else float(np.clip(0.25 / axis.size, 3 * TAIL, _HOPELESS))
    )


def _first_loss(each: Sequence[Spectrum]) -> Any:
    return functools.reduce(namespace(each).minimum, (spectrum.place for spectrum in each))


def _focusing(equation: DiscreteEquation, psi: jax.Array) -> jax.Array:
    """The nonlinear rate at the peak, over the dispersion's on the axis that gives way first."""
    space, here = equation.space, equation.here()
    field, energies = Field(space, psi=psi), here.linear.energies
    shares = sum(
        term.share(field) for term in here.terms if not (term.is_linear or isinstance(term, Pump))
    )
    turning = (psi.conj() * shares).imag

    def along(axis: int) -> jax.Array:
        highest = space.rise(energies, axis, space.axes[axis].highest)
        most = jnp.where(highest > 0, space.max(turning), space.max(-turning))
        return jnp.where(highest == 0, 0, most / absolute(highest))

    most = functools.reduce(jnp.maximum, map(along, range(space.ndim)))
    # A lens alone can also bring a beam to a focus that the grid loses.
    above = energies - space.spread(space.first(energies))
    dispersing = abs(space.mean(above * power(field.modes)))
    pulling = space.dimensions / 4 * abs(space.integral(turning))
    is_own_doing = pulling > _SHARE_OF_DISPERSION * dispersing
    return jnp.where(is_own_doing, most / space.max(power(psi)), 0).astype(float)


def _write(
    axes: Any, member: str, first: float, x: float, growth: float, end: float, **tails: float
) -> str:
    lost: list[Any] = [
        (*facts, tail) for k, facts in enumerate(axes) if (tail := tails[f"tail_{k}"])
    ]
    names, where = " and ".join(facts[0] for facts in lost), at_or_between(first, x) + member
    sizes, doubled = (" and ".join(str(times * facts[1]) for facts in lost) for times in (1, 2))
    if growth:
        rest = "" if math.isnan(end) else f", and the rows beyond x = {end:.6g} are NaN"
        return (
            f"the field collapses, and the grid loses it {where}, along {names}, when its peak "
            f"intensity has grown {growth:.3g} times; nothing after that can be trusted{rest}. "
            "A larger nt follows it only a little farther, unless the equation itself stops "
            "the collapse; end x_range before it, or add the saturation or loss that does"
        )
    return (
        f"the spectrum reaches the grid's highest modes along {names} {where}, where they are "
        f"{max(facts[3] for facts in lost):.1e} of the strongest; raise nt there from {sizes} to "
        f"{doubled}. If that does not help, shorten the step, and check that psi0 {lost[0][2]}"
    )
