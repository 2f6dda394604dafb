"""What can be measured of a field in √W, in each of its rows."""

from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support.checks import Numeric
from .._support.elementary import power
from .._support.members import chosen_members
from .._support.precision import promotes_like_numpy
from ._grid import Grid
from ._units import LIGHT_NM_PER_PS, PLANCK_PJ_PER_THZ
from ._width import width_at_half


class Light(eqx.Module):
    """The envelope A(T) of the carrier e^{−iω₀T}. Leading axes are an ensemble, to be indexed."""

    grid: Grid
    field: jax.Array
    _own_axes: ClassVar[int] = 1

    @property
    def power_w(self) -> jax.Array:
        """|A|² at each of `grid.t_ps`."""
        return power(self.field)

    @property
    def peak_power_w(self) -> jax.Array:
        """The largest of those."""
        return self.power_w.max(axis=-1)

    @property
    @promotes_like_numpy
    def energy_pj(self) -> jax.Array:
        """The power's integral over the window."""
        return (self.power_w * self._window).mean(axis=-1)

    @property
    @promotes_like_numpy
    def photons(self) -> jax.Array:
        """Their number, at all frequencies above zero."""
        quantum = PLANCK_PJ_PER_THZ * jnp.where(self._frequency > 0, self._frequency, np.inf)
        return (self.spectrum_pj_per_thz / self._window / quantum).sum(axis=-1)

    @property
    @promotes_like_numpy
    def fwhm_ps(self) -> jax.Array:
        """The time from the first to the last moment at which the power is half its peak."""
        return width_at_half(self.power_w) * self._window[..., 0] / self.grid.nt

    @property
    @promotes_like_numpy
    def chirp_thz(self) -> jax.Array:
        """The instantaneous frequency less the centre's; 0 where only rounding is left."""
        cycles = np.fft.fftfreq(self.grid.nt, 1 / self.grid.nt)
        turning = (self.field.conj() * jnp.fft.ifft(-cycles * jnp.fft.fft(self.field))).real
        lit = (
            self.power_w > (1e3 * jnp.finfo(turning.dtype).eps) ** 2 * self.peak_power_w[..., None]
        )
        return jnp.where(lit, turning / jnp.where(lit, self.power_w, 1), 0) / self._window

    @property
    @promotes_like_numpy
    def spectrum_pj_per_thz(self) -> jax.Array:
        """The energy's density at each of `grid.frequency_thz`."""
        return power(modes_of(self.field)) * self._window**2

    @property
    @promotes_like_numpy
    def spectrum_pj_per_nm(self) -> jax.Array:
        """Its density in wavelength, in the same order."""
        return self.spectrum_pj_per_thz * jnp.maximum(self._frequency, 0) ** 2 / LIGHT_NM_PER_PS

    @property
    def _window(self) -> jax.Array:
        return self._along_rows(self.grid.window_ps[..., None])

    @property
    def _frequency(self) -> jax.Array:
        return self._along_rows(self.grid.frequency_thz)

    def _along_rows(self, by_point: Numeric) -> jax.Array:
        """A grid from vmap has batch axes, which lead those of the field."""
        return jnp.expand_dims(by_point, range(by_point.ndim - 1, self.field.ndim - 1))

    def __getitem__(self, index: Any) -> Self:
        if not (members := self.field.shape[: -self._own_axes]):
            raise TypeError("this is one run or pulse, not an ensemble; for its rows, index .field")
        chosen, own = chosen_members(members, index, "field"), self
        if batched := chosen[: np.ndim(self.grid.window_ps)]:
            own = jax.tree.map(lambda leaf: leaf[batched] if leaf is not self.field else leaf, self)
        return eqx.tree_at(lambda light: light.field, own, self.field[chosen])

    def _shown(self) -> str:
        return (
            f"{self.field.dtype}{list(self.field.shape)}"
            if eqx.is_array(self.field)
            else repr(self.field)
        )


def modes_of(field: jax.Array) -> jax.Array:
    """The amplitude in √W of each e^{−iΩT}, by ascending frequency."""
    return jnp.fft.fftshift(jnp.fft.ifft(jnp.fft.ifftshift(field, -1)), -1)


def field_of(modes: jax.Array) -> jax.Array:
    return jnp.fft.fftshift(jnp.fft.fft(jnp.fft.ifftshift(modes, -1)), -1)
