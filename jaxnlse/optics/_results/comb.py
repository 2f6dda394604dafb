"""A resonator's light in time: the result of `comb`, its file, and its form in xarray."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import numpy as np

from ..._results.files import File, Result, numbers_and_labels, require_values, write_file
from ..._results.labelled import xarray_for
from ..._space.signals import modes_of
from ..._support.aliases import Array
from ..._support.checks import namespace
from ..._support.host import library_of, measure
from ..._support.members import centred_multiples, chosen_members, member_of
from ..._support.numerics.elementary import power
from ..._tracing.quotient import ratio
from .._light.amplitude import root_or_zero
from .record import Quantity, dataset_of

KIND = "comb"
_BY_ROW = "time_ns", "pump_w", "detuning_mhz"


class Ring(NamedTuple):
    """What the light that leaves depends on."""

    pumped_thz: Array  # the resonance
    fsr_ghz: Array
    photon_pj: Array
    to_bus_per_ns: Array  # κ_ex


class Comb(Result):
    """What `comb` returns. It is a pytree, with a row for each time.

    Attributes:
        field: Round the ring at `t_ps`, in √photons, shape (..., rows, modes). The mean of its
            square is the number of photons inside. Leading axes are an ensemble, and `run[i]` is
            one member.
        time_ns: That of each row.
        pump_w: The pump's power at those times.
        detuning_mhz: Its detuning.
        provenance: The package's `version`, the `scheme`, its `backend`, `rtol` and `steps`.

    Example:
        >>> guide = {"gamma_per_w_m": 1, "length_m": 7e-4, "d_mhz": 2}
        >>> ring = optics.Resonator(center_nm=1550, fsr_ghz=200, linewidth_mhz=100, **guide)
        >>> run = optics.comb(ring, pump_w=1e-6, detuning_mhz=0, duration_ns=50, modes=64)
        >>> print(run.lines_w.shape, f"{1e3 * run.power_w[-1].mean():.3f} mW circulate")
        (201, 64) 0.637 mW circulate
    """

    field: jax.Array
    time_ns: Array
    pump_w: Array
    detuning_mhz: Array
    _ring: Ring
    _numbers: dict[str, Array]
    _labels: tuple[tuple[str, Any], ...] = eqx.field(static=True)

    def __init__(
        self,
        field: jax.Array,
        time_ns: Array,
        pump_w: Array,
        detuning_mhz: Array,
        ring: Ring,
        provenance: Mapping[str, Any],
    ) -> None:
        self.field, self.time_ns, self._ring = field, time_ns, ring
        self.pump_w, self.detuning_mhz = pump_w, detuning_mhz
        self._numbers, self._labels = numbers_and_labels(provenance)

    @property
    def mode_numbers(self) -> np.ndarray:
        """μ of each line, ascending, with 0 for the pump's."""
        return np.arange(self.field.shape[-1]) - self.field.shape[-1] // 2

    @property
    def t_ps(self) -> Array:
        """The time within one round trip at each point of `field`."""
        return centred_multiples(
            1e3 / self._ring.fsr_ghz / self.field.shape[-1], self.field.shape[-1]
        )

    @property
    def frequency_thz(self) -> Array:
        """Of each line, shape (rows, modes): the pump's, plus μ free spectral ranges."""
        pump = self._ring.pumped_thz[..., None] - self.detuning_mhz / 1e6
        return pump[..., None] + self._ring.fsr_ghz[..., None, None] / 1e3 * self.mode_numbers

    @property
    @measure
    def power_w(self) -> Array:
        """The power that circulates, at each of `t_ps`."""
        return power(self.field) * self._for_field(1e-3 * self._ring.photon_pj * self._ring.fsr_ghz)

    @property
    @measure
    def lines_w(self) -> Array:
        """The power of each line that leaves by the bus, with what passes of the pump."""
        return self._leaving()

    @property
    @measure
    def transmission(self) -> Array:
        """The sum of those over `pump_w`. It is 1 where there is no pump and no light."""
        leaving, pump = self._leaving().sum(axis=-1), self._for_rows(self.pump_w)
        return ratio(leaving, pump, otherwise=library_of(self).where(leaving > 0, np.inf, 1))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `jaxnlse.load`, under exactly this name, all or nothing."""
        require_values(self, "save")
        arrays = {name: getattr(self, name) for name in ("field", *_BY_ROW)}
        write_file(path, {"kind": KIND}, arrays | {"ring": np.stack(self._ring)}, self.provenance)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with `units` on everything. It needs the extra `xarray`."""
        xarray_for(self)
        rows, field = self.field.shape[:-1], self.field
        frequency = self._for_rows(self.frequency_thz)
        quantities: dict[str, Quantity] = {
            "field": (field, ["time", "t"], "photons^0.5"),
            "power": (self.power_w, ["time", "t"], "W"),
            "lines": (self.lines_w, ["time", "mode"], "W"),
            "frequency": (np.broadcast_to(frequency, field.shape), ["time", "mode"], "THz"),
            "transmission": (self.transmission, ["time"], "1"),
            "pump": (np.broadcast_to(self._for_rows(self.pump_w), rows), ["time"], "W"),
            "detuning": (np.broadcast_to(self._for_rows(self.detuning_mhz), rows), ["time"], "MHz"),
        }
        axes = {
            "time": (self.time_ns, "ns"),
            "t": (self.t_ps, "ps"),
            "mode": (self.mode_numbers, "1"),
        }
        facts = {"fsr_ghz": self._ring.fsr_ghz, **self.provenance}
        return dataset_of(self, (field.ndim - 2, self._batched), axes, quantities, facts)

    def __getitem__(self, index: Any) -> Self:
        chosen = chosen_members(self.field.shape[:-2], index, "field")
        return member_of(self, chosen, self._batched, ("field",))

    def __repr__(self) -> str:
        if not eqx.is_array(self.field):
            return f"Comb({self.field!r})"
        scheme = self.provenance.get("scheme")
        return f"Comb({self.field.dtype}{list(self.field.shape)}, scheme={scheme!r})"

    @property
    def _batched(self) -> int:
        """The members' axes that came from `vmap`, which every leaf has."""
        return np.ndim(self.time_ns) - 1

    def _for_rows(self, values: Array) -> Array:
        """With the members' axes that it lacks, before that of the rows."""
        axes = tuple(range(self._batched, self.field.ndim - 2))
        return namespace(values).expand_dims(values, axes)

    def _for_field(self, number: Array) -> Array:
        return self._for_rows(namespace(number).asarray(number)[..., None])[..., None]

    def _leaving(self) -> Array:
        scale = (1e-3 * self._ring.photon_pj * self._ring.to_bus_per_ns) ** 0.5
        passing = self._for_rows(root_or_zero(self.pump_w))[..., None] * (self.mode_numbers == 0)
        return power(passing - self._for_field(scale) * modes_of(self.field))


def comb_in(file: File) -> Comb:
    field, ring = (file.array(*entry) for entry in (("field", "c"), ("ring", "f")))
    by_row = [file.array(name, "f") for name in _BY_ROW]
    batch = field.shape[: min(ring.ndim - 1, field.ndim - 2)]
    shapes = {array.shape for array in by_row}
    if field.ndim < 2 or ring.shape != (4, *batch) or shapes != {(*batch, field.shape[-2])}:
        raise ValueError("its times and its ring do not fit its field")
    if not (np.isfinite(ring).all() and np.all(ring[:3] > 0) and np.all(ring[3] >= 0)):
        raise ValueError("its ring has impossible values")
    times, pumps, detunings = by_row
    provenance = file.provenance()
    return Comb(file.whole(field), times, pumps, detunings, Ring(*ring), provenance)
