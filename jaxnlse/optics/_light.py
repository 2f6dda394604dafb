"""What can be measured of a field in √W, in each of its rows."""

from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support.elementary import power
from .._support.members import along_rows, chosen_members
from .._tracing.promotion import promotes_like_numpy
from ._grid import Grid, offsets_of
from ._peak import peak_power, width_at_half
from ._units import LIGHT_NM_PER_PS, PLANCK_PJ_PER_THZ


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
        """The largest power, which may lie between those times."""
        return peak_power(self.field)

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
        return width_at_half(self.field) * self._window[..., 0] / self.grid.nt

    @property
    @promotes_like_numpy
    def chirp_thz(self) -> jax.Array:
        """The instantaneous frequency less the centre's; 0 where only rounding is left."""
        cycles = np.fft.fftfreq(self.grid.nt, 1 / self.grid.nt)
        turning = (self.field.conj() * jnp.fft.ifft(-cycles * jnp.fft.fft(self.field))).real
        highest = self.power_w.max(axis=-1, keepdims=True)
        lit = self.power_w > (1e3 * jnp.finfo(turning.dtype).eps) ** 2 * highest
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
        return along_rows(self.grid.window_ps[..., None], self.field)

    @property
    def _frequency(self) -> jax.Array:
        return along_rows(self.grid.frequency_thz, self.field)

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


@promotes_like_numpy
def mean_offset(light: Light) -> jax.Array:
    """The mean of Ω over the energy, or 0 where there is none."""
    spectrum = power(modes_of(light.field))
    total = spectrum.sum(axis=-1)
    return (spectrum * offsets_of(light.grid)).sum(axis=-1) / jnp.where(total > 0, total, 1)


def modes_of(field: jax.Array) -> jax.Array:
    """The amplitude in √W of each e^{−iΩT}, by ascending frequency."""
    return jnp.fft.fftshift(jnp.fft.ifft(jnp.fft.ifftshift(field, -1)), -1)


def field_of(modes: jax.Array) -> jax.Array:
    return jnp.fft.fftshift(jnp.fft.fft(jnp.fft.ifftshift(modes, -1)), -1)
