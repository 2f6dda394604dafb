"""The whole nonlinear spectrum of a pulse: its radiation and its solitons."""

import os
from collections.abc import Iterator
from typing import Any

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from .._results.files import File, require_values, write_file
from .._results.labelled import coordinate, member_axes, xarray_for
from .._space.box import Box
from .._support.alerts import announce
from .._support.aliases import Array, Backend
from .._support.checks import flag, namespace, regular_array
from .._support.members import replaced
from .._support.public import public
from .._tracing.promotion import entry_point
from .arguments import in_double_precision_if_concrete, returned, row_of
from .radiation import b_on_the_grid
from .sampling import cut_off, unresolved
from .scattering import overflow_alert, solitons_in

KIND = "nonlinear_spectrum"
_ARRAYS = {"lam": "f", "b": "c", "eigenvalues": "c", "norming_constants": "c"}


@public
class NonlinearSpectrum(eqx.Module):
    """What `nonlinear_spectrum` returns and `inverse_scattering` takes. You may also build one.

    It is a pytree, and unpacks into its four arrays.

    Attributes:
        lam: The real values of λ, which are `box.omega / 2`.
        b: The radiation: b at each of those.
        eigenvalues: Those of the solitons, with Im λ > 0.
        norming_constants: b at each eigenvalue. A lone soliton at t has |b| = e^{2·Im λ·t}.
        defocusing: Whether it is for `nonlinearity=-1`. With None, `inverse_scattering` is told.

    Example:
        >>> box = nl.Box((0, 1), 60)
        >>> soliton = nl.NonlinearSpectrum(box.omega / 2, np.zeros(box.nt), [0.5j], [1j])
        >>> print(abs(nl.inverse_scattering(soliton, box) - 1 / np.cosh(box.t)).max() < 1e-9)
        True
    """

    lam: Array
    b: Array
    eigenvalues: Array
    norming_constants: Array
    defocusing: bool | None = eqx.field(static=True)
    # That of a row belongs to a pulse that ends with its box and its grid, and so loses no tail.
    _is_of_a_row: bool = eqx.field(static=True)

    def __init__(
        self,
        lam: ArrayLike,
        b: ArrayLike,
        eigenvalues: ArrayLike | tuple[()] = (),
        norming_constants: ArrayLike | tuple[()] = (),
        *,
        defocusing: bool | None = None,
    ) -> None:
        for name, value in zip(_ARRAYS, (lam, b, eigenvalues, norming_constants), strict=True):
            kind, xp = float if name == "lam" else complex, namespace(value)
            setattr(self, name, xp.atleast_1d(regular_array(value, name, kind).astype(kind)))
        self.defocusing = None if defocusing is None else flag(defocusing, "defocusing")
        self._is_of_a_row = False

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `load`, under exactly this name. A failure keeps the old file."""
        require_values(self, "save")
        arrays = dict(zip(_ARRAYS, self, strict=True))
        write_file(path, {"kind": KIND, "defocusing": self.defocusing}, arrays, {})

    def to_xarray(self) -> Any:
        """A labelled `xarray.Dataset`, along `lam` and `soliton`. It needs the extra `xarray`."""
        xarray, members = xarray_for(self), member_axes(self.b.ndim - 1)
        axes = {"b": "lam", "eigenvalues": "soliton", "norming_constants": "soliton"}
        variables = {
            name: ((*members, axis), np.asarray(getattr(self, name))) for name, axis in axes.items()
        }
        lam = coordinate("lam", self.lam, members)
        return xarray.Dataset(variables, {"lam": lam}, {"defocusing": int(bool(self.defocusing))})

    def __iter__(self) -> Iterator[Array]:
        return (getattr(self, name) for name in _ARRAYS)

    def __repr__(self) -> str:
        b, eigenvalues = (list(np.shape(array)) for array in (self.b, self.eigenvalues))
        sign = ", defocusing=True" * bool(self.defocusing)
        return f"NonlinearSpectrum(b={b}, eigenvalues={eigenvalues}{sign})"


@entry_point
def nonlinear_spectrum(
    psi: ArrayLike,
    box: Box,
    *,
    defocusing: bool = False,
    near: ArrayLike | None = None,
    backend: Backend = "auto",
) -> NonlinearSpectrum:
    """The nonlinear Fourier transform of a pulse, from which `inverse_scattering` rebuilds it.

    Args:
        psi: One row, shape (nt,), which has decayed at the box's edges.
        box: The grid.
        defocusing: Whether it is for `nonlinearity=-1`. A pulse then holds no solitons.
        near: Guesses at all the eigenvalues, as for `find_eigenvalues`, or `[]` for none. With
            them, or if it is defocusing, it works under `jit`, `vmap` and `grad`.
        backend: As for `find_eigenvalues`.

    Returns:
        b at λ = `box.omega / 2`, and the eigenvalues with their norming constants.

    Warns:
        ResolutionWarning: The box or the grid does not hold the pulse.
        PrecisionWarning: Rounding moves an eigenvalue, or a soliton cannot be placed.
        FitWarning: A guess in `near` leads to no eigenvalue, or to that of another.

    Example:
        >>> box = nl.Box((0, 1), 60, nt=512)
        >>> spectrum = nl.nonlinear_spectrum(2.25 / np.cosh(box.t), box)
        >>> print(spectrum.eigenvalues.imag.round(6), f"{abs(spectrum.b).max():.6f}")
        [1.75 0.75] 0.707107
    """
    with in_double_precision_if_concrete():
        row = row_of(psi, box, None, backend, defocusing)
        is_empty = near is not None and not regular_array(near, "near", complex).size
        if defocusing and not (near is None or is_empty):
            raise ValueError("a defocusing pulse holds no solitons; leave out near")
        lam = box.omega / 2
        b = returned(b_on_the_grid(row), lam.shape)
        b = b * namespace(lam, row.first_t).exp(-2j * lam * row.first_t)
        alerts, solitons = [overflow_alert(b, lam)], list[Array]()
        if defocusing or is_empty:
            alerts += [cut_off(row.psi), unresolved(row.psi)]
        else:
            found = solitons_in(row, box, near, 0)
            solitons = [found.eigenvalues.ravel(), found.norming_constants.ravel()]
        b = announce(b, alerts)
        spectrum = NonlinearSpectrum(lam, b, *solitons, defocusing=defocusing)
        return replaced(spectrum, _is_of_a_row=True)


def spectrum_in(file: File) -> NonlinearSpectrum:
    arrays = (file.array(*entry) for entry in _ARRAYS.items())
    spectrum = NonlinearSpectrum(*arrays, defocusing=file.description["defocusing"])
    # A file does not say, but a spectrum that is built by hand seldom has a sign.
    return replaced(spectrum, _is_of_a_row=spectrum.defocusing is not None)
