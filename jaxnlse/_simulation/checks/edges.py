"""Noticing a pulse that reaches the box's edge, and comes back by the other or is reflected."""

import dataclasses
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._space.box import Box, axes_of, is_a_line, row_spacing
from ..._space.edges import intensity_near_edge, is_a_pulse, peak_and_rim
from ..._space.periodic import Periodic
from ..._space.space import FieldSpace
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Flag
from ..._support.checks import namespace
from ..._support.numerics.elementary import power
from ..._support.warnings import ResolutionWarning
from ..places import axis_named, x_at
from .monitor import Monitor

# A pulse is at the edges above this fraction of its peak. One that was cut off there at the start
# has reached them once it has risen so many times.
_TOUCHING, _RISE = 1e-2, 3


class Edges(Monitor):
    limit: Array  # on |ψ|² at the edge; infinite for a field that never was clear of it
    row: Array  # the first by which the pulse is at the edge, or infinity
    initial_norm: Array
    amplifies: bool = eqx.field(static=True)
    axis: int = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        psi0: Array,
        box: Box,
        equation: DiscreteEquation,
        is_driven: Flag = np.False_,
        axis: int = 0,
    ) -> Self:
        """A field that `is_driven` may fill the whole box."""
        xp, space = namespace(psi0, box, equation), equation.space
        (peak, rim), norm = peak_and_rim(space, psi0, axis), space.norm(psi0)
        if equation.mixes:  # one that begins unlit is held to the others' measure
            peak, rim, norm = (
                xp.where(space.unlit, space.largest(space.of_waves(measure))[..., None], measure)
                for measure in (peak, rim, norm)
            )
        clear: Any = is_a_pulse(space, psi0, peak, rim, axis) & ~is_driven
        risen = xp.where(clear, _RISE**2 * rim, 0)
        if equation.mixes:
            clear &= ~space.largest(space.of_waves(~clear))[..., None]
        if equation.form.rotation and axis < 2:  # the edges do not turn, so no field may fill them
            clear |= peak > 0
        drifts = equation.keeps_velocity and space.axes[axis].is_periodic
        row = _row_of_crossing(psi0, box, equation, axis) if drifts else np.inf
        limit = xp.where(clear, xp.maximum(_TOUCHING**2 * peak, risen), np.inf)
        row = xp.where(clear, row, np.inf).astype(float)
        amplifies = equation.amplifies or equation.mixes
        return cls(limit, row, norm, amplifies, axis)

    def toward_row(self, space: FieldSpace, row: Array | int, psi: Array) -> Self:
        growth = space.sum_of_sizes(space.weighted(power(psi))) / self.initial_norm
        # What an absorber leaves of a pulse may be all at the edges, and is no pulse.
        limit = self.limit * (jnp.maximum(growth, 1) if self.amplifies else growth)
        touching = intensity_near_edge(space, psi, self.axis, 0) > limit
        return dataclasses.replace(
            self, row=namespace(touching).where(touching & (row < self.row), row, self.row)
        )

    def first_trouble(self) -> Array:
        return self.row

    def alert(self, box: Box, excused: Flag) -> Alert:
        x = x_at(box, namespace(self).minimum(self.row, box.nx))
        write = _write if is_a_line(box) else About(axis_named(box, self.axis), _write_of_axis)
        if not axes_of(box)[self.axis].is_periodic:
            write = _write_of_rim
        return Alert(ResolutionWarning, write, (self.row < box.nx) & ~excused, x=x)


def _row_of_crossing(psi0: Array, box: Box, equation: DiscreteEquation, axis: int) -> Array:
    """Where the centre of mass moves steadily, a crossing between two rows shows too."""
    xp, space = namespace(psi0, box, equation), equation.space
    line, energies = space.axes[axis], equation.here().linear.energies
    assert isinstance(line, Periodic)
    d2 = 2 * space.rise(energies, axis) / line.omega[1] ** 2

    def mean(values: np.ndarray, field: Array) -> Array:
        weights = space.profile(power(field), axis)
        total = xp.maximum(weights.sum(axis=-1), np.finfo(weights.dtype).tiny)
        return (weights * values).sum(axis=-1) / total

    # Both are in widths of the box, and the second is for each row.
    centre = mean(line.places / line.size, space.balanced(psi0))
    speed = mean(line.periods.astype(float), space.fft(psi0))
    speed = speed * (2 * np.pi * d2 * row_spacing(box) / line.width**2)
    return xp.floor((0.5 - xp.sign(speed) * centre) / xp.maximum(abs(speed), 1e-30)) + 1


def _write(member: str, x: float) -> str:
    return (
        f"a pulse that began within the box's edges has reached them by x = {x:.6g}{member} "
        "and wraps around; raise the box's period, and nt with it"
    )


def _write_of_rim(member: str, x: float) -> str:
    return (
        f"a wave that began within the box's radius has reached its rim by x = {x:.6g}{member} and "
        "is reflected by the wall there; raise the radius, and nt with it, or absorb the wave with "
        "a potential whose imaginary part is negative"
    )


def _write_of_axis(axis: str, member: str, x: float) -> str:
    return (
        f"the field has reached the box's edges along {axis} by x = {x:.6g}{member} and wraps "
        "around; widen that axis, and raise its nt with it"
    )
