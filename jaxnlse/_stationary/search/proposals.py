"""The fields from which the search goes downhill, and the tools that several kinds share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._space.space import FieldSpace
from ..._support.numerics.elementary import absolute, power


class Proposals(NamedTuple):
    """Of one kind. They are numbered, so that a loop compiles the kind once."""

    size: int
    # From a number and the lowest field so far, to a field and whether that is worth a descent.
    made: Callable[[jax.Array, jax.Array], tuple[jax.Array, Any]]


def in_turn(kinds: Sequence[Proposals]) -> Proposals:
    """One kind after another."""
    firsts = np.cumsum([0, *(kind.size for kind in kinds)])

    def made(index: jax.Array, best: jax.Array) -> tuple[jax.Array, jax.Array]:
        def branch(kind: Proposals) -> Any:
            def typed(number: jax.Array) -> tuple[jax.Array, jax.Array]:
                psi, is_due = kind.made(number, best)
                return jnp.broadcast_to(psi, best.shape).astype(best.dtype), jnp.asarray(is_due)

            return typed

        which = (index >= firsts[1:-1]).sum()
        return lax.switch(which, [branch(kind) for kind in kinds], index - jnp.array(firsts)[which])

    return Proposals(int(firsts[-1]), made)


def spacings(space: FieldSpace) -> jax.Array:
    """Between the points of each axis."""
    return jnp.stack([axis.width / axis.size for axis in space.axes])


def offsets(space: FieldSpace, index: Any) -> list[jax.Array]:
    """From the point or mode with that flat index to those of each axis."""
    starts = jnp.unravel_index(index, space.grid)
    return [
        jnp.asarray(axis.offsets(start)) for axis, start in zip(space.axes, starts, strict=True)
    ]


def middle(space: FieldSpace) -> int:
    return int(np.ravel_multi_index([axis.middle for axis in space.axes], space.grid))


def plane_waves(space: FieldSpace, modes: jax.Array) -> jax.Array:
    """For each component, that of the mode with its flat index, which is 1 in the box's middle.

    A standing wave may have a node there, and is 1 at its peak instead.
    """
    waves = space.ifft(space.spikes(modes).reshape(space.shape))
    if space.is_periodic:
        return waves / space.spread(space.flat(waves)[..., middle(space)])
    return waves / space.at_the_peak(waves, power(waves))


def valleys(
    space: FieldSpace, heights: jax.Array, count: int, preferred: int
) -> tuple[jax.Array, jax.Array]:
    """The flat indices of the deepest local minima, and their depths, which are inf if too few.

    Of equal ones, that nearest the `preferred` index comes first.
    """
    distances = offsets(space, preferred)
    away = sum(
        space.across((offset / offset.size) ** 2, axis) for axis, offset in enumerate(distances)
    )
    shaped = heights.reshape(space.grid)
    tilt = np.finfo(heights.dtype).eps ** 0.6 * abs(heights.min()) * away
    tilted, depths, is_lowest = shaped + tilt, shaped, True
    for k, axis in enumerate(space.axes):
        before, after = axis.neighbours(tilted, k)
        is_lowest &= (tilted < before) & (tilted <= after)
        # A parabola finds the bottom between the points.
        before, after = (beside - shaped for beside in axis.neighbours(shaped, k))
        bend = jnp.where(before + after > 0, before + after, 1)
        depths -= jnp.minimum((before - after) ** 2 / (8 * bend), absolute(before + after) / 8)
    ranks = space.flat(jnp.where(is_lowest, depths + tilt, jnp.inf))

    def deepest(left: jax.Array, _: None) -> tuple[jax.Array, Any]:
        index = left.argmin()
        return left.at[index].set(jnp.inf), (index, left[index])

    return lax.scan(deepest, ranks, length=count)[1]
