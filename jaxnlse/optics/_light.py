"""What can be measured of a field in √W, in each of its rows."""

from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._model.terms.polarized import stokes
from .._support.checks import Numeric, whole_number
from .._support.elementary import power
from .._support.members import along_rows, chosen_members, member_of, replaced
from .._tracing.promotion import promotes_like_numpy
from ._grid import Grid, offsets_of
from ._in_band import in_band
from ._peak import peak_power, width_at_half
from ._units import LIGHT_NM_PER_PS, PLANCK_PJ_PER_THZ

_NOT_POLARIZED = (
    "this light has one polarisation; give a pulse two with pulse.polarize(jones). For a member of "
    "an ensemble, use [i]"
)


class Light(eqx.Module):
    """The envelope A(T) of the carrier e^{−iω₀T}. Leading axes are an ensemble, to be indexed."""

    grid: Grid
    field: jax.Array
    polarized: bool = eqx.field(static=True)  # then the two polarisations' axis comes before T
    _row_axes: ClassVar[int] = 0
    _by_member: ClassVar[tuple[str, ...]] = ("field",)

    @property
    def power_w(self) -> jax.Array:
        """|A|² at each of `grid.t_ps`. Here and below, two polarisations are summed."""
        return total(self, power(self.field))

    @property
    def peak_power_w(self) -> jax.Array:
        """The largest power, which may lie between those times."""
        return peak_power(by_polarization(self))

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
        """The time from the first to the last moment at which the power is half its peak.

        A pulse may lie across the window's edge.
        """
        return width_at_half(by_polarization(self)) * self._window[..., 0] / self.grid.nt

    @property
    def time_bandwidth(self) -> jax.Array:
        """`fwhm_ps` times the same width of the spectrum in THz. An unchirped sech has 0.315."""
        field = by_polarization(self)
        return width_at_half(field) * width_at_half(modes_of(centred(field))) / self.grid.nt

    @property
    @promotes_like_numpy
    def chirp_thz(self) -> jax.Array:
        """The instantaneous frequency less the centre's; 0 where only rounding is left."""
        cycles = np.fft.fftfreq(self.grid.nt, 1 / self.grid.nt)
        turning = (self.field.conj() * jnp.fft.ifft(-cycles * jnp.fft.fft(self.field))).real
        turning = total(self, turning)
        highest = self.power_w.max(axis=-1, keepdims=True)
        lit = self.power_w > (1e3 * jnp.finfo(turning.dtype).eps) ** 2 * highest
        return jnp.where(lit, turning / jnp.where(lit, self.power_w, 1), 0) / self._window

    @property
    @promotes_like_numpy
    def spectrum_pj_per_thz(self) -> jax.Array:
        """The energy's density at each of `grid.frequency_thz`."""
        return total(self, power(modes_of(self.field))) * self._window**2

    @property
    @promotes_like_numpy
    def spectrum_pj_per_nm(self) -> jax.Array:
        """Its density in wavelength, in the same order."""
        return self.spectrum_pj_per_thz * jnp.maximum(self._frequency, 0) ** 2 / LIGHT_NM_PER_PS

    @property
    def stokes_w(self) -> jax.Array:
        """Shape (..., 4, nt): |x|² + |y|², |x|² − |y|², 2·Re x*y and 2·Im x*y."""
        if not self.polarized:
            raise AttributeError(_NOT_POLARIZED)
        return jnp.stack(stokes(self.field[..., 0, :], self.field[..., 1, :]), axis=-2)

    def component(self, index: int) -> Self:
        """One of two polarisations.

        Args:
            index: 0 for the first axis, which is a fibre's slow one, or 1.

        Returns:
            The same kind of object, with one polarisation.

        Example:
            >>> grid = optics.Grid(center_nm=1550, window_ps=4, nt=128)
            >>> pulse = optics.sech(grid, fwhm_ps=0.2, peak_power_w=100).polarize([3, 4j])
            >>> print(f"{pulse.component(1).peak_power_w:.1f} W")
            64.0 W
        """
        if not self.polarized:
            raise TypeError(_NOT_POLARIZED)
        if whole_number(index, "index", -2) > 1:
            raise IndexError(f"index must be 0 or 1, for the two polarisations, got {index}")
        return in_band(replaced(self, field=self.field[..., index, :], polarized=False), self)

    @property
    def _window(self) -> jax.Array:
        return self._along_rows(self.grid.window_ps[..., None])

    @property
    def _frequency(self) -> jax.Array:
        return self._along_rows(self.grid.frequency_thz)

    def _along_rows(self, by_point: Numeric) -> jax.Array:
        return along_rows(by_point, self.field[..., 0, :] if self.polarized else self.field)

    def __getitem__(self, index: Any) -> Self:
        chosen = chosen_members(members_of(self), index, "field")
        return member_of(self, chosen, np.ndim(self.grid.window_ps), self._by_member)

    def _shown(self) -> str:
        if not eqx.is_array(self.field):
            return repr(self.field)
        return f"{self.field.dtype}{list(self.field.shape)}" + ", polarized" * self.polarized


def members_of(light: Light) -> tuple[int, ...]:
    return light.field.shape[: -1 - light._row_axes - light.polarized]


def total(light: Light, values: jax.Array) -> jax.Array:
    """Over its polarisations, of what is shaped like its field."""
    return values.sum(axis=-2) if light.polarized else values


def by_polarization(light: Light) -> jax.Array:
    """The field with their axis, even if there is only one."""
    return light.field if light.polarized else light.field[..., None, :]


@promotes_like_numpy
def mean_offset(light: Light) -> jax.Array:
    """The mean of Ω over the energy, or 0 where there is none."""
    spectrum = total(light, power(modes_of(light.field)))
    energy = spectrum.sum(axis=-1)
    return (spectrum * offsets_of(light.grid)).sum(axis=-1) / jnp.where(energy > 0, energy, 1)


@promotes_like_numpy
def middle_of(powers: jax.Array) -> jax.Array:
    """The index of the energy's centre, where the window is taken as a circle."""
    count = powers.shape[-1]
    turn = jnp.angle((powers * np.exp(2j * np.pi * np.arange(count) / count)).sum(axis=-1))
    return jnp.round(count * turn / (2 * np.pi)).astype(int) % count


@promotes_like_numpy
def centred(field: jax.Array) -> jax.Array:
    """Of shape (..., polarisations, nt): moved by whole points, so that its middle is at T = 0."""
    count, middle = field.shape[-1], middle_of(jax.lax.stop_gradient(power(field).sum(axis=-2)))
    places = (np.arange(count) - count // 2 + middle[..., None, None]) % count
    return jnp.take_along_axis(field, places, axis=-1)


def modes_of(field: jax.Array) -> jax.Array:
    """The amplitude in √W of each e^{−iΩT}, by ascending frequency."""
    return jnp.fft.fftshift(jnp.fft.ifft(jnp.fft.ifftshift(field, -1)), -1)


def field_of(modes: jax.Array) -> jax.Array:
    return jnp.fft.fftshift(jnp.fft.fft(jnp.fft.ifftshift(modes, -1)), -1)
