"""Light along a fibre or a link: the result of a run, and its file."""

import os
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from ..._results.files import File, numbers_and_labels
from ..._support.aliases import Array
from ..._support.members import part_of
from .._light.grid import Grid
from .._light.in_band import InBand
from .._light.light import is_in_band
from .._light.pulse import Pulse, unchecked
from .record import MISFIT, Record, saved_in

KIND = "propagation"


class Propagation(Record):
    """What `propagate` returns. It is a pytree, and has each quantity of a `Pulse` for every row.

    Attributes:
        grid: Where it is sampled.
        field: In √W, shape (..., nz, nt), or (..., nz, 2, nt) with two polarisations. Leading axes
            are an ensemble, and `run[i]` is one member.
        z_m: The distance of each row from the start.
        provenance: The package's `version`, the `scheme`, its `backend`, `rtol` or `step_m`, and
            `steps`.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> pulse = optics.sech(grid, fwhm_ps=1, peak_power_w=10)
        >>> fiber = optics.Fiber(length_m=50, gamma_per_w_m=1e-3, betas_ps_m=[-0.02])
        >>> run = optics.propagate(pulse, fiber, nz=3)
        >>> print(run.z_m, run.field.shape)
        [ 0. 25. 50.] (3, 256)
    """

    z_m: Array

    def __init__(
        self,
        grid: Grid,
        field: jax.Array,
        z_m: Array,
        provenance: Mapping[str, Any],
        polarized: bool = False,
        in_band: bool = False,
    ) -> None:
        self.grid, self.field, self.z_m, self.polarized = grid, field, z_m, polarized
        self._in_band = InBand(in_band)
        self._numbers, self._labels = numbers_and_labels(provenance)

    @property
    def output(self) -> Pulse:
        """The last row."""
        last = part_of(self.field, np.s_[..., -1, :, :] if self.polarized else np.s_[..., -1, :])
        return unchecked(self.grid, last, self.polarized, is_in_band(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `jaxnlse.load`, under exactly this name, all or nothing."""
        self._write(path, KIND, self.z_m)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with `units` on everything. It needs the extra `xarray`."""
        return self._dataset({"z": (self.z_m, "m")})

    def __repr__(self) -> str:
        return (
            f"Propagation({self.grid}, {self._shown()}, scheme={self.provenance.get('scheme')!r})"
        )


def propagation_in(file: File) -> Propagation:
    grid, field, z_m, polarized, members = saved_in(file)
    if z_m.shape[-1] != field.shape[len(members)]:
        raise ValueError(MISFIT)
    return Propagation(grid, field, z_m, file.provenance(), polarized)
