"""Opening a saved result of any kind."""

import os
from pathlib import Path
from typing import Any

from ._fitting import storage as fit_files
from ._fitting.result import fit_in
from ._results.archive import opened
from ._results.files import File
from ._results.solution import solution_in
from ._scattering import nonlinear_spectrum as spectrum
from ._scattering.periodic import periodic_spectrum as periodic
from ._stationary import state
from ._stationary.branches import branch
from ._stationary.stability import rates
from ._tracing.promotion import entry_point
from .optics._results import circulation, comb, propagation

_READERS = {
    propagation.KIND: propagation.propagation_in,
    circulation.KIND: circulation.circulation_in,
    comb.KIND: comb.comb_in,
    fit_files.KIND: fit_in,
    state.KIND: state.state_in,
    rates.KIND: rates.stability_in,
    branch.KIND: branch.branch_in,
    spectrum.KIND: spectrum.spectrum_in,
    periodic.KIND: periodic.periodic_spectrum_in,
}


@entry_point
def load(path: str | os.PathLike[str]) -> Any:
    """Open a file that a result's `save` wrote, in any version so far.

    Args:
        path: The file's whole name.

    Returns:
        The `Solution`, `State` or other result that was saved.

    Warns:
        PrecisionWarning: The file is in double precision, and JAX is not.

    Example:
        >>> nl.Solution(np.ones((2, 8)), nl.Box((0, 1), 5, nt=8, nx=2)).save("flat.npz")
        >>> print(nl.load("flat.npz").psi.shape)
        (2, 8)
    """
    with opened(Path(path)) as archive:
        file = File(archive, Path(path))
        return _READERS.get(str(file.description.get("kind")), solution_in)(file)
