"""What may be wrong with a state that has been found, and what to do about it."""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from .._simulation.places import axis_named
from .._space.box import Box, axes_of, is_a_line
from .._space.edges import FILLS_A_DISC, peak_and_rim, with_edges
from .._space.resolution import TAIL, spectral_tail
from .._space.space import FAINTEST, FieldSpace
from .._support.alerts import About, Alert
from .._support.aliases import Array, Flag
from .._support.checks import namespace
from .._support.numerics.elementary import power
from .._support.warnings import ConvergenceWarning, ResolutionWarning
from .._tracing.quotient import ratio
from .preconditioner import Landscape
from .problem import Problem

# A state touches the edges above the first share of its peak there, and fills the box above the
# second.
TOUCHING, FILLING = 3e-3, 0.2
# Above this share of its peak at the edges, or in the highest modes, nothing confines a field.
UNCONFINED = 0.5
# A potential is flat toward the rim if it rises by less than this share of the gap between modes.
_FLAT = 1e-3


class Reach(NamedTuple):
    """For each axis, how far the worst component extends, as a share of its own peak."""

    tails: Array  # in the highest modes
    rims: Array  # near the edges; a row for each component
    fillings: Array  # the rim above which a field is not localised

    @classmethod
    def of(cls, space: FieldSpace, psi: jax.Array) -> Self:
        norms, modes = space.norm(psi), space.fft(psi)
        is_lit = norms > FAINTEST**4 * norms.sum()
        tails, rims = [], []
        for axis in range(space.ndim):
            tails.append(jnp.where(is_lit, spectral_tail(space, modes, axis), 0).max())
            peak, rim = (
                peak_and_rim(space, psi, axis, 1 / 64) if axis in with_edges(space) else (1, 0)
            )
            rims.append(is_lit * jnp.sqrt(ratio(rim, peak)))
        fillings = np.array([FILLING if axis.is_periodic else FILLS_A_DISC for axis in space.axes])
        return cls(jnp.stack(tails), jnp.stack(rims, axis=-1).reshape(-1, len(rims)), fillings)

    @classmethod
    def of_state(cls, problem: Problem, psi: jax.Array) -> Self:
        """A round wall is no edge where it is all that holds the state, and so must be meant.

        That is so if the state is not bound below the potential, and that does not rise to the rim.
        """
        reach, space = cls.of(problem.space, psi), problem.space
        if (k := space.round_axis) is None:
            return reach
        axis, landscape = space.axes[k], Landscape.of(problem, psi)
        levels, wells = landscape.levels.real, landscape.wells.min(space.other_axes(k))
        lowest, second = axis.omega[:2] ** 2
        step = space.rise(levels, k)
        # The least energy that a wave could have at the rim, if there were no wall.
        free = space.first(landscape.floor + levels) - step * lowest / (second - lowest)
        mu = space.first(problem.times(problem.balance(psi).mu, jnp.ones_like(landscape.floor)))
        is_unbound = step * (mu - free - wells[..., -1]) > 0
        is_flat = step * (wells[..., -1] - wells[..., 3 * axis.size // 4]) <= _FLAT * step**2
        return reach._replace(
            rims=jnp.asarray(reach.rims).at[:, k].multiply(~(is_flat & is_unbound))
        )

    @property
    def round_the_edges(self) -> Array:
        """The highest rim on a periodic axis, where no wall holds a cloud that spreads."""
        return (self.rims * (self.fillings == FILLING)).max()

    @property
    def is_localised(self) -> Flag:
        """Of a guess, like `rims`. One that is smooth across the edges is meant to be periodic."""
        is_smooth = (self.tails < 1e-8 * self.rims) & (self.fillings == FILLING)
        return (self.rims < self.fillings) & ~(is_smooth & (self.rims > TOUCHING))


def grid_alerts(box: Box, reach: Reach, is_watched: Flag, is_sound: Flag) -> list[Alert]:
    """`is_watched` is like the rims. A state that is not sound has a warning already."""
    rims, alerts = namespace(reach, is_watched).where(is_watched, reach.rims, 0).max(axis=0), []
    for k, axis in enumerate(axes_of(box)):
        tail, rim = reach.tails[k], rims[k]
        along = "" if is_a_line(box) else f" along {axis_named(box, k)}"
        is_coarse, is_narrow = is_sound & (tail > TAIL), is_sound & (rim > TOUCHING)
        narrow = About(along, _narrow) if axis.is_periodic else _at_the_rim
        alerts += [
            Alert(ResolutionWarning, About(along, _coarse), is_coarse, tail=tail, nt=axis.size),
            Alert(ResolutionWarning, narrow, is_narrow, rim=rim),
        ]
    return alerts


def unsettled_alert(advice: str, is_due: Flag, residual: Array, iterations: Array) -> Alert:
    write = About(advice, _unsettled)
    return Alert(ConvergenceWarning, write, is_due, residual=residual, iterations=iterations)


def collapses(problem: Problem, psi: jax.Array) -> jax.Array:
    """Whether narrowing the state would lower its energy without bound.

    Narrowed λ times in d dimensions, its dispersion's energy grows as λ², and that of a term of
    degree 2p + 1 as λ^(dp).
    """
    space = problem.space
    share, change = jax.jvp(problem.nonlinear, (psi,), (psi,))
    pull, growth = (problem.inner(psi, field).sum() for field in (share, change))
    degree = (ratio(growth, pull) - 1) / 2
    energies, exponent = problem.equation.linear.energies, space.dimensions * degree
    above = energies - space.least(energies)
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


def _at_the_rim(member: str, rim: float) -> str:
    return (
        f"the state{member} has reached the box's rim, with {rim:.1e} of its peak, and the wall "
        "there presses on it; raise the radius, and nt with it. If the wall is meant, pass "
        "periodic=True"
    )


def _unsettled(advice: str, member: str, residual: float, iterations: int) -> str:
    if np.isnan(residual):
        advice = "see that the equation's functions and their slopes are finite, even at ψ = 0"
    return (
        f"the state{member} did not converge: its residual is {residual:.1e} after {iterations} "
        f"iterations; {advice}"
    )
