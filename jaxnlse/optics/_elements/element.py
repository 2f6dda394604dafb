"""What a system needs of an element that has no length."""

import abc
import contextvars
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np

from ..._support.checks import Numeric
from ..._support.host import hosted, on_device
from ..._support.members import replaced
from .._grid import Grid
from .._in_band import in_band
from .._pulse import Pulse, single_pulse
from .._shown import with_arguments

# While a list applies a lumped part: whether it is a ring, in which a pulse may drift.
IN_A_RING: contextvars.ContextVar[bool | None] = contextvars.ContextVar("in a ring", default=None)


class Element(eqx.Module):
    """A pytree of its numbers. Only `_applied` must be written."""

    _needs_polarizations: ClassVar[bool] = False

    def __call__(self, pulse: Pulse, *, key: jax.Array | None = None) -> Pulse:
        """The light that leaves it, checked as in a list. Only noise needs the random `key`."""
        from .._system.alone import checked

        if self._needs_polarizations and not single_pulse(pulse).polarized:
            pulse = pulse.polarize((1, 0))
        own = replaced(pulse, field=hosted(single_pulse(pulse).field))
        field = checked(self, own, self._applied(own, key))
        return in_band(replaced(pulse, field=on_device(field)), pulse)

    @abc.abstractmethod
    def _applied(self, pulse: Pulse, key: Any) -> jax.Array:
        """The field that leaves it. That which enters may be NumPy's."""

    def _undone(self, pulse: Pulse) -> jax.Array:
        """The field that it would turn into this one, with no noise."""
        raise ValueError(NO_INVERSE)

    def _noise_w(self, grid: Grid) -> Numeric:
        """The power that it adds to each mode and polarisation."""
        return np.zeros(grid.nt)

    def _delays_ps(self, grid: Grid) -> Numeric:
        """By how much it holds back each frequency."""
        return np.zeros(grid.nt)

    def _outlasts(self, grid: Grid) -> Numeric:
        """Whether it warns by itself that what it passes is longer than the window."""
        return np.False_

    @property
    def _is_random(self) -> bool:
        """Whether it uses its key."""
        return False

    @property
    def _name(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return with_arguments(self)


NO_INVERSE = (
    "it has no inverse, so backpropagate cannot undo it; leave it out of the list, or undo the "
    "parts before and after it in two calls"
)
