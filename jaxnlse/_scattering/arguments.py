"""What the front doors share: the row that a user means, and the eigenvalues in it."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from .._model.samples import sampled_on
from .._native.library import lanes_for
from .._space.box import Box, periodic_line
from .._support.alerts import announce
from .._support.aliases import Array
from .._support.checks import complex_array, flag, namespace, positive_scalar, real_scalar, require
from .._support.numerics.elementary import absolute
from .._tracing.releases import enable_x64
from .._tracing.state import is_traced, is_transformed, untransformed
from .cells import cell_count
from .near import eigenvalues_near, guess_alerts
from .row import Row
from .sampling import cut_off, unresolved
from .search.bound_states import bound_states

MAX_NT = 65_536
# Beyond this, cells that are far too coarse could agree by chance.
_LOOSEST_RTOL = 1e-3


def in_double_precision_if_concrete() -> Any:
    """For a result in NumPy, which need not share JAX's precision."""
    return contextlib.nullcontext() if is_transformed() else enable_x64(True)


def row_of(psi: Any, box: Box, rtol: Any, backend: Any, defocusing: Any = False) -> Row:
    psi, nt = sampled_on(periodic_line(box, "scattering"), psi, "psi"), box.nt
    if psi.shape != (nt,):
        raise ValueError(
            f"psi must be one row of shape ({nt},), got {psi.shape}; pick one, as in "
            "solution.psi[-1]"
        )
    if rtol is not None:
        rtol = positive_scalar(rtol, "rtol", "leave it out for all the accuracy there is")
        rtol = namespace(rtol).minimum(rtol, _LOOSEST_RTOL)
    psi, lanes = within_reach(psi, "psi", box), lanes_for(backend, None)
    return Row(psi, box.width, box.t[0], rtol, lanes, flag(defocusing, "defocusing"))


def without_carrier(row: Row, phase_shift: Any) -> tuple[Row, Array]:
    """A periodic row, from one that gains that phase over the box, and what it adds to each λ."""
    shift = real_scalar(phase_shift, "phase_shift")
    carrier = namespace(shift).exp(1j * shift * np.arange(len(row.psi)) / len(row.psi))
    return dataclasses.replace(row, psi=row.psi * carrier.conj()), -shift / (2 * row.width)


def eigenvalues_in(row: Row, box: Box, near: Any) -> tuple[Array, Array, tuple[int, ...]]:
    """Flat, with whether each was found, and the result's shape."""
    alerts = [cut_off(row.psi), unresolved(row.psi)]
    if near is None:
        _require_searchable(row)
        announce(None, alerts)
        with untransformed(), enable_x64(True):
            # The search runs at once, so it cannot leave the choice of kernel to a later lowering.
            lanes = row.lanes and lanes_for("auto", None)
            eigenvalues = bound_states(dataclasses.replace(row, lanes=lanes))
        return eigenvalues, np.ones(len(eigenvalues), bool), eigenvalues.shape
    near = complex_array(near, "near")
    near = require(near, near.imag > 0, "near must have Im λ > 0", "write guesses like 0.3 + 0.8j")
    guesses = within_reach(near, "near", box).ravel()
    if not len(guesses):
        return announce(guesses, alerts), np.ones(0, bool), near.shape
    eigenvalues, found = eigenvalues_near(row, guesses)
    alerts += guess_alerts(guesses, eigenvalues, found)
    return announce(eigenvalues, alerts), found, near.shape


def _require_searchable(row: Row) -> None:
    if len(row.psi) > MAX_NT:
        raise ValueError(
            f"the search for eigenvalues takes nt up to {MAX_NT}, got {len(row.psi)}; resample the "
            "pulse, crop the box around it, or pass guesses as near="
        )
    if is_traced(row.psi, row.width, row.rtol):
        raise TypeError(
            "the number of eigenvalues depends on psi, so search for them outside jit, vmap and "
            "grad; under those, pass what that found as near="
        )


def returned(values: Array, shape: tuple[int, ...]) -> Array:
    return (values if is_traced(values) else np.asarray(values)).reshape(shape)


def within_reach(values: Array, name: str, box: Box) -> Array:
    cells = cell_count(box.nt)
    return require(
        values,
        absolute(values) * box.width <= cells,
        f"at this nt, the modulus of {name} must be at most {cells}/width",
        "raise nt",
    )
