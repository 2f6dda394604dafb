"""Giving up on an `rtol` that cannot be met, and saying why and where."""

from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from ..._space.box import Box
from ..._support.aliases import Array, Real
from ..._support.checks import failing_if
from ..._support.members import replaced
from ..._tracing.state import is_traced
from ..places import RowMessages, x_at
from ..scales import UNITS
from ..wording import Wording

_T = TypeVar("_T")

MAX_CHOSEN_STEPS = 10**9
# A run may have a brief event whose steps are this many times shorter than its usual ones.
_BRIEFEST_EVENT = 100
_PLACES_NAMED = 1000

_OUT_OF_REACH = (
    "rtol is out of reach by {place}: the rounding errors of the steps that it needs would add up "
    "to more."
)
_COLLAPSED = (
    "the step collapsed at {place}: at the length that rtol needs there, the run would pass the "
    f"limit of {MAX_CHOSEN_STEPS:.0e} steps."
)


class Failure(NamedTuple):
    cause: Array  # 1 if rtol is out of reach, 2 if the step collapsed, or 0
    place: Array  # in rows

    @classmethod
    def none(cls) -> "Failure":
        return cls(jnp.array(0, int), jnp.array(0, float))

    def require_none(self, result: _T, box: Box, wording: Wording) -> _T:
        templates = {
            1: f"{_OUT_OF_REACH} {wording.if_out_of_reach}",
            2: f"{_COLLAPSED} {wording.if_collapsed}. {wording.suspects or UNITS}",
        }
        if is_traced(self):
            # Compiled code can only choose among messages. A collapse gets one for many places.
            most = 1 if is_traced(box.x_range) else max(1, _PLACES_NAMED // (box.nx - 1))
            for (cause, template), parts in zip(templates.items(), (1, most), strict=True):
                finer, index = replaced(box, nx=parts * (box.nx - 1) + 1), parts * self.place
                messages = RowMessages.of(finer, template, wording)
                result = failing_if(result, self.cause == cause, index.astype(int), messages)
        elif self.cause:
            place = wording.place.format(x=x_at(box, self.place))
            raise ValueError(templates[int(self.cause)].format(place=place))
        return result


def failure_at(
    place: jax.Array,
    rows: int,
    steps: jax.Array,
    size: jax.Array,
    rounding: jax.Array,
    most: Real | None,
) -> Failure:
    """After `steps` steps, with `size` to come, if one step's rounding is that share of rtol.

    The whole run is judged by the step in hand, so that a hopeless one ends at once. It may have a
    lower limit on its steps than others have.
    """
    at_this_size = rows / size
    fewest = jnp.maximum(steps, at_this_size / _BRIEFEST_EVENT)
    out_of_reach = rounding * jnp.sqrt(jnp.maximum(fewest, rows)) > 1
    collapsed = (place < rows) & ~(at_this_size <= MAX_CHOSEN_STEPS)
    if most is not None:
        collapsed |= (place < rows) & (jnp.maximum(steps, at_this_size) > most)
    # A step that has collapsed would break any rtol, which is then not to blame.
    blames_rounding = out_of_reach & (~collapsed | (rounding * rows**0.5 > 1))
    return Failure(jnp.where(blames_rounding, 1, 2 * collapsed).astype(int), place)
