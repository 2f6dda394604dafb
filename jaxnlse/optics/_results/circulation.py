"""Light in a cavity, trip by trip: the result of `circulate`, and its file."""

import os
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax
import numpy as np

from ..._results.files import File, numbers_and_labels
from ..._support.aliases import Array
from ..._support.members import replaced
from ..._tracing.state import is_traced
from .._light.grid import Grid
from .._light.in_band import InBand
from .._light.light import is_in_band, members_of
from .._light.pulse import Pulse, unchecked
from .propagation import Propagation
from .record import MISFIT, Quantity, Record, saved_in

KIND = "circulation"


class Circulation(Record):
    """What `circulate` returns. It is a pytree, and has each quantity of a `Pulse` for every trip.

    Attributes:
        grid: Where it is sampled.
        field: In √W, before the first element: the seed, and then the light after each trip. Its
            shape is (..., round_trips + 1, nt), or (..., round_trips + 1, 2, nt). Leading axes are
            an ensemble, and `laser[i]` is one member.
        change: The most by which the power in the last five trips differs from the last, apart
            from a drift, as a share of its root-mean-square.
        converged: Whether that is within the `tolerance`.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=8, nt=128)
        >>> seed = optics.sech(grid, fwhm_ps=0.5, energy_pj=8)
        >>> ring = [optics.Coupler(output=0.75), optics.Amplifier(gain_db=10 * np.log10(4))]
        >>> laser = optics.circulate(seed, ring, round_trips=3)
        >>> print(laser.energy_pj.round(3), laser.output.energy_pj.round(3))
        [8. 8. 8. 8.] 6.0
    """

    change: Array
    converged: Array
    _output: jax.Array | None
    _last_trip: jax.Array
    _z_m: Array
    _by_member: ClassVar[tuple[str, ...]] = "field", "change", "converged", "_output", "_last_trip"

    def __init__(
        self,
        grid: Grid,
        field: jax.Array,
        output: jax.Array | None,
        last_trip: jax.Array,
        z_m: Array,
        change: Array,
        converged: Array,
        provenance: Mapping[str, Any],
        polarized: bool = False,
        in_band: bool = False,
    ) -> None:
        self.grid, self.field, self.polarized = grid, field, polarized
        self._output, self._last_trip, self._z_m = output, last_trip, z_m
        self.change, self.converged, self._in_band = change, converged, InBand(in_band)
        self._numbers, self._labels = numbers_and_labels(provenance)

    @property
    def output(self) -> Pulse:
        """What the first `Coupler` let out in the last trip."""
        if self._output is None:
            raise AttributeError(
                "this cavity has no Coupler, so it has no output; for the light inside it, use "
                "last_trip.output"
            )
        return unchecked(self.grid, self._output, self.polarized, is_in_band(self))

    @property
    def last_trip(self) -> Propagation:
        """The light along the last trip. To take more trips, go on from its `output`."""
        made = {name: value for name, value in self.provenance.items() if name != "steps"}
        kind = self.polarized, is_in_band(self)
        return Propagation(self.grid, self._last_trip, self._z_m, made, *kind)

    def component(self, index: int) -> Self:
        """One of two polarisations, as for a `Pulse`. `converged` stays that of both."""
        one, output = super().component(index), self._output
        output = None if output is None else output[..., index, :]
        return replaced(one, _output=output, _last_trip=self._last_trip[..., index, :])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `jaxnlse.load`, under exactly this name, all or nothing."""
        arrays = {"last_trip": self._last_trip, "change": self.change, "converged": self.converged}
        arrays |= {} if self._output is None else {"output": self._output}
        self._write(path, KIND, self._z_m, **arrays)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with `units` on everything. It needs the extra `xarray`."""
        trips, row = np.arange(self.field.shape[len(members_of(self))]), self._axes_of_a_row
        others: dict[str, Quantity] = {
            "last_trip": (self._last_trip, ["z", *row], "W^0.5"),
            "change": (self.change, [], "1"),
            "converged": (self.converged, [], "1"),
        }
        others |= {} if self._output is None else {"output": (self._output, row, "W^0.5")}
        return self._dataset({"trip": (trips, "1"), "z": (self._z_m, "m")}, **others)

    def __repr__(self) -> str:
        is_known = hasattr(self.converged, "all") and not is_traced(self.converged)
        verdict = f", converged={bool(self.converged.all())}" if is_known else ""
        return f"Circulation({self.grid}, {self._shown()}{verdict})"


def circulation_in(file: File) -> Circulation:
    grid, field, z_m, polarized, members = saved_in(file)
    row, output = field.shape[len(members) + 1 :], None

    def read(name: str, kinds: str, *shape: int) -> np.ndarray:
        if (array := file.array(name, kinds)).shape != (*members, *shape):
            raise ValueError(MISFIT)
        return array

    trip = file.whole(read("last_trip", "c", z_m.shape[-1], *row))
    if "output" in file.description["arrays"]:
        output = file.whole(read("output", "c", *row))
    verdict = read("change", "f"), read("converged", "b")
    provenance = file.provenance()
    return Circulation(grid, field, output, trip, z_m, *verdict, provenance, polarized)
