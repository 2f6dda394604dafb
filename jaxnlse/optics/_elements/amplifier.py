"""A lumped amplifier, with its spontaneous emission."""

import math
from typing import Any

import jax
import numpy as np
from jax.typing import ArrayLike

from ..._simulation.checks.noise import Effect
from ..._space.signals import noise_with
from ..._support.aliases import Array
from ..._support.checks import namespace, real_scalar, require
from ..._support.members import replaced
from ..._tracing.compiling.compiled import compiled
from ..._tracing.loops import for_members
from .._light.amplitude import root_or_zero
from .._light.grid import Grid
from .._light.light import members_of
from .._light.pulse import Pulse, folded, require_key_for_each, typed_key
from .._light.units import NEPERS_PER_DB, PLANCK_PJ_PER_THZ
from .element import Element

_MOST_DB = 100


class Amplifier(Element):
    """It multiplies the power by G, and may add (F·G − 1)/2 photons to each mode and polarisation.

    The noise is circular and Gaussian, and needs a random `key`. Each member of an ensemble gets
    its own, from that key and its place, or from its own key in an array of them.

    Args:
        gain_db: G. A negative one attenuates.
        noise_figure_db: F. Without it there is no noise.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=100, nt=256)
        >>> weak = optics.gaussian(grid, fwhm_ps=10, energy_pj=0.01)
        >>> print(f"{optics.Amplifier(gain_db=20)(weak).energy_pj:.3f} pJ")
        1.000 pJ
    """

    gain_db: Array
    noise_figure_db: Array | None

    def __init__(self, *, gain_db: ArrayLike, noise_figure_db: ArrayLike | None = None) -> None:
        gain = real_scalar(gain_db, "gain_db")
        rule = f"gain_db must be in decibels, and so at most {_MOST_DB}"
        self.gain_db = require(gain, gain <= _MOST_DB, rule, "write 30 for a factor of 1000")
        self.noise_figure_db = None
        if noise_figure_db is not None:
            figure = real_scalar(noise_figure_db, "noise_figure_db")
            rule = "noise_figure_db must be at least −gain_db, or the noise would be negative"
            self.noise_figure_db = require(figure, figure >= -gain, rule, "for none, leave it out")

    def _applied(self, pulse: Pulse, key: Any) -> Array:
        field = self._amplitude * pulse.field
        if self.noise_figure_db is None:
            return field
        if key is None:
            raise ValueError(
                "an Amplifier with noise_figure_db adds random noise, so it needs a key; pass "
                "key=jax.random.key(0), or leave noise_figure_db out"
            )
        require_key_for_each(members_of(pulse), typed_key(key))
        sizes = root_or_zero(self._noise_w(pulse.grid))
        return _with_noise(replaced(pulse, field=field), sizes, typed_key(key))

    def _undone(self, pulse: Pulse) -> Array:
        return pulse.field / self._amplitude

    def _effect(self, grid: Grid) -> Effect:
        return Effect(self._noise_w(grid).mean(), is_linear=True)

    @property
    def _saturates(self) -> bool:
        return False

    def _noise_w(self, grid: Grid) -> Array:
        """The power that it adds to each mode and polarisation."""
        if self.noise_figure_db is None:
            return np.zeros(grid.nt)
        xp = namespace(self, grid)
        photons = xp.expm1(NEPERS_PER_DB * (self.gain_db + self.noise_figure_db)) / 2
        return photons * PLANCK_PJ_PER_THZ * xp.maximum(grid.frequency_thz, 0) / grid.window_ps

    @property
    def _is_random(self) -> bool:
        return self.noise_figure_db is not None

    @property
    def _amplitude(self) -> Array:
        return math.sqrt(10) ** (self.gain_db / 10)


@compiled
def _with_noise(pulse: Pulse, sizes: jax.Array, key: jax.Array) -> jax.Array:
    field, keys = pulse.field, _keys_for(members_of(pulse), key)
    shape = field.shape[-1 - pulse.polarized :]
    noise = for_members(lambda key: noise_with(sizes, key, shape, field.dtype), keys.ndim)
    return field + noise(keys)


def _keys_for(members: tuple[int, ...], key: jax.Array) -> jax.Array:
    """One for each member: from its place and one key, or from its own in an array of them."""
    if key.ndim:
        return folded(key, 0)
    places = np.arange(math.prod(members), dtype=np.uint32).reshape(members)
    return for_members(lambda place: jax.random.fold_in(key, place), len(members))(places)
