"""What may be wrong with a state that has been found, and what to do about it."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from .._simulation.places import axis_named
from .._space.box import Box, grid_of, is_a_line
from .._space.resolution import TAIL, spectral_tail
from .._space.space import FAINTEST, FieldSpace
from .._support.alerts import About, Alert
from .._support.checks import Numeric, namespace
from .._support.numerics.elementary import power
from .._support.warnings import ConvergenceWarning, ResolutionWarning
from .problem import Problem, ratio

# A state touches the edges above the first share of its peak there, and fills the box above the
# second.
TOUCHING, FILLING = 3e-3, 0.2
# Above this share of its peak at the edges, or in the highest modes, nothing confines a field.
UNCONFINED = 0.5


class Reach(NamedTuple):
    """For each axis, how far the worst component extends, as a share of its own peak."""

    tails: Numeric  # in the highest modes
    rims: Numeric  # near the edges; a row for each component

    @classmethod
    def of(cls, space: FieldSpace, psi: jax.Array) -> Self:
        norms, modes = space.norm(psi), space.fft(psi)
        is_lit = norms > FAINTEST**4 * norms.sum()
        tails, rims = [], []
        for axis, size in enumerate(space.grid):
            tails.append(jnp.where(is_lit, spectral_tail(space, modes, axis), 0).max())
            outline, index = space.outline(power(psi), axis), np.arange(size)
            rim = space.within(outline, np.minimum(index, size - index) <= size / 64)
            rims.append(is_lit * jnp.sqrt(ratio(space.max(rim), space.max(outline))))
        return cls(jnp.stack(tails), jnp.stack(rims, axis=-1).reshape(-1, len(rims)))

    @property
    def is_localised(self) -> Numeric:
        """Of a guess, like `rims`. One that is smooth across the edges is meant to be periodic."""
        is_smooth = self.tails < 1e-8 * self.rims
        return (self.rims < FILLING) & ~(is_smooth & (self.rims > TOUCHING))


def grid_alerts(box: Box, reach: Reach, is_watched: Numeric, is_sound: Numeric) -> list[Alert]:
    """`is_watched` is like the rims. A state that is not sound has a warning already."""
    rims, alerts = namespace(reach, is_watched).where(is_watched, reach.rims, 0).max(axis=0), []
    for axis, nt in enumerate(grid_of(box)):
        tail, rim = reach.tails[axis], rims[axis]
        along = "" if is_a_line(box) else f" along {axis_named(box, axis)}"
        is_coarse, is_narrow = is_sound & (tail > TAIL), is_sound & (rim > TOUCHING)
        alerts.append(Alert(ResolutionWarning, About(along, _coarse), is_coarse, tail=tail, nt=nt))
        alerts.append(Alert(ResolutionWarning, About(along, _narrow), is_narrow, rim=rim))
    return alerts


def unsettled_alert(advice: str, is_due: Numeric, residual: Numeric, iterations: Numeric) -> Alert:
    write = About(advice, _unsettled)
    return Alert(ConvergenceWarning, write, is_due, residual=residual, iterations=iterations)


def collapses(problem: Problem, psi: jax.Array) -> jax.Array:
    """Whether narrowing the state would lower its energy without bound.

    Narrowed λ times in d dimensions, its dispersion's energy grows as λ², and that of a term of
    degree 2p + 1 as λ^(dp).
    """
    space = problem.space
    share, change = jax.jvp(problem.nonlinear, (psi,), (psi,))
    pull, growth = (problem.inner(psi, own).sum() for own in (share, change))
    degree = (ratio(growth, pull) - 1) / 2
    energies, exponent = problem.equation.linear.energies, len(space.grid) * degree
    above = energies - energies.min(axis=-1, keepdims=True)
    kinetic = (above * power(space.fft(psi))).sum() / space.size
    return (exponent > 1.99) & (2 * kinetic + exponent * pull / (degree + 1) < 0)


def _coarse(along: str, member: str, tail: float, nt: int) -> str:
    return (
        f"the state's spectrum{member} reaches the grid's highest modes{along}, where they are "
        f"{tail:.1e} of the strongest; raise nt from {nt} to {2 * nt}"
    )


def _narrow(along: str, member: str, rim: float) -> str:
    return (
        f"the state{member} has reached the box's edges{along}, with {rim:.1e} of its peak, and "
        "wraps around; widen the box, and raise nt with it. If the box is meant to be periodic, "
        "pass periodic=True"
    )


def _unsettled(advice: str, member: str, residual: float, iterations: int) -> str:
    if np.isnan(residual):
        advice = "see that the equation's functions and their slopes are finite, even at ψ = 0"
    return (
        f"the state{member} did not converge: its residual is {residual:.1e} after {iterations} "
        f"iterations; {advice}"
    )
