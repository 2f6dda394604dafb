"""What can be measured of a field in √W, in each of its rows."""

from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import numpy as np

from .._model.terms.polarized import stokes
from .._support.checks import Numeric, whole_number
from .._support.host import as_fixed, hosted, library_of, measure, on_device, rolled
from .._support.members import along_rows, chosen_members, member_of, part_of, replaced
from .._support.numerics.elementary import power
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
        return _power(_bare(self))

    @property
    def peak_power_w(self) -> jax.Array:
        """The largest power, which may lie between those times."""
        return on_device(peak_power(by_polarization(_bare(self))))

    @property
    def energy_pj(self) -> jax.Array:
        """The power's integral over the window."""
        return _energy(_bare(self))

    @property
    def photons(self) -> jax.Array:
        """Their number, at all frequencies above zero."""
        return _photons(_bare(self))

    @property
    def fwhm_ps(self) -> jax.Array:
        """The time from the first to the last moment at which the power is half its peak.

        A pulse may lie across the window's edge.
        """
        light = _bare(self)
        width = hosted(width_at_half(by_polarization(light)))
        return on_device(width * light._window[..., 0] / self.grid.nt)

    @property
    def time_bandwidth(self) -> jax.Array:
        """`fwhm_ps` times the same width of the spectrum in THz. An unchirped sech has 0.315."""
        field = by_polarization(_bare(self))
        widths = hosted([width_at_half(own) for own in (field, modes_of(centred(field)))])
        return on_device(widths[0] * widths[1] / self.grid.nt)

    @property
    def chirp_thz(self) -> jax.Array:
        """The instantaneous frequency less the centre's; 0 where only rounding is left."""
        return _chirp(_bare(self))

    @property
    def spectrum_pj_per_thz(self) -> jax.Array:
        """The energy's density at each of `grid.frequency_thz`."""
        return _spectrum(_bare(self), per_nm=False)

    @property
    def spectrum_pj_per_nm(self) -> jax.Array:
        """Its density in wavelength, in the same order."""
        return _spectrum(_bare(self), per_nm=True)

    @property
    def stokes_w(self) -> jax.Array:
        """Shape (..., 4, nt): |x|² + |y|², |x|² − |y|², 2·Re x*y and 2·Im x*y."""
        if not self.polarized:
            raise AttributeError(_NOT_POLARIZED)
        return _stokes(self.field)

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
        field = part_of(self.field, np.s_[..., index, :])
        return in_band(replaced(self, field=field, polarized=False), self)

    @property
    def _window(self) -> Numeric:
        return self._along_rows(self.grid.window_ps[..., None])

    @property
    def _frequency(self) -> Numeric:
        return self._along_rows(self.grid.frequency_thz)

    def _along_rows(self, by_point: Numeric) -> Numeric:
        return along_rows(by_point, self.field[..., 0, :] if self.polarized else self.field)

    def __getitem__(self, index: Any) -> Self:
        chosen = chosen_members(members_of(self), index, "field")
        return member_of(self, chosen, np.ndim(self.grid.window_ps), self._by_member)

    def _shown(self) -> str:
        if not eqx.is_array(self.field):
            return repr(self.field)
        return f"{self.field.dtype}{list(self.field.shape)}" + ", polarized" * self.polarized


def _bare(light: Light) -> Light:
    """Only its grid and its field, in NumPy if they fit the host."""
    return hosted(Light(light.grid, light.field, light.polarized))


@measure
def _power(light: Light) -> Numeric:
    return total(light, power(light.field))


@measure
def _energy(light: Light) -> Numeric:
    return total(light, power(light.field)).mean(axis=-1) * light._window[..., 0]


@measure
def _photons(light: Light) -> Numeric:
    frequency = library_of(light).where(light._frequency > 0, light._frequency, np.inf)
    energies = total(light, power(modes_of(light.field))) * light._window
    return (energies / (PLANCK_PJ_PER_THZ * frequency)).sum(axis=-1)


@measure
def _chirp(light: Light) -> Numeric:
    xp, field, powers = library_of(light), light.field, total(light, power(light.field))
    cycles = np.fft.fftfreq(light.grid.nt, 1 / light.grid.nt)
    turning = total(light, (field.conj() * xp.fft.ifft(-cycles * xp.fft.fft(field))).real)
    lit = powers > (1e3 * np.finfo(field.dtype).eps) ** 2 * powers.max(axis=-1, keepdims=True)
    return xp.where(lit, turning / xp.where(lit, powers, 1), 0) / light._window


@measure
def _spectrum(light: Light, *, per_nm: bool) -> Numeric:
    scale = light._window**2
    if per_nm:
        scale = scale * library_of(light).maximum(light._frequency, 0) ** 2 / LIGHT_NM_PER_PS
    return total(light, power(modes_of(light.field))) * scale


@measure
def _stokes(field: Numeric) -> Numeric:
    return library_of(field).stack(stokes(field[..., 0, :], field[..., 1, :]), axis=-2)


def members_of(light: Light) -> tuple[int, ...]:
    return light.field.shape[: -1 - light._row_axes - light.polarized]


def total(light: Light, values: Numeric) -> Numeric:
    """Over its polarisations, of what is shaped like its field."""
    return values.sum(axis=-2) if light.polarized else values


def by_polarization(light: Light) -> Numeric:
    """The field with their axis, even if there is only one."""
    return light.field if light.polarized else light.field[..., None, :]


@measure
def mean_offset(light: Light) -> Numeric:
    """The mean of Ω over the energy, or 0 where there is none."""
    xp, spectrum = library_of(light), total(light, power(modes_of(light.field)))
    energy = spectrum.sum(axis=-1)
    return (spectrum * offsets_of(light.grid)).sum(axis=-1) / xp.where(energy > 0, energy, 1)


def middle_of(powers: Numeric) -> Numeric:
    """The index of the energy's centre, where the window is taken as a circle."""
    xp, count = library_of(powers), powers.shape[-1]
    turn = xp.angle((powers * np.exp(2j * np.pi * np.arange(count) / count)).sum(axis=-1))
    return xp.round(count * xp.nan_to_num(turn) / (2 * np.pi)).astype(int) % count


def centred(field: Numeric) -> Numeric:
    """Of shape (..., polarisations, nt): moved by whole points, so that its middle is at T = 0."""
    middle = middle_of(as_fixed(power(field).sum(axis=-2)))
    return rolled(field, field.shape[-1] // 2 - middle)


def modes_of(field: Numeric) -> Numeric:
    """The amplitude in √W of each e^{−iΩT}, by ascending frequency."""
    fft = library_of(field).fft
    return fft.fftshift(fft.ifft(fft.ifftshift(field, -1)), -1)


def field_of(modes: Numeric) -> Numeric:
    fft = library_of(modes).fft
    return fft.fftshift(fft.fft(fft.ifftshift(modes, -1)), -1)
