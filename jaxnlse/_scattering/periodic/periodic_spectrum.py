"""The spectrum of a periodic field, as a result, and its front door."""

import dataclasses
import functools
import os
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from ..._results.files import File, write_file
from ..._results.labelled import xarray_for
from ..._space.box import Box
from ..._support.alerts import announce
from ..._support.aliases import Backend
from ..._support.public import public
from ..._tracing.promotion import entry_point
from ..._tracing.releases import enable_x64
from ..._tracing.state import is_transformed
from ..arguments import row_of, without_carrier
from ..row import Row
from ..sampling import unresolved
from ..transfer import sign_of
from .auxiliary import auxiliary_points
from .bands import bands_of
from .hill import Hill
from .main import main_points
from .monodromy import Monodromy

KIND = "periodic_spectrum"
MAX_NT = 8192


class _Search:
    """It finds the parts that take longer only when they are asked for."""

    def __init__(self, row: Row, offset: float) -> None:
        """The `offset` is added to every λ."""
        self._row, self._offset, self._monodromy = row, offset, Monodromy(row)
        self._hill = Hill(np.asarray(row.psi), float(row.width), sign_of(row.defocusing))
        self._main = main_points(self._hill, self._monodromy, len(row.psi))
        self.main = self._main.values + offset

    @functools.cached_property
    def auxiliary(self) -> np.ndarray:
        reach = abs(self._main.values.real).max() + self._hill.spacing / 2
        with enable_x64(True):
            return auxiliary_points(self._row, self._hill.scale, reach) + self._offset

    @functools.cached_property
    def bands(self) -> list[np.ndarray]:
        with enable_x64(True):
            return [
                band + self._offset for band in bands_of(self._main, self._hill, self._monodromy)
            ]


@dataclasses.dataclass
class _Saved:
    main: np.ndarray
    auxiliary: np.ndarray
    bands: list[np.ndarray]


@public
class PeriodicSpectrum:
    """What `periodic_spectrum` returns. It keeps Im λ ≥ 0, as the rest is a mirror image.

    Attributes:
        defocusing: Whether it is for `nonlinearity=-1`.

    Example:
        >>> wave = nl.periodic_spectrum(np.ones(8), nl.Box((0, 1), 2, nt=8))
        >>> print([f"{band[0].imag:.3f} to {band[-1].imag:.3f}" for band in wave.bands])
        ['0.000 to 0.000', '1.000 to 0.000']
    """

    def __init__(self, parts: _Search | _Saved, defocusing: bool) -> None:
        self._parts, self.defocusing = parts, defocusing

    @property
    def main(self) -> np.ndarray:
        """Where the discriminant is ±1, the highest first. A double point is there twice."""
        return self._parts.main

    @property
    def auxiliary(self) -> np.ndarray:
        """Where an off-diagonal entry of the monodromy from the box's left edge is 0."""
        return self._parts.auxiliary

    @property
    def bands(self) -> list[np.ndarray]:
        """The curves on which the discriminant is in [−1, 1], each as its points in order."""
        return self._parts.bands

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `load`, under exactly this name. A failure keeps the old file."""
        arrays = {"main": self.main, "auxiliary": self.auxiliary}
        arrays |= {"bands": np.concatenate(self.bands), "lengths": self._lengths()}
        write_file(path, {"kind": KIND, "defocusing": self.defocusing}, arrays, {})

    def to_xarray(self) -> Any:
        """An `xarray.Dataset`, whose `band` tells the bands apart. It needs the extra `xarray`."""
        variables = {name: (f"{name}_point", getattr(self, name)) for name in ("main", "auxiliary")}
        variables["bands"] = "band_point", np.concatenate(self.bands)
        band = "band_point", np.repeat(np.arange(len(self.bands)), self._lengths())
        attributes = {"defocusing": int(self.defocusing)}
        return xarray_for(self).Dataset(variables, {"band": band}, attributes)

    def _lengths(self) -> np.ndarray:
        return np.array([len(band) for band in self.bands])

    def __repr__(self) -> str:
        above, sign = (self.main.imag > 0).sum(), ", defocusing=True" * self.defocusing
        return f"PeriodicSpectrum({len(self.main)} main points, {above} above the axis{sign})"


@entry_point
def periodic_spectrum(
    psi: ArrayLike,
    box: Box,
    *,
    phase_shift: float = 0,
    defocusing: bool = False,
    backend: Backend = "auto",
) -> PeriodicSpectrum:
    """The main spectrum of a periodic field, its auxiliary spectrum and its bands.

    The number of points depends on the field, so it works only outside `jit`, `vmap` and `grad`.

    Args:
        psi: One periodic row, shape (nt,), with nt at most 8192.
        box: The grid, whose width is the period.
        phase_shift: φ, for a field with ψ(t + period) = e^{iφ}·ψ(t).
        defocusing: Whether it is for `nonlinearity=-1`.
        backend: As for `find_eigenvalues`.

    Returns:
        The spectrum, at least up to π/(2·dt) on each side of Re λ = −φ/(2·period).

    Warns:
        PrecisionWarning: Rounding moves a point.
        ResolutionWarning: The grid does not hold the field.
        ConvergenceWarning: A band could not be followed to its end.

    Example:
        >>> main = nl.periodic_spectrum(np.ones(16), nl.Box((0, 1), np.pi / 0.6, nt=16)).main
        >>> print(main[main.imag > 0].imag.round(6))
        [1.  0.8 0.8]
    """
    if is_transformed():
        raise TypeError(
            "the number of points depends on psi, so call periodic_spectrum outside jit, vmap and "
            "grad; under those, use floquet_discriminant"
        )
    with enable_x64(True):
        row, offset = without_carrier(row_of(psi, box, None, backend, defocusing), phase_shift)
        if box.nt > MAX_NT:
            raise ValueError(
                f"periodic_spectrum takes nt up to {MAX_NT}, got {box.nt}; resample the field"
            )
        announce(None, [unresolved(row.psi, is_periodic=True)])
        return PeriodicSpectrum(_Search(row, float(offset)), row.defocusing)


def periodic_spectrum_in(file: File) -> PeriodicSpectrum:
    main, auxiliary, points = (file.array(name, "c") for name in ("main", "auxiliary", "bands"))
    lengths = file.array("lengths", "i")
    if lengths.ndim != 1 or lengths.min(initial=1) < 1 or points.shape != (lengths.sum(),):
        raise ValueError("its bands do not fit their lengths")
    bands = np.split(points, np.cumsum(lengths)[:-1])
    return PeriodicSpectrum(_Saved(main, auxiliary, bands), bool(file.description["defocusing"]))
