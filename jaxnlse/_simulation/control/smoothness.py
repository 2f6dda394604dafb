"""How long a block may be where coefficients vary: up to a breakpoint, and while polynomials fit.

Each coefficient that changes is reduced to one number, a reading. A block's polynomials through
those must meet the readings between their nodes, and those of a survey that is made of the whole
run, so that no narrow feature is leapt. While a derivative is taken, the readings' derivatives must
fit too: a ripple whose amplitude is 0 shows only there.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._model.varying.blending import blended_parts
from ..._model.varying.non_autonomous import NonAutonomous
from ..._native.stepping.binding import DEGREE
from ..._space.space import Field, FieldSpace
from ..._support.aliases import Array, Real
from ..._support.numerics.elementary import absolute, horner, matmul, power
from ..._support.numerics.quadrature import gauss, lobatto
from ..._tracing.constants import fresh
from ..._tracing.loops import worst_of_batch
from ..stepping import Stepping
from .control import Block

# As shares of the run. The offset keeps them off round numbers, where jumps usually are.
_SURVEYED = (np.arange(1024) + 0.382) / 1024
_AT_ONCE = 32
# The noise of a function shows in a high difference of readings that lie close together.
_CLOSE = _SURVEYED[37::128, None] + 1.1e-6 * np.arange(8)
_DIFFERENCE = np.diff(np.eye(8), 7)[:, 0] / math.comb(14, 7) ** 0.5
_CLEAR_OF_NOISE, _MOST_NOISE = 30, 1e-4

_NODES, _BETWEEN = gauss(DEGREE + 1).nodes, lobatto(DEGREE + 2).nodes
_TO_POWERS = np.linalg.inv(np.vander(2 * _NODES - 1, increasing=True))
# The most by which a block's decays may differ, so that its integrating factor stays near 1.
_MOST_DECAY = 8


class Limits(NamedTuple):
    """In rows from a block's start."""

    reach: jax.Array  # of the polynomials
    ahead: jax.Array  # the next breakpoint, or the run's end
    slack: jax.Array  # places this close count as the same


class Survey(NamedTuple):
    """Readings have the shape (kinds, coefficients, places): the values, and then their slopes."""

    readings: jax.Array
    noise: jax.Array
    shares: jax.Array  # by which each kind may miss, of how much it varies
    variation: jax.Array
    peak: jax.Array  # of the intensities at which a function of those is read
    reach: jax.Array

    @classmethod
    def of(
        cls, stepping: Stepping, psi0: jax.Array, rows: int, share: Real, of_slopes: Real
    ) -> "Survey":
        equation: Any = stepping.equation
        peak = worst_of_batch(power(psi0).max()).astype(float)
        peak = jnp.where(peak > 0, peak, 1)
        places = equation.x + stepping.spacing * rows * np.append(_SURVEYED, _CLOSE)
        found = equation.space.map(lambda x: _readings(equation, peak, x)[0], places, _AT_ONCE)
        readings, close = jnp.split(jnp.moveaxis(found, 0, -1), [len(_SURVEYED)], axis=-1)
        close, sizes = close.reshape(*close.shape[:-1], *_CLOSE.shape), abs(readings).max(axis=-1)
        noise = abs(matmul(close - close[..., :1], fresh(_DIFFERENCE))).max(axis=-1)
        noise = jnp.clip(noise, jnp.finfo(noise.dtype).eps * sizes, _MOST_NOISE * sizes)
        shares = jnp.array([share, of_slopes, of_slopes], float)[: len(readings), None]
        return cls(
            readings, noise, shares, jnp.ptp(readings, axis=-1), peak, jnp.array(rows, float)
        )

    def fitting(
        self,
        stepping: Stepping,
        rows: int,
        start: jax.Array,
        spans: tuple[jax.Array, jax.Array],
        within: Callable[[Limits], Block],
    ) -> tuple["Survey", Block]:
        """The longest block that fits. `spans` are the shortest and the longest that are wanted."""
        equation: Any = stepping.from_row(start).equation
        (shortest, longest), spacing = spans, stepping.spacing
        ahead, slack = rows - start, worst_of_batch(abs(equation.margin / spacing))
        search = spacing * 2 * jnp.clip(self.reach, shortest, longest)
        if (distance := equation.next_breakpoint(search)) is not None:
            ahead = jnp.minimum(ahead, 1 / worst_of_batch(spacing / distance))

        def tried(last: Any) -> Any:
            reach = jnp.maximum(last[1], shortest)
            span = within(Limits(reach, ahead, slack)).span
            misfit, slope_error = self._misfit(equation, spacing, rows, start, span)
            factor = jnp.clip(0.85 * misfit ** (-1 / (DEGREE + 1)), 0.2, 4)
            longer = jnp.maximum(span * factor, jnp.where(factor > 1, reach, 0))
            shorter = jnp.minimum(span, reach) * factor
            return reach, jnp.where(misfit > 1, shorter, longer), misfit, slope_error

        def is_too_long(last: tuple[jax.Array, ...]) -> jax.Array:
            return (last[2] > 1) & (last[0] > shortest)

        never = jnp.array(jnp.inf, float)
        reach, later, misfit, slope_error = lax.while_loop(
            is_too_long, tried, (never, self.reach, never, never)
        )
        block = within(Limits(reach, ahead, slack))
        block = block._replace(is_rough=misfit > 1, slope_error=slope_error * block.span / rows)
        return self._replace(reach=later), block

    def _misfit(
        self,
        equation: NonAutonomous,
        spacing: Real,
        rows: int,
        start: jax.Array,
        span: jax.Array,
    ) -> tuple[jax.Array, jax.Array]:
        """As a multiple of what is allowed; and that of the slopes as a share of their size."""
        places = equation.inside(spacing * span, np.append(_NODES, _BETWEEN))
        readings, losses = jax.vmap(lambda x: _readings(equation, self.peak, x), out_axes=-1)(
            places
        )
        first, variation = readings[..., :1], jnp.ptp(readings, axis=-1)
        powers = matmul(readings[..., : len(_NODES)] - first, _TO_POWERS.T)

        def missed(readings: jax.Array, shares: Array) -> jax.Array:
            fit = horner([powers[..., [n]] for n in range(DEGREE + 1)], 2 * shares - 1)
            return abs(readings - first - fit)

        shares = (rows * _SURVEYED - start) / span
        edge = 2 * abs(equation.margin / (spacing * span))
        surveyed = jnp.where(abs(shares - 0.5) < 0.5 - edge, missed(self.readings, shares), 0)
        most = jnp.maximum(
            missed(readings[..., len(_NODES) :], _BETWEEN).max(axis=-1), surveyed.max(axis=-1)
        )
        noise = _CLEAR_OF_NOISE * jnp.maximum(
            self.noise, jnp.finfo(readings.dtype).eps * abs(first[..., 0])
        )
        noise += 8 * edge * variation
        variation = jnp.maximum(variation, self.variation)
        excess = jnp.maximum(most - noise, 0)
        misfit = jnp.where(excess > 0, excess / (self.shares * variation + noise), 0).max()
        if losses is not None:
            decay = jnp.ptp(losses, axis=-1).max() * absolute(spacing) * span
            misfit = jnp.fmax(misfit, (decay / _MOST_DECAY) ** 4)
        slope_error = jnp.where(excess > 0, excess / variation, 0)[1:].max(initial=0)
        return worst_of_batch(misfit), worst_of_batch(slope_error)


def _readings(equation: NonAutonomous, peak: jax.Array, x: jax.Array) -> tuple[jax.Array, Any]:
    """Shape (kinds, coefficients), and the loss if it changes."""
    space, changing = equation.space, equation.changing
    xp = np if space.is_a_line else jnp  # a constant as large as a plane is slow to compile
    shares = xp.linspace(0, 1, math.prod(space.shape)).reshape(space.shape[::-1]).T
    field = Field(space, psi=jnp.sqrt(peak * shares) * xp.exp(1j + 5j * shares))
    leaves, tree = jax.tree.flatten(equation.function)
    chosen = np.flatnonzero(equation.differentiated).tolist()

    def read(moved: list[jax.Array]) -> tuple[jax.Array, Any]:
        given = dict(enumerate(leaves)) | dict(zip(chosen, moved, strict=True))
        here = dataclasses.replace(
            equation, function=jax.tree.unflatten(tree, given.values())
        ).at_x(x)
        linear = eqx.filter(here.linear, changing.linear)
        parts = jax.tree.leaves(linear)
        for term, flags in zip(here.terms, changing.terms, strict=True):
            parts += blended_parts(term, flags, field)
        return jnp.stack([_scrambled_sum(space, part) for part in parts]), linear.loss

    point = [jnp.asarray(leaves[i]) for i in chosen]
    readings, loss = read(point)
    readings = readings[None]
    if chosen:
        slopes = jax.vmap(
            lambda direction: jax.jvp(lambda at: read(at)[0], (point,), (direction,))[1]
        )
        readings = jnp.concatenate(
            [readings, slopes([_directions(*pair) for pair in enumerate(point)])]
        )
    return jnp.where(jnp.isfinite(readings), readings, 0), loss


def _scrambled_sum(space: FieldSpace, values: Array) -> jax.Array:
    """No regular pattern cancels in it."""
    generator = np.random.default_rng(0)
    if not space.is_a_line and np.shape(values)[-space.ndim :] == space.grid:
        for size in space.grid[:0:-1]:
            values = (values * generator.normal(size=size)).sum(axis=-1)
    real, imaginary = generator.normal(size=(2, *np.shape(values)))
    return jnp.sum(
        real * values.real + (imaginary * values.imag if jnp.iscomplexobj(values) else 0)
    )


def _directions(index: int, leaf: jax.Array) -> jax.Array:
    """Its units are not known, so it is moved in proportion to itself, and by about 1."""
    generator = np.random.default_rng(index)
    signs = generator.choice([-1, 1], leaf.shape) * generator.uniform(0.5, 1.5, leaf.shape)
    return jnp.stack([signs * leaf, signs]).astype(leaf.dtype)
