"""Where a function's formulas change, and how those places move with what it closes over."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .formulas import Formulas
from .switches import Switches

# A search cuts its interval at these shares. They are uneven, so that no period fits them.
_CUTS = (0.11, 0.233, 0.362, 0.497, 0.619, 0.751, 0.883, 1.0)
# Of the switches that flip at one place, any further ones move with the last of these.
MOST_FLIPS = 8


def first_breakpoint(
    formulas: Formulas, start: jax.Array, stop: jax.Array, margin: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Whether a switch flips after `start`, up to `stop`; and where first, or else `stop`.

    `margin` has the sign of the way, and is well above the rounding of x.
    """
    formulas = formulas.without_derivatives()
    start, stop, margin = lax.stop_gradient((start, stop, margin))

    def narrowed(bracket: Any) -> Any:
        low, high, found = bracket
        cuts = jnp.append(start, high - (high - low) * (1 - jnp.array(_CUTS)))
        states = jax.vmap(formulas.switches)(cuts).states
        changed = _differ(states[1:], states[:1]).any(axis=1)
        first = jnp.argmax(changed.at[-1].set(True))
        low = jnp.where(first > 0, cuts[first], low)
        return jnp.where(changed.any(), low, high), cuts[first + 1], found | changed.any()

    def is_wide(bracket: tuple[jax.Array, ...]) -> jax.Array:
        return (bracket[1] - bracket[0]) / margin > 1 / 8

    _, place, found = lax.while_loop(is_wide, narrowed, (start, stop, start != start))
    return found, place


def is_breakpoint(formulas: Formulas, x: jax.Array, reach: jax.Array) -> jax.Array:
    """Whether a switch flips within `reach` of x."""
    sides = lax.stop_gradient(x + jnp.array([-1, 1]) * reach)
    return _differ(*jax.vmap(formulas.without_derivatives().switches)(sides).states).any()


class Flips(NamedTuple):
    """The switches that flip at one breakpoint, taken one at a time."""

    # Before the first flip and after each, the arguments of `Formulas.forced`: what to add to x,
    # and the levels.
    offsets: jax.Array
    levels: jax.Array
    # For each flip: which switch it is or −1, and what to add to x to be where its level is smooth.
    switches: jax.Array
    sides: jax.Array

    def shifts(self, formulas: Formulas, x: jax.Array) -> jax.Array:
        """Zeros, with the derivatives of the distance from x to each flip."""

        def shift(switch: jax.Array, side: jax.Array) -> jax.Array:
            distance = _shift(lambda x: formulas.switches(x).levels[switch], x + side)
            return jnp.where(switch < 0, 0, distance)

        return jax.vmap(shift)(self.switches, self.sides)


def flips_at(formulas: Formulas, x: jax.Array, reach: jax.Array) -> Flips:
    """Within `reach` of x: in the order of the function's lines, and in the opposite one.

    A level that only touches 0, as |x| − w does at w = 0, flips before the others and again after.
    """
    formulas, (x, reach) = formulas.without_derivatives(), lax.stop_gradient((x, reach))
    both, slopes = jax.vmap(lambda x: jax.jvp(formulas.switches, (x,), (reach,)))(
        x + jnp.array([-1, 1]) * reach
    )
    crosses, touches = _flipping(both, slopes.levels)
    (before, after), count = both.levels, len(crosses)
    turns = np.arange(MOST_FLIPS + 1)[:, None]

    def in_order(places: jax.Array) -> Flips:
        opened = touches.sum()
        ranks = jnp.cumsum(touches), opened + places, opened + crosses.sum() + jnp.cumsum(touches)
        opens, flips, closes = (jnp.minimum(rank, MOST_FLIPS) for rank in ranks)
        is_open = (opens <= turns) & (turns < closes)
        levels = jnp.where(crosses, jnp.where(flips <= turns, after, before), jnp.nan)
        levels = jnp.where(touches, jnp.where(is_open, -before, before), levels)
        due = jnp.hstack(
            [touches & (opens == turns), crosses & (flips == turns), touches & (closes == turns)]
        )[1:]
        which = due.argmax(axis=1)
        # A jump that no switch shows, as in a callback, is taken to come with the last flip. If the
        # user gave a breakpoint here, that is the last flip.
        last = jnp.where(crosses, flips, 0)[count - 1 - crosses[::-1].argmax()]
        return Flips(
            jnp.where(turns[:, 0] < jnp.maximum(last, 1), -reach, reach),
            levels,
            jnp.where(due.any(axis=1), which % count, -1),
            jnp.where(which < 2 * count, -reach, reach),
        )

    return jax.vmap(in_order)(jnp.stack([jnp.cumsum(crosses), jnp.cumsum(crosses[::-1])[::-1]]))


def _flipping(both: Switches, rises: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Those that cross and those that touch, from both sides. A level that jumps only follows."""
    changed, near = _differ(*both.states), 4 * abs(rises).max(axis=0)
    is_first = changed & (jnp.cumsum(changed) == 1)
    crosses = is_first | (changed & (abs(both.levels[1] - both.levels[0]) <= near))
    turns_back = (both.compares[0] == 1) & (rises[0] * rises[1] < 0) & ~changed
    return crosses, turns_back & (abs(both.levels).max(axis=0) <= near)


def _differ(one: jax.Array, other: jax.Array) -> jax.Array:
    return (one < other) | (one > other)  # and so false for a NaN


def _shift(level: Any, x: jax.Array) -> jax.Array:
    """0, with the derivatives of the distance to where the level keeps its value."""
    value, slope = jax.jvp(level, (x,), (jnp.ones_like(x),))
    target, slope = lax.stop_gradient((value, slope))
    gain = jnp.where(abs(slope) > 0, 1 / slope, 0)
    # Each step of Newton's method makes one more order of derivative right.
    shift = jnp.nan_to_num((target - value) * gain)
    shift = shift + jnp.nan_to_num((target - level(x + shift)) * gain)
    return shift - lax.stop_gradient(shift)
