"""The front doors of direct scattering: the spectrum of the Lax system for a given row."""

import contextlib
import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np

from .._model.box import Box, box_with_one_axis
from .._model.samples import sampled_on
from .._native.library import lanes_for
from .._support.alerts import Alert, announce
from .._support.checks import (
    Numeric,
    complex_array,
    namespace,
    one_operation,
    positive_scalar,
    real_scalar,
    require,
)
from .._support.warnings import PrecisionWarning
from .._tracing.promotion import promotes_like_numpy
from .._tracing.releases import enable_x64
from .._tracing.state import is_traced, is_transformed, untransformed
from .cells import cell_count
from .coefficients import coefficients, discriminant, doubt_alert
from .near import eigenvalues_near, guess_alerts, unless_lost
from .norming import placed, placing_alerts
from .row import Row
from .sampling import cut_off, unresolved
from .search.bound_states import bound_states

MAX_NT = 65_536
# Beyond this, cells that are far too coarse could agree by chance.
_LOOSEST_RTOL = 1e-3


class Solitons(NamedTuple):
    """What `find_solitons` found: one entry of each for each soliton.

    Attributes:
        eigenvalues: λ.
        x_shifts: For `darboux`. Each is fixed only up to multiples of π/|λ|², and is the one
            nearest the row's x.
        t_shifts: The same in t.
        norming_constants: b at each eigenvalue, for the row as it stands. Its modulus is about
            e^{2·Im λ·t} for a soliton at t, and is infinite or 0 if no float holds that.
    """

    eigenvalues: Numeric
    x_shifts: Numeric
    t_shifts: Numeric
    norming_constants: Numeric


@promotes_like_numpy
def find_eigenvalues(
    psi: Any, box: Box, *, near: Any = None, rtol: float | None = None, backend: str = "auto"
) -> Numeric:
    """The eigenvalues of the solitons in a pulse, by descending Im λ; empty if it holds none.

    They are the zeros of a(λ) with Im λ above 1e-6 of the pulse's peak. A double one appears as two
    close together. A `ResolutionWarning` tells of a pulse that the grid does not hold, and of an
    independent count that differs.

    Args:
        psi: One row, shape (nt,), with nt at most 65,536. It must have decayed at the box's edges.
        box: The grid.
        near: Guesses. Just those are polished, in that order, and that works under `jit`, `vmap`
            and `grad`. One that leads to no eigenvalue gives NaN and a `FitWarning`.
        rtol: The error allowed, as a share of each eigenvalue, for speed.
        backend: `"auto"` uses the compiled kernel where it applies, `"jax"` never does, and
            `"native"` insists on it. Derivatives are taken in pure JAX.
    """
    with _in_double_precision_if_concrete():
        row = _row(psi, box, rtol, backend)
        eigenvalues, found, shape = _eigenvalues(row, box, near)
        return _returned(unless_lost(eigenvalues, found), shape)


@promotes_like_numpy
def find_solitons(
    psi: Any,
    box: Box,
    *,
    x: Any = 0,
    near: Any = None,
    rtol: float | None = None,
    backend: str = "auto",
) -> Solitons:
    """The eigenvalues of the solitons in a pulse, and where each is.

    `darboux(eigenvalues, box, x_shifts=x_shifts, t_shifts=t_shifts)` is then the field of those
    solitons at every x, under the cubic equation and without the pulse's radiation.

    Args:
        psi: As for `find_eigenvalues`, like all the rest.
        box: The grid.
        x: Where the row was taken.
        near: Guesses, with which all four results have derivatives.
        rtol: The error allowed, for speed.
        backend: `"auto"`, `"jax"` or `"native"`.
    """
    with _in_double_precision_if_concrete():
        row, x = _row(psi, box, rtol, backend), real_scalar(x, "x")
        eigenvalues, found, shape = _eigenvalues(row, box, near)
        if not len(eigenvalues):
            return Solitons(*(np.zeros(shape, kind) for kind in (complex, float, float, complex)))
        *parts, errors = placed(row, eigenvalues, x)
        parts = announce([eigenvalues, *parts], placing_alerts(row, eigenvalues, errors, found))
        return Solitons(*(_returned(unless_lost(part, found), shape) for part in parts))


@promotes_like_numpy
def scattering_coefficients(
    psi: Any, box: Box, eigenvalues: Any, *, rtol: float | None = None, backend: str = "auto"
) -> tuple[jax.Array, jax.Array]:
    """The pair (a, b), each of the shape of `eigenvalues`, for one decayed row of shape (nt,).

    The solution that is (0, e^{−iλt}) left of the pulse is (b·e^{iλt}, a·e^{−iλt}) right of it.
    a has a meaning for Im λ ≥ 0. b has one on and near the real axis, and at an eigenvalue, where
    it is the norming constant. Elsewhere it magnifies the pulse's tails and their rounding: a
    `PrecisionWarning` then says so, and b is NaN where no digit is left.

    `rtol` is the error allowed, as a share of each value or of 1 if that is larger, for speed.
    `backend` is as for `find_eigenvalues`.
    """
    row = _row(psi, box, rtol, backend)
    values = _resolved(complex_array(eigenvalues, "eigenvalues"), "eigenvalues", box)
    is_complex = namespace(eigenvalues).asarray(eigenvalues).dtype.kind == "c"
    may_be_bound = is_complex and (is_traced(values) or bool((values.imag > 0).any()))
    a, b, doubt = coefficients(row, values.ravel(), may_be_bound)
    alerts = [cut_off(row.psi), unresolved(row.psi), doubt_alert(doubt, values.ravel())]
    alerts.append(_overflow(a, values))
    return announce((a.reshape(values.shape), b.reshape(values.shape)), alerts)


@promotes_like_numpy
def floquet_discriminant(
    psi: Any, box: Box, eigenvalues: Any, *, rtol: float | None = None, backend: str = "auto"
) -> jax.Array:
    """Half the trace of the monodromy across the box's width, for one periodic row of shape (nt,).

    The spectrum is where it is real and in [−1, 1]. The result has the shape of `eigenvalues`.
    Far from the real axis an entry may overflow, which a `PrecisionWarning` tells.
    `rtol` and `backend` are as for `scattering_coefficients`.
    """
    row = _row(psi, box, rtol, backend)
    values = _resolved(complex_array(eigenvalues, "eigenvalues"), "eigenvalues", box)
    found = discriminant(row, values.ravel())
    return announce(found.reshape(values.shape), [unresolved(row.psi), _overflow(found, values)])


def _in_double_precision_if_concrete() -> Any:
    """For a result in NumPy, which need not share JAX's precision."""
    return contextlib.nullcontext() if is_transformed() else enable_x64(True)


def _row(psi: Any, box: Box, rtol: Any, backend: Any) -> Row:
    psi, nt = sampled_on(box_with_one_axis(box, "scattering"), psi, "psi"), box.nt
    if psi.shape != (nt,):
        raise ValueError(
            f"psi must be one row of shape ({nt},), got {psi.shape}; pick one, as in "
            "solution.psi[-1]"
        )
    if rtol is not None:
        rtol = positive_scalar(rtol, "rtol", "leave it out for all the accuracy there is")
        rtol = namespace(rtol).minimum(rtol, _LOOSEST_RTOL)
    return Row(_resolved(psi, "psi", box), box.width, box.t[0], rtol, lanes_for(backend, None))


def _eigenvalues(row: Row, box: Box, near: Any) -> tuple[Numeric, Numeric, tuple[int, ...]]:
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
    guesses = _resolved(near, "near", box).ravel()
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


def _returned(values: Numeric, shape: tuple[int, ...]) -> Numeric:
    return (values if is_traced(values) else np.asarray(values)).reshape(shape)


def _resolved(values: Numeric, name: str, box: Box) -> Numeric:
    cells = cell_count(box.nt)
    return require(
        values,
        abs(values) * box.width <= cells,
        f"at this nt, the modulus of {name} must be at most {cells}/width",
        "raise nt",
    )


@one_operation
def _overflow(results: Numeric, eigenvalues: Numeric) -> Alert:
    xp = namespace(results, eigenvalues)
    lost = ~xp.isfinite(results)
    first = xp.append(eigenvalues.ravel(), 0)[xp.append(lost, True).argmax()]
    return Alert(PrecisionWarning, _overflowed, lost.any(), count=lost.sum(), first=first)


def _overflowed(member: str, count: int, first: complex) -> str:
    return (
        f"the result overflowed at {count} of the eigenvalues{member}, first at {first:.6g}, and "
        "is not finite there; keep them nearer the real axis"
    )
