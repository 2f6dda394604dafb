"""A fibre, as its data sheet gives it."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import equinox as eqx
import jax
import numpy as np
from jax.typing import ArrayLike

from .._model.functions import as_pytree, called
from .._model.generalized import Absent
from .._support.alerts import Alert, announce
from .._support.aliases import Coefficient, Numbers
from .._support.checks import (
    Numeric,
    failing_as_nan,
    positive_scalar,
    real_array,
    real_list,
    real_scalar,
    require,
    show,
)
from .._tracing.state import is_traced
from ._gain import Gain, known_gain
from ._hints import unit_alerts, warn_if_of_wavelength
from ._measured.tables import Table, is_table, table
from ._raman import Raman, known_raman
from ._shown import with_arguments
from ._units import angular, not_negative, unless_infinite, wavelength

if TYPE_CHECKING:
    from ._pulse import Pulse

_DISPERSIONS = "betas_ps_m", "dispersion_ps_nm_km", "effective_index"
_MOST_BETAS = 30
_START = np.float64(0)
OF_Z = "z in metres"


class Fiber(eqx.Module):
    """One mode of a fibre or a waveguide. It is a pytree.

    Give one of `betas_ps_m`, `dispersion_ps_nm_km` and `effective_index`. A table is a pair
    (wavelengths in nm, values) or an array with those two columns, and its rows with a NaN are left
    out. γ, the betas, D, its slope, the index and the loss may each be a function of z, in metres
    from this fibre's start, written with `jax.numpy`. One that returns a table of D or of the index
    must keep its wavelengths.

    Args:
        length_m: Its length.
        gamma_per_w_m: γ, at `reference_nm`.
        betas_ps_m: β₂, β₃, … in psᵏ/m. β₂ is negative where the dispersion is anomalous.
        dispersion_ps_nm_km: D, or a table of it, which is smoothed as far as its digits demand.
        slope_ps_nm2_km: dD/dλ. With D, it gives β₂ and β₃.
        effective_index: A table, which is smoothed in the same way.
        reference_nm: Where γ, the betas or D, and the birefringence are given, and where a `Gain`
            with no centre peaks. The fibre is then the same on every grid. The default is the
            grid's centre.
        loss_db_per_m: A number or a table. A negative one is gain.
        gain: A `Gain`, if it is doped.
        area_um2: A table of the mode's area, of which only the change with wavelength counts.
        raman: `"blow_wood"`, `"lin_agrawal"`, `"hollenbeck_cantrell"`, or a `Raman`.
        self_steepening: Whether the nonlinearity grows with frequency.
        beat_length_m: Of a fixed birefringence: the length over which the first axis, which is the
            slow one, gains 2π on the second. A pulse of one polarisation travels on the first.
        dgd_ps_m: By how much the first axis falls behind the second.
        pmd_ps_sqrt_km: Instead of those two, random birefringence, with this mean delay between
            the principal states over 1 km. Even 0 makes the equation Manakov's.
        breakpoints_m: The z at which a function of z jumps, as `breakpoints` of `solve`. Those of
            its comparisons, remainders and roundings are found anyway.

    Warns:
        InputWarning: A number looks like one for a kilometre, or a function like one of the
            wavelength.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> pulse = optics.sech(grid, fwhm_ps=1, peak_power_w=10)
        >>> smf = {"gamma_per_w_m": 1.3e-3, "dispersion_ps_nm_km": 17, "loss_db_per_m": 2e-4}
        >>> run = optics.propagate(pulse, optics.Fiber(length_m=20, **smf))
        >>> print(f"{10 * np.log10(run.output.energy_pj / pulse.energy_pj):.4f} dB")
        -0.0040 dB
    """

    length_m: Numeric
    gamma_per_w_m: Any
    betas_ps_m: Any
    dispersion_ps_nm_km: Any
    slope_ps_nm2_km: Any
    effective_index: Any
    reference_nm: Numeric | None
    loss_db_per_m: Any
    gain: Gain | None
    area_um2: Table | None
    raman: Raman | None
    beat_length_m: Numeric | None
    dgd_ps_m: Numeric | None
    pmd_ps_sqrt_km: Numeric | None
    breakpoints_m: Numeric | None
    self_steepening: bool = eqx.field(static=True)

    def __init__(
        self,
        *,
        length_m: ArrayLike,
        gamma_per_w_m: Coefficient,
        betas_ps_m: Coefficient | None = None,
        dispersion_ps_nm_km: Coefficient | None = None,
        slope_ps_nm2_km: Coefficient = 0,
        effective_index: Coefficient | None = None,
        reference_nm: ArrayLike | None = None,
        loss_db_per_m: Coefficient = 0,
        gain: Gain | None = None,
        area_um2: Numbers | None = None,
        raman: Literal["blow_wood", "lin_agrawal", "hollenbeck_cantrell"] | Raman | None = None,
        self_steepening: bool = False,
        beat_length_m: ArrayLike = math.inf,
        dgd_ps_m: ArrayLike = 0,
        pmd_ps_sqrt_km: ArrayLike | None = None,
        breakpoints_m: ArrayLike | Sequence[ArrayLike] | None = None,
    ) -> None:
        forms = betas_ps_m, dispersion_ps_nm_km, effective_index
        if sum(form is not None for form in forms) != 1:
            raise TypeError(
                f"give exactly one of {', '.join(_DISPERSIONS)}; for none, pass betas_ps_m=[0]"
            )
        if dispersion_ps_nm_km is None and not _is_left_out(slope_ps_nm2_km):
            raise TypeError("slope_ps_nm2_km goes only with dispersion_ps_nm_km; leave it out")
        if not isinstance(self_steepening, bool | np.bool_):
            raise TypeError(f"self_steepening must be True or False, got {show(self_steepening)}")
        self.length_m = positive_scalar(length_m, "length_m")
        self.gamma_per_w_m = _tapered(gamma_per_w_m, "gamma_per_w_m")
        self.betas_ps_m = _optional(_tapered, betas_ps_m, "betas_ps_m")
        self.dispersion_ps_nm_km = _optional(_tapered, dispersion_ps_nm_km, "dispersion_ps_nm_km")
        self.slope_ps_nm2_km = _tapered(slope_ps_nm2_km, "slope_ps_nm2_km")
        self.effective_index = _optional(_tapered, effective_index, "effective_index")
        self.reference_nm = _optional(wavelength, reference_nm, "reference_nm")
        self.loss_db_per_m = _tapered(loss_db_per_m, "loss_db_per_m")
        self.gain = known_gain(gain, self.reference_nm)
        self.area_um2 = _optional(_area, area_um2, "area_um2")
        self.raman, self.self_steepening = known_raman(raman), bool(self_steepening)
        birefringence = _birefringence(beat_length_m, dgd_ps_m, pmd_ps_sqrt_km)
        self.beat_length_m, self.dgd_ps_m, self.pmd_ps_sqrt_km = birefringence
        self.breakpoints_m = _optional(real_list, breakpoints_m, "breakpoints_m")
        if dispersion_table(self) and not _is_left_out(slope_ps_nm2_km):
            raise TypeError("a table of D has its own slope; leave slope_ps_nm2_km out")
        if not is_traced(numbers := _telling_numbers(self)):
            announce(None, unit_alerts(*numbers))

    def __call__(self, pulse: "Pulse", *, key: jax.Array | None = None) -> "Pulse":
        """The light that leaves it: the `output` of `propagate`."""
        from ._propagate import propagate

        return propagate(pulse, self, nz=2, key=key).output

    def __repr__(self) -> str:
        return with_arguments(self, _is_left_out)


def single_fiber(fiber: Any) -> Fiber:
    if not isinstance(fiber, Fiber):
        raise TypeError(f"fiber must be a Fiber, got {show(fiber)}")
    if np.ndim(fiber.length_m):
        raise ValueError("fiber came out of vmap and holds a batch; map over it with jax.vmap")
    return fiber


def is_tapered(fiber: Fiber) -> bool:
    return any(_functions_in(getattr(fiber, name), name) for name in _READERS)


def reference_of(fiber: Fiber, center_nm: Numeric) -> Numeric:
    """The wavelength at which its numbers are given, on a grid with that centre."""
    return center_nm if fiber.reference_nm is None else fiber.reference_nm


def gamma_at(fiber: Fiber, center_nm: Numeric, offset: Numeric = 0.0, z: Numeric = _START) -> Any:
    """The γ that narrow light feels at that Ω from a grid's centre."""
    gamma, reference = value_at(fiber, "gamma_per_w_m", z), reference_of(fiber, center_nm)
    omega = angular(center_nm) + offset
    if fiber.self_steepening:
        gamma = gamma * omega / angular(reference)
    if fiber.area_um2 is not None:
        gamma = gamma * fiber.area_um2.at(reference) / fiber.area_um2.at(angular(omega))
    return gamma


def dispersion_table(fiber: Fiber, z: Numeric = _START) -> tuple[str, Table] | None:
    """With the name of its argument."""
    given = ((name, value_at(fiber, name, z)) for name in _DISPERSIONS[1:])
    return next(((name, value) for name, value in given if isinstance(value, Table)), None)


def traced_unit_alerts(fiber: Fiber) -> list[Alert]:
    """Those that had to wait for a run, as the fibre was made of traced numbers."""
    numbers = _telling_numbers(fiber)
    return unit_alerts(*numbers) if is_traced(numbers) else []


def _telling_numbers(fiber: Fiber) -> tuple[Numeric, ...]:
    gamma, betas, loss = (
        value_at(fiber, name, _START) for name in ("gamma_per_w_m", "betas_ps_m", "loss_db_per_m")
    )
    if isinstance(loss, Table):
        loss = loss.values[abs(loss.values).argmin()]
    return fiber.length_m, gamma, 0.0 if betas is None else betas[0], 1.0 * loss


def value_at(fiber: Fiber, name: str, z: Numeric) -> Any:
    """One of the arguments that may be a function of z."""
    return _read(getattr(fiber, name), name, z)


def _read(value: Any, name: str, z: Numeric) -> Any:
    def at_z(part: Any) -> Any:
        return called(part, z, name, OF_Z) if callable(part) else part

    if not _functions_in(value, name):
        return value
    return _READERS[name](at_z(value) if callable(value) else list(map(at_z, value)), name)


def _functions_in(value: Any, name: str) -> list[Any]:
    """Each beta may be a function of its own."""
    parts = value if name == "betas_ps_m" and isinstance(value, list | tuple) else [value]
    return list(filter(callable, parts))


def _tapered(value: Any, name: str) -> Any:
    if name in ("slope_ps_nm2_km", "loss_db_per_m") and isinstance(value, int) and value == 0:
        return Absent()
    if not (functions := _functions_in(value, name)):
        return _READERS[name](value, name)
    for function in functions:
        warn_if_of_wavelength(function, name)
    _read(value, name, _START)  # so that a bad function is refused now
    if callable(value):
        return as_pytree(value)
    return tuple(as_pytree(beta) if callable(beta) else real_scalar(beta, name) for beta in value)


def _number(value: Any, name: str) -> Numeric:
    by_wavelength = "area_um2" if name == "gamma_per_w_m" else "dispersion_ps_nm_km"
    way_out = (
        "for a change along the fibre pass a function of z, and for one with wavelength a table "
        f"as {by_wavelength}"
    )
    return real_scalar(value, name, way_out)


def _betas(value: Any, name: str) -> tuple[Numeric, ...]:
    return tuple(taylor_betas(value, name, "/m", "write -0.02 for -2e-26 s²/m or -20 ps²/km"))


def taylor_betas(value: Any, name: str, per: str, way_out: str) -> Numeric:
    """β₂, β₃, …, whose unit is psᵏ and then `per`."""
    array = real_array(value, name)
    if array.ndim > 1 or not 0 < array.size <= _MOST_BETAS:
        raise ValueError(
            f"{name} must be 1 to {_MOST_BETAS} numbers (β₂, β₃, …), got {show(value)}"
        )
    if is_traced(array) and failing_as_nan.value:  # along z, the check would pass for a breakpoint
        return array.ravel()
    # In seconds, even the strongest dispersion is below this at 100 rad/ps from the centre.
    # Rounding in a scan through zero leaves more.
    strongest = abs(array.ravel() * 100.0 ** np.arange(array.size)).max()
    rule = f"{name} must be in psᵏ{per}, and so not all as small as in sᵏ{per}"
    return require(array, (strongest == 0) | (strongest > 1e-20), rule, way_out).ravel()


def _d(value: Any, name: str) -> Any:
    d = _number_or_table(value, name)
    if is_traced(d):  # an optimiser may well pass through such values
        return d
    largest = abs(d.values).max() if isinstance(d, Table) else abs(d)
    rule = f"{name} must be in ps/(nm·km), and so not as small as in s/m²"
    require(largest, not 1e-7 < largest < 3e-4, rule, "write 17 for 17e-6 s/m², or else 0")
    return d


def _number_or_table(value: Any, name: str) -> Any:
    return table(value, name) if is_table(value) else real_scalar(value, name)


def _index(value: Any, name: str) -> Table:
    return table(value, name, fewest=4)


def _area(value: Any, name: str) -> Table:
    known, areas = table(value, name)
    return Table(known, require(areas, areas > 0, f"{name} must be positive"))


_READERS: dict[str, Callable[[Any, str], Any]] = {
    "gamma_per_w_m": _number,
    "betas_ps_m": _betas,
    "dispersion_ps_nm_km": _d,
    "slope_ps_nm2_km": _number,
    "effective_index": _index,
    "loss_db_per_m": _number_or_table,
}


def _birefringence(beat: Any, dgd: Any, pmd: Any) -> tuple[Numeric | None, ...]:
    """With None for each that is left out."""
    beat = unless_infinite(_beat_length, beat, "beat_length_m")
    dgd = None if _is_left_out(dgd) else real_scalar(dgd, "dgd_ps_m")
    if pmd is not None and not (beat is None and dgd is None):
        raise TypeError(
            "birefringence is either random or fixed; give pmd_ps_sqrt_km, or beat_length_m and "
            "dgd_ps_m"
        )
    return beat, dgd, _optional(not_negative, pmd, "pmd_ps_sqrt_km")


def _beat_length(value: Any, name: str) -> Numeric:
    return positive_scalar(value, name, "the first axis is the slow one; for none, leave it out")


def _optional(read: Callable[[Any, str], Any], value: Any, name: str) -> Any:
    return None if value is None else read(value, name)


def _is_left_out(value: Any) -> bool:
    is_plain = isinstance(value, int | float) and not isinstance(value, np.floating)
    return value is None or (is_plain and value == 0)
