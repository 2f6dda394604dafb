"""A spectral filter, as a bell or as a measured curve."""

from typing import Any

from jax.typing import ArrayLike

from ..._space.signals import filtered, spectrum_of
from ..._support.alerts import Alert, announce
from ..._support.aliases import Array
from ..._support.checks import as_constant, namespace, positive_scalar, require
from ..._support.host import as_check, library_of
from ..._support.warnings import ResolutionWarning
from .._light.amplitude import root_or_zero
from .._light.band import band_exponent
from .._light.grid import Grid, offsets_of, power_of_two
from .._light.light import total
from .._light.pulse import Pulse
from .._light.units import LIGHT_NM_PER_PS, bandwidth, wavelength
from .._measured.tables import Table, table
from .element import Element

# A measured curve may stray so far beyond 0 and 1.
_SLACK = 0.05
# Of the energy that leaves, so much may lie beyond a table.
_MOST_BEYOND = 1e-3


class Filter(Element):
    """It multiplies the power by exp(−ln 2·(2(ν − ν_c)/Δν)^(2·order)), or by a table.

    Args:
        bandwidth_nm: The full width at half maximum of the power that it passes.
        center_nm: Where it passes all. The default is the grid's centre.
        order: 1 is a Gaussian, and a higher one has a flatter top.
        transmission: Instead of those, a table of the share of the power that passes, as a pair
            (wavelengths in nm, values) or an array with those two columns.

    Warns:
        ResolutionWarning: As light passes, the filter is narrower than the grid's spacing, or the
            light lies outside its table.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=1024)
        >>> short = optics.gaussian(grid, fwhm_ps=0.1, peak_power_w=1)
        >>> print(f"{optics.Filter(bandwidth_nm=3)(short).fwhm_ps:.2f} ps")
        1.18 ps
    """

    bandwidth_nm: Array | None
    center_nm: Array | None
    order: Array | None
    transmission: Table | None

    def __init__(
        self,
        *,
        bandwidth_nm: ArrayLike | None = None,
        center_nm: ArrayLike | None = None,
        order: ArrayLike = 1,
        transmission: ArrayLike | tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        if (bandwidth_nm is None) == (transmission is None):
            raise TypeError("give a Filter one of bandwidth_nm and transmission")
        self.bandwidth_nm = self.center_nm = self.order = self.transmission = None
        if transmission is None:
            self.bandwidth_nm = bandwidth(bandwidth_nm, "bandwidth_nm")
            self.center_nm = None if center_nm is None else wavelength(center_nm, "center_nm")
            self.order = positive_scalar(order, "order")
            return
        if center_nm is not None or not (isinstance(order, int) and order == 1):
            raise TypeError(
                "a table of transmission has its own shape; leave out center_nm and order"
            )
        known, values = table(transmission, "transmission")
        fits = (values >= -_SLACK) & (values <= 1 + _SLACK)
        rule = "transmission must hold shares of the power, from 0 to 1"
        way_out = "write 0.7 for 70 %, and 10 ** (value / 10) for decibels"
        self.transmission = Table(known, require(values, fits, rule, way_out))

    def _applied(self, pulse: Pulse, key: Any) -> Array:
        grid, response = pulse.grid, self._response(pulse.grid)
        alerts = [self._spacing_alert(grid)]
        if self.transmission is not None:
            alerts.append(_beyond_alert(pulse, response, self.transmission))
        return announce(filtered(pulse.field, response), alerts)

    def _outlasts(self, grid: Grid) -> Array:
        return self._spacing_alert(grid).raised

    def _spacing_alert(self, grid: Grid) -> Alert:
        (width, center), grid = as_constant((self._band_nm(grid), grid))
        spacing = center**2 / (LIGHT_NM_PER_PS * grid.window_ps)
        facts = {"width": width, "spacing": spacing, "window": grid.window_ps, "nt": grid.nt}
        return Alert(ResolutionWarning, _too_narrow, width < spacing, **facts)

    def _response(self, grid: Grid) -> Array:
        xp = namespace(self, grid)
        if self.transmission is None:
            shape: Any = self.bandwidth_nm, self.center_nm, self.order
            return xp.exp(-band_exponent(grid, offsets_of(grid), *shape) / 2)
        return root_or_zero(self.transmission.at(grid.wavelength_nm))

    def _band_nm(self, grid: Grid) -> tuple[Any, Array]:
        """Its width and its centre. A table that is open at an end has no width to resolve."""
        if self.transmission is None:
            return self.bandwidth_nm, grid.center_nm if self.center_nm is None else self.center_nm
        (known, values), xp = self.transmission, namespace(self)
        area = ((values[1:] + values[:-1]) / 2 * xp.diff(known)).sum()
        is_closed = xp.maximum(values[0], values[-1]) < values.max() / 2
        width = xp.where(is_closed, area / xp.maximum(values.max(), 1e-30), xp.inf)
        return width, xp.asarray(known)[values.argmax()]


@as_check
def _beyond_alert(pulse: Pulse, response: Array, known: Table) -> Alert:
    xp, ends = library_of(pulse), known.wavelength_nm
    spectrum, nm = total(pulse, spectrum_of(pulse.field)) * response**2, pulse.grid.wavelength_nm
    beyond = xp.where((nm < ends[0]) | (nm > ends[-1]), spectrum, 0).sum(axis=-1)
    share = beyond / spectrum.sum(axis=-1)
    facts = {"share": share, "first": ends[0], "last": ends[-1]}
    return Alert(ResolutionWarning, _beyond, share > _MOST_BEYOND, **facts)


def _too_narrow(member: str, width: float, spacing: float, window: float, nt: int) -> str:
    factor = power_of_two(4 * spacing / max(width, 1e-9))
    return (
        f"a Filter{member} with a bandwidth of {width:.3g} nm is narrower than the grid's spacing "
        f"of {spacing:.3g} nm, so what it passes is longer than the window; use "
        f"window_ps={factor * window:.4g} and nt={factor * nt:.0f}"
    )


def _beyond(member: str, share: float, first: float, last: float) -> str:
    return (
        f"of the light that a Filter passes{member}, {share:.1%} lies outside its table of "
        f"transmission, from {first:.6g} to {last:.6g} nm, and gets the value at the table's end; "
        "extend the table, with 0 if nothing passes there"
    )
