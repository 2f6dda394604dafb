"""Stopping a loop whose gain runs away, before its steps shrink to a crawl."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.checks import Numeric
from ..._support.deferral import Fault
from .._elements.amplifier import Amplifier
from .._fiber import Fiber
from .._grid import Grid
from .._watch import Sight, ends_of
from .parts import Part, is_users

# The energy has risen by this factor, in each of so many passes,
_RISE, _RISES = 1.001, 2
# and a pass turns the peak by so many radians, and this share of the strongest mode lies at the
# spectrum's ends. Or the peak power is beyond any that a guide could carry.
_MOST_RADIANS, _FILLED, _MOST_W = 50, 1e-2, 1e13

_MESSAGES = (
    "the gain runs away: the energy rises from pass to pass, until the light fills the whole "
    "spectrum. Lower this gain, or let it saturate with a Gain's saturation_energy_pj. If it does "
    "saturate, raise nt",
    f"the gain runs away: the energy rises from pass to pass, until the peak power is above "
    f"{_MOST_W:.0e} W. Lower this gain, or let it saturate with a Gain's saturation_energy_pj",
)


def is_saturated(parts: Sequence[Part]) -> bool:
    """Whether there is gain that saturates, and none that may not."""
    gains = [part.gain for part in parts if isinstance(part, Fiber) and part.gain is not None]
    others = any(isinstance(part, Amplifier) or is_users(part) for part in parts)
    return bool(gains) and not others and all(own.saturation_energy_pj is not None for own in gains)


class Runaway(NamedTuple):
    """Of each member."""

    found: jax.Array
    is_too_strong: jax.Array
    element: jax.Array  # that amplifies most
    rises: jax.Array  # the passes in a row in which the energy has risen

    @classmethod
    def of(
        cls,
        sight: Sight,
        before: jax.Array,
        rises: jax.Array,
        radians_per_w: Numeric,
        owners: Numeric,
        grid: Grid,
    ) -> Self:
        """`before` is the mean power before each row, and `owners` has each element's rows."""
        means, peaks, spectra = sight.powers.mean(axis=1), sight.powers.max(axis=1), sight.spectra
        rises = jnp.where(means[-1] > _RISE * before[0], rises + 1, 0)
        ends = spectra[:, np.flatnonzero(ends_of(grid))].max(axis=1)
        is_filled = (ends > _FILLED * spectra.max(axis=1)).any()
        is_too_strong = peaks.max() > _MOST_W
        is_lost = is_too_strong | (is_filled & ((radians_per_w * peaks).sum() > _MOST_RADIANS))
        element = jnp.where(owners, jnp.log(means / before), 0).sum(axis=1).argmax()
        return cls(is_lost & (rises >= _RISES), is_too_strong, element, rises)

    def fault(self) -> tuple[jax.Array, Fault]:
        """Of the first member that has it, with the element."""
        first = self.found.ravel().argmax()
        index = self.is_too_strong.ravel()[first].astype(int)
        return self.element.ravel()[first], Fault(self.found.any(), index, _MESSAGES)
