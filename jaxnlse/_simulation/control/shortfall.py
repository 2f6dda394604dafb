"""Giving up on an `rtol` that cannot be met, and saying why and where."""

from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from ..._model.box import Box
from ..._support.checks import Numeric, failing_as_nan, failing_if, is_traced
from ..places import RowMessages, x_at

_T = TypeVar("_T")

MAX_CHOSEN_STEPS = 10**9
# A run may have a brief event whose steps are this many times shorter than its usual ones.
_BRIEFEST_EVENT = 100

_CAUSES = {
    1: (
        "rtol is out of reach by {place}: the rounding errors of the steps that it needs would add "
        "up to more. Raise rtol, or use a scheme of higher order; in complex64, use complex128"
    ),
    2: (
        "the step collapsed at {place}: at the length that rtol needs there, the run would pass "
        f"the limit of {MAX_CHOSEN_STEPS:.0e} steps. Raise rtol, shorten x_range, or use a scheme "
        "of higher order, and check that the grid resolves the field. {hint}"
    ),
}


class Shortfall(NamedTuple):
    cause: Numeric  # a key of _CAUSES, or 0
    place: Numeric  # in rows

    @classmethod
    def none(cls) -> "Shortfall":
        return cls(jnp.array(0, int), jnp.array(0, float))

    def require_none(self, result: _T, box: Box, hint: str) -> _T:
        templates = {cause: text.replace("{hint}", hint) for cause, text in _CAUSES.items()}
        if is_traced(self) or failing_as_nan.value:
            for cause, template in templates.items():
                messages = RowMessages.of(box, template)
                result = failing_if(result, self.cause == cause, self.place.astype(int), messages)
        elif self.cause:
            place = f"x = {x_at(box, self.place):.6g}"
            raise ValueError(templates[int(self.cause)].format(place=place))
        return result


def shortfall_at(
    place: jax.Array, rows: int, steps: jax.Array, size: jax.Array, rounding: jax.Array
) -> Shortfall:
    """After `steps` steps, with `size` to come, if one step's rounding is that share of rtol.

    The whole run is judged by the step in hand, so that a hopeless one ends at once.
    """
    at_this_size = rows / size
    fewest = jnp.maximum(steps, at_this_size / _BRIEFEST_EVENT)
    out_of_reach = rounding * jnp.sqrt(jnp.maximum(fewest, rows)) > 1
    collapsed = (place < rows) & ~(at_this_size <= MAX_CHOSEN_STEPS)
    # A step that has collapsed would break any rtol, which is then not to blame.
    blames_rounding = out_of_reach & (~collapsed | (rounding * rows**0.5 > 1))
    return Shortfall(jnp.where(blames_rounding, 1, 2 * collapsed).astype(int), place)
