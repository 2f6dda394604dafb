"""What can be measured of a field in √W, in each of its rows."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

import equinox as eqx
import jax
import numpy as np

from ..._model.terms.polarized import stokes
from ..._space.outline import middle_of
from ..._space.periodic import Periodic
from ..._space.signals import convolved, modes_of, spectrum_of
from ..._support.aliases import Array
from ..._support.checks import whole_number
from ..._support.host import as_fixed, hosted, library_of, measure, on_device, rolled
from ..._support.members import along_rows, chosen_members, member_of, part_of, replaced
from ..._support.numerics.elementary import power
from ..._tracing.quotient import ratio
from ..._tracing.state import is_traced
from .grid import Grid, offsets_of
from .in_band import InBand
from .peak import peak_power, width_at_half
from .units import LIGHT_NM_PER_PS, PLANCK_PJ_PER_THZ

_Light = TypeVar("_Light", bound="Light")

_NOT_POLARIZED = (
    "this light has one polarisation; give a pulse two with pulse.polarize(jones). For a member of "
    "an ensemble, use [i]"
)


def _quantity(function: Callable[[Any], Array]) -> Callable[[Any], jax.Array]:
    """`measure`, for a method. Every kind of light shares its program."""
    measured = measure(function)
    return functools.wraps(function)(lambda light: measured(bare(light)))


class Light(eqx.Module):
    """The envelope A(T) of the carrier e^{−iω₀T}. Leading axes are an ensemble, to be indexed."""

    grid: Grid
    field: jax.Array
    polarized: bool = eqx.field(static=True)  # then the two polarisations' axis comes before T
    _in_band: InBand
    _row_axes: ClassVar[int] = 0
    _by_member: ClassVar[tuple[str, ...]] = ("field",)

    @property
    @_quantity
    def power_w(self) -> Array:
        """|A|² at each of `grid.t_ps`. Here and below, two polarisations are summed."""
        return total(self, power(self.field))

    @property
    def peak_power_w(self) -> jax.Array:
        """The largest power, which may lie between those times."""
        return on_device(peak_power(by_polarization(bare(self))))

    @property
    @_quantity
    def energy_pj(self) -> Array:
        """The power's integral over the window."""
        return total(self, power(self.field)).mean(axis=-1) * self._window[..., 0]

    @property
    @_quantity
    def photons(self) -> Array:
        """Their number, at all frequencies above zero."""
        frequency = library_of(self).where(self._frequency > 0, self._frequency, np.inf)
        energies = total(self, spectrum_of(self.field)) * self._window
        return (energies / (PLANCK_PJ_PER_THZ * frequency)).sum(axis=-1)

    @property
    def fwhm_ps(self) -> jax.Array:
        """The time from the first to the last moment at which the power is half its peak.

        A pulse may lie across the window's edge.
        """
        light = bare(self)
        width = hosted(width_at_half(by_polarization(light)))
        return on_device(width * light._window[..., 0] / self.grid.nt)

    @property
    def time_bandwidth(self) -> jax.Array:
        """`fwhm_ps` times the same width of the spectrum in THz. An unchirped sech has 0.315."""
        field = by_polarization(bare(self))
        widths = hosted([width_at_half(row) for row in (field, modes_of(centred(field)))])
        return on_device(widths[0] * widths[1] / self.grid.nt)

    @property
    @_quantity
    def chirp_thz(self) -> Array:
        """The instantaneous frequency less the centre's; 0 where only rounding is left."""
        xp, field, powers = library_of(self), self.field, total(self, power(self.field))
        turning = total(
            self, (field.conj() * convolved(field, -Periodic.of_size(self.grid.nt).periods)).real
        )
        lit = powers > (1e3 * np.finfo(field.dtype).eps) ** 2 * powers.max(axis=-1, keepdims=True)
        return xp.where(lit, turning / xp.where(lit, powers, 1), 0) / self._window

    @property
    @_quantity
    def spectrum_pj_per_thz(self) -> Array:
        """The energy's density at each of `grid.frequency_thz`."""
        return total(self, spectrum_of(self.field)) * self._window**2

    @property
    @_quantity
    def spectrum_pj_per_nm(self) -> Array:
        """Its density in wavelength, in the same order."""
        thz_per_nm = library_of(self).maximum(self._frequency, 0) ** 2 / LIGHT_NM_PER_PS
        return total(self, spectrum_of(self.field)) * (self._window**2 * thz_per_nm)

    @property
    @_quantity
    def stokes_w(self) -> Array:
        """Shape (..., 4, nt): |x|² + |y|², |x|² − |y|², 2·Re x*y and 2·Im x*y."""
        if not self.polarized:
            raise AttributeError(_NOT_POLARIZED)
        return library_of(self).stack(stokes(self.field[..., 0, :], self.field[..., 1, :]), axis=-2)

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
        return derived(self, field=field, polarized=False)

    @property
    def _window(self) -> Array:
        return self._along_rows(self.grid.window_ps[..., None])

    @property
    def _frequency(self) -> Array:
        return self._along_rows(self.grid.frequency_thz)

    def _along_rows(self, by_point: Array) -> Array:
        return along_rows(by_point, self.field[..., 0, :] if self.polarized else self.field)

    def __getitem__(self, index: Any) -> Self:
        chosen = chosen_members(members_of(self), index, "field")
        return member_of(self, chosen, np.ndim(self.grid.window_ps), self._by_member)

    def _shown(self) -> str:
        if not eqx.is_array(self.field):
            return repr(self.field)
        return f"{self.field.dtype}{list(self.field.shape)}" + ", polarized" * self.polarized


def bare(light: Light) -> Light:
    """Only its grid and its field, in NumPy if they fit the host."""
    return hosted(Light(light.grid, light.field, light.polarized, InBand()))


def is_in_band(light: Light) -> bool:
    return light._in_band.holds or not is_traced(light.field)


def derived(light: _Light, **fields: Any) -> _Light:
    """A copy with these fields, for light that a few numbers have made of it."""
    return replaced(light, _in_band=InBand(is_in_band(light)), **fields)


def members_of(light: Light) -> tuple[int, ...]:
    return light.field.shape[: -1 - light._row_axes - light.polarized]


def total(light: Light, values: Array) -> Array:
    """Over its polarisations, of what is shaped like its field."""
    return values.sum(axis=-2) if light.polarized else values


def by_polarization(light: Light) -> Array:
    """The field with their axis, even if there is only one."""
    return light.field if light.polarized else light.field[..., None, :]


@measure
def mean_offset(light: Light) -> Array:
    """The mean of Ω over the energy, or 0 where there is none."""
    spectrum = total(light, spectrum_of(light.field))
    return ratio((spectrum * offsets_of(light.grid)).sum(axis=-1), spectrum.sum(axis=-1))


def centred(field: Array) -> Array:
    """Of shape (..., polarisations, nt): moved by whole points, so that its middle is at T = 0."""
    middle = middle_of(as_fixed(power(field).sum(axis=-2)))
    return rolled(field, field.shape[-1] // 2 - middle)
