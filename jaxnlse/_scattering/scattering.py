"""The front doors of direct scattering: the spectrum of the Lax system for a given row."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax.typing import ArrayLike

from .._space.box import Box
from .._support.alerts import Alert, announce
from .._support.aliases import Array, Backend, Numbers
from .._support.checks import complex_array, namespace, one_operation, real_scalar
from .._support.warnings import PrecisionWarning
from .._tracing.promotion import entry_point
from .._tracing.state import is_traced
from .arguments import (
    eigenvalues_in,
    in_double_precision_if_concrete,
    returned,
    row_of,
    within_reach,
    without_carrier,
)
from .coefficients import coefficients, discriminant, doubt_alert
from .near import unless_lost
from .norming import placed, placing_alerts
from .row import Row
from .sampling import cut_off, unresolved


class Solitons(NamedTuple):
    """What `find_solitons` found: one entry of each for each soliton.

    Attributes:
        eigenvalues: λ.
        x_shifts: For `darboux`. Each is fixed only up to multiples of π/|λ|², and is the one
            nearest the row's x.
        t_shifts: The same in t.
        norming_constants: b at each eigenvalue, for the row as it stands. Its modulus is about
            e^{2·Im λ·t} for a soliton at t, and is infinite or 0 if no float holds that.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> eigenvalues, x_shifts, t_shifts, b = nl.find_solitons(1 / np.cosh(box.t), box)
        >>> print(eigenvalues.imag.round(4), b.imag.round(4))
        [0.5] [1.]
    """

    eigenvalues: Array
    x_shifts: Array
    t_shifts: Array
    norming_constants: Array


@entry_point
def find_eigenvalues(
    psi: ArrayLike,
    box: Box,
    *,
    near: Numbers | None = None,
    rtol: float | None = None,
    backend: Backend = "auto",
) -> Array:
    """The eigenvalues of the solitons in a pulse.

    They are the zeros of a(λ) with Im λ above 1e-6 of the pulse's peak. A double one appears as two
    close together.

    Args:
        psi: One row, shape (nt,), with nt at most 65,536. It must have decayed at the box's edges.
        box: The grid.
        near: Guesses. Just those are polished, in that order, and that works under `jit`, `vmap`
            and `grad`. One that leads to no eigenvalue gives NaN and a `FitWarning`.
        rtol: The error allowed, as a share of each eigenvalue, for speed.
        backend: `"auto"` uses the compiled kernel where it applies, `"jax"` never does, and
            `"native"` insists on it.

    Returns:
        A flat array by descending Im λ, which is empty if there are none. With `near`, it has the
        shape of that.

    Warns:
        ResolutionWarning: The box or the grid does not hold the pulse, or an independent count
            differs.
        PrecisionWarning: Rounding moves an eigenvalue.
        FitWarning: A guess in `near` leads to no eigenvalue, or to that of another.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> print(nl.find_eigenvalues(2.2 / np.cosh(box.t), box).imag.round(4))
        [1.7 0.7]
    """
    with in_double_precision_if_concrete():
        row = row_of(psi, box, rtol, backend)
        eigenvalues, found, shape = eigenvalues_in(row, box, near)
        return returned(unless_lost(eigenvalues, found), shape)


@entry_point
def find_solitons(
    psi: ArrayLike,
    box: Box,
    *,
    x: ArrayLike = 0,
    near: Numbers | None = None,
    rtol: float | None = None,
    backend: Backend = "auto",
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

    Returns:
        The eigenvalues, their shifts and their norming constants.

    Warns:
        PrecisionWarning: A soliton cannot be placed. It also gives the warnings of
            `find_eigenvalues`.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> print(nl.find_solitons(1 / np.cosh(box.t - 3), box).t_shifts.round(4))
        [3.]
    """
    with in_double_precision_if_concrete():
        row = row_of(psi, box, rtol, backend)
        return solitons_in(row, box, near, real_scalar(x, "x"))


def solitons_in(row: Row, box: Box, near: Any, x: Any) -> Solitons:
    eigenvalues, found, shape = eigenvalues_in(row, box, near)
    if not len(eigenvalues):
        return Solitons(*(np.zeros(shape, kind) for kind in (complex, float, float, complex)))
    *parts, errors = placed(row, eigenvalues, x)
    parts = announce([eigenvalues, *parts], placing_alerts(row, eigenvalues, errors, found))
    return Solitons(*(returned(unless_lost(part, found), shape) for part in parts))


@entry_point
def scattering_coefficients(
    psi: ArrayLike,
    box: Box,
    eigenvalues: ArrayLike,
    *,
    defocusing: bool = False,
    rtol: float | None = None,
    backend: Backend = "auto",
) -> tuple[jax.Array, jax.Array]:
    """The pair (a, b) of a pulse, at any values of λ.

    The solution that is (0, e^{−iλt}) left of the pulse is (b·e^{iλt}, a·e^{−iλt}) right of it.
    a has a meaning for Im λ ≥ 0. b has one on and near the real axis, and at an eigenvalue, where
    it is the norming constant. Elsewhere it magnifies the pulse's tails and their rounding, and
    it is NaN where no digit is left.

    Args:
        psi: One row, shape (nt,), which has decayed at the box's edges.
        box: The grid.
        eigenvalues: The values of λ, in any shape.
        defocusing: Whether it is for `nonlinearity=-1`.
        rtol: The error allowed, as a share of each value or of 1 if that is larger, for speed.
        backend: As for `find_eigenvalues`.

    Returns:
        a and b, each shaped like `eigenvalues`.

    Warns:
        PrecisionWarning: b has lost its digits off the real axis.
        ResolutionWarning: The box or the grid does not hold the pulse.

    Example:
        >>> box = nl.Box((0, 1), 60)
        >>> a, b = nl.scattering_coefficients(0.25 / np.cosh(box.t), box, 0)
        >>> print(f"{a.real:.6f} {b.imag:.6f}")
        0.707107 0.707107
    """
    row = row_of(psi, box, rtol, backend, defocusing)
    values = within_reach(complex_array(eigenvalues, "eigenvalues"), "eigenvalues", box)
    is_complex = namespace(eigenvalues).asarray(eigenvalues).dtype.kind == "c"
    may_be_bound = (
        is_complex and not defocusing and (is_traced(values) or bool((values.imag > 0).any()))
    )
    a, b, doubt = coefficients(row, values.ravel(), may_be_bound)
    alerts = [cut_off(row.psi), unresolved(row.psi), doubt_alert(doubt, values.ravel())]
    alerts.append(overflow_alert(a, values))
    return announce((a.reshape(values.shape), b.reshape(values.shape)), alerts)


@entry_point
def floquet_discriminant(
    psi: ArrayLike,
    box: Box,
    eigenvalues: ArrayLike,
    *,
    phase_shift: ArrayLike = 0,
    defocusing: bool = False,
    rtol: float | None = None,
    backend: Backend = "auto",
) -> jax.Array:
    """Half the trace of the monodromy, the matrix that carries the Lax system across the box.

    A periodic field's spectrum is where it is real and in [−1, 1].

    Args:
        psi: One periodic row, shape (nt,).
        box: The grid, whose width is the period.
        eigenvalues: The values of λ, in any shape.
        phase_shift: As for `periodic_spectrum`.
        defocusing: Whether it is for `nonlinearity=-1`.
        rtol: As for `scattering_coefficients`.
        backend: Whether to use the compiled kernel.

    Returns:
        An array shaped like `eigenvalues`.

    Warns:
        PrecisionWarning: An entry has overflowed, far from the real axis.
        ResolutionWarning: The grid does not hold the field.

    Example:
        >>> ring = nl.Box((0, 1), np.pi, nt=8)
        >>> print(f"{nl.floquet_discriminant(np.ones(8), ring, 0).real:.6f}")
        -1.000000
    """
    row, offset = without_carrier(row_of(psi, box, rtol, backend, defocusing), phase_shift)
    values = complex_array(eigenvalues, "eigenvalues")
    found = discriminant(row, within_reach(values - offset, "eigenvalues", box).ravel())
    alerts = [unresolved(row.psi, is_periodic=True), overflow_alert(found, values)]
    return announce(found.reshape(values.shape), alerts)


@one_operation
def overflow_alert(results: Array, eigenvalues: Array) -> Alert:
    xp = namespace(results, eigenvalues)
    lost = ~xp.isfinite(results)
    first = xp.append(eigenvalues.ravel(), 0)[xp.append(lost, True).argmax()]
    return Alert(PrecisionWarning, _overflowed, lost.any(), count=lost.sum(), first=first)


def _overflowed(member: str, count: int, first: complex) -> str:
    return (
        f"the result overflowed at {count} of the eigenvalues{member}, first at {first:.6g}, and "
        "is not finite there; keep them nearer the real axis"
    )
