"""What a system needs of an element that has no length."""

import abc
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np

from ..._support.checks import Numeric
from ..._support.members import replaced
from .._grid import Grid
from .._in_band import in_band
from .._pulse import Pulse, single_pulse
from .._shown import with_arguments


class Element(eqx.Module):
    """A pytree of its numbers. Only `_applied` must be written."""

    _needs_polarizations: ClassVar[bool] = False

    def __call__(self, pulse: Pulse, *, key: jax.Array | None = None) -> Pulse:
        """The light that leaves it. Only an element that adds noise uses the random `key`."""
        if self._needs_polarizations and not single_pulse(pulse).polarized:
            pulse = pulse.polarize((1, 0))
        return in_band(replaced(pulse, field=self._applied(single_pulse(pulse), key)), pulse)

    @abc.abstractmethod
    def _applied(self, pulse: Pulse, key: Any) -> jax.Array:
        """The field that leaves it."""

    def _undone(self, pulse: Pulse) -> jax.Array:
        """The field that it would turn into this one, with no noise."""
        raise ValueError(NO_INVERSE)

    def _noise_w(self, grid: Grid) -> Numeric:
        """The power that it adds to each mode and polarisation."""
        return np.zeros(grid.nt)

    def _delays_ps(self, grid: Grid) -> Numeric:
        """By how much it holds back each frequency."""
        return np.zeros(grid.nt)

    @property
    def _name(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return with_arguments(self)


NO_INVERSE = (
    "it has no inverse, so backpropagate cannot undo it; leave it out of the list, or undo the "
    "parts before and after it in two calls"
)
