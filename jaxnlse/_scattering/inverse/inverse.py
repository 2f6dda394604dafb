"""The front door of the inverse transform."""

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike, DTypeLike

from ..._native.library import lanes_for
from ..._space.box import Box, periodic_line
from ..._support.alerts import announce
from ..._support.aliases import Array, Backend
from ..._support.checks import (
    as_constant,
    checking,
    complex_array,
    flag,
    namespace,
    real_scalar,
    require,
    require_that,
    show,
)
from ..._support.numerics.elementary import absolute
from ..._support.precision import result_dtype
from ..._tracing.compiling.compiled import compiled
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_traced
from ..arguments import in_double_precision_if_concrete, within_reach
from ..nonlinear_spectrum import NonlinearSpectrum
from .implicit import with_derivatives
from .iteration import Data, Problem, inverted
from .verdicts import alerts_of

MAX_NT = 2**20
# The forward transform's error may take |b| so far above 1.
_SLACK = 1e-9


@entry_point
def inverse_scattering(
    spectrum: NonlinearSpectrum,
    box: Box,
    *,
    x: ArrayLike = 0,
    defocusing: bool | None = None,
    dtype: DTypeLike | None = None,
    backend: Backend = "auto",
    check: bool = True,
) -> jax.Array:
    """The pulse that has this nonlinear spectrum, after a distance x under the cubic equation.

    It works under `jit`, `vmap` and `grad`, and its derivatives are those of the exact pulse.

    Args:
        spectrum: From `nonlinear_spectrum`, or your own.
        box: The grid, on which `spectrum.lam` must be `box.omega / 2`.
        x: How far on from the row that was transformed. For several, use `jax.vmap`.
        defocusing: Whether it is for `nonlinearity=-1`. By default the spectrum says, or it is not.
        dtype: That of the field, as in `solve`.
        backend: As for `find_eigenvalues`.
        check: `False` drops the warnings, and so every call back to Python.

    Returns:
        The row at `box.t`, shape (nt,).

    Warns:
        PrecisionWarning: The forward transform, which checks the result, finds it short. The
            message gives the error.
        ResolutionWarning: The box or the grid does not hold the pulse, to 1e-6 of its peak.

    Example:
        >>> box = nl.Box((0, 1), 60, nt=512)
        >>> pulse = 1.3 * np.exp(-(1 + 1j) * box.t**2)
        >>> again = nl.inverse_scattering(nl.nonlinear_spectrum(pulse, box), box)
        >>> print(abs(again - pulse).max() < 1e-10)
        True
    """
    dtype = result_dtype(dtype)
    with checking(check), in_double_precision_if_concrete():
        box, x = periodic_line(box, "scattering"), real_scalar(x, "x")
        if box.nt > MAX_NT:
            raise ValueError(
                f"the inverse transform takes nt up to {MAX_NT}, got {box.nt}; use fewer points"
            )
        defocusing = _sign(spectrum, defocusing)
        given = _data(spectrum, box, defocusing)
        problem = Problem(
            _moved(given, box.omega / 2, box.t[0], x),
            box.width,
            lanes_for(backend, None),
            defocusing,
        )
        steady = lax.stop_gradient(problem)
        found = inverted(steady)
        psi = announce(found.x, alerts_of(steady, found, as_constant(x), spectrum._is_of_a_row))
        return (with_derivatives(problem, psi) if is_traced(problem) else psi).astype(dtype)


def _sign(spectrum: NonlinearSpectrum, defocusing: bool | None) -> bool:
    if not isinstance(spectrum, NonlinearSpectrum):
        raise TypeError(
            f"spectrum must be a NonlinearSpectrum, got {show(spectrum)}; build one as "
            "NonlinearSpectrum(box.omega / 2, b, eigenvalues, norming_constants)"
        )
    if defocusing is None:
        return bool(spectrum.defocusing)
    if spectrum.defocusing not in (None, flag(defocusing, "defocusing")):
        raise ValueError(
            f"defocusing is {defocusing}, but the spectrum was made with {spectrum.defocusing}; "
            "leave it out, or build a NonlinearSpectrum of the four arrays"
        )
    return bool(defocusing)


def _data(spectrum: NonlinearSpectrum, box: Box, defocusing: bool) -> Data:
    """Unless no pulse on that grid has this spectrum."""
    lam, b, eigenvalues, constants = spectrum
    same_grid = "take the box on which it was found, or sample b at box.omega / 2"
    if not lam.shape == b.shape == (box.nt,):
        way_out = same_grid if b.ndim == 1 else "for several spectra, use jax.vmap"
        raise ValueError(
            f"lam and b must have shape ({box.nt},) to match the box's nt, got {lam.shape} and "
            f"{b.shape}; {way_out}"
        )
    if eigenvalues.ndim > 1 or eigenvalues.shape != constants.shape:
        raise ValueError(
            "eigenvalues and norming_constants must be two lists of one length, got shapes "
            f"{eigenvalues.shape} and {constants.shape}; give each soliton one of each"
        )
    if defocusing and len(eigenvalues):
        raise ValueError("a defocusing pulse holds no solitons; leave out the eigenvalues")
    b, eigenvalues = complex_array(b, "b"), complex_array(eigenvalues, "eigenvalues")
    is_on_the_grid = absolute(lam - box.omega / 2) <= 1e-6 * absolute(box.omega[0])
    b = require_that(b, is_on_the_grid.all(), "lam must be box.omega / 2", same_grid)
    if not defocusing:
        rule = "|b| must be at most 1 on the real axis, as |a|² + |b|² = 1"
        way_out = "scale it down, or for nonlinearity=-1 pass defocusing=True"
        b = require(b, absolute(b) <= 1 + _SLACK, rule, way_out)
    return Data._make((b, *_solitons(eigenvalues, constants, box)))


def _solitons(eigenvalues: Array, constants: Array, box: Box) -> tuple[Array, Array]:
    """The eigenvalues, and the logarithms of the norming constants."""
    xp = namespace(eigenvalues, constants)
    rule, way_out = "eigenvalues must have Im λ > 0", "write them like 0.3 + 0.8j"
    eigenvalues = within_reach(
        require(eigenvalues, eigenvalues.imag > 0, rule, way_out), "eigenvalues", box
    )
    rule = "eigenvalues must differ, as a double one has no norming constant"
    is_alone = (eigenvalues[:, None] == eigenvalues).sum(axis=1) == 1
    eigenvalues = require(eigenvalues, is_alone, rule, "part them, or use darboux's multiplicities")
    rule = "norming_constants must be finite and not 0, as |b| = e^(2·Im λ·t) for a soliton at t"
    way_out = "leave that soliton out, or if it is far from t = 0 count t from nearer to it"
    return eigenvalues, xp.log(
        require(constants, xp.isfinite(constants) & (constants != 0), rule, way_out)
    )


@compiled
def _moved(data: Data, lam: jax.Array, first_t: jax.Array, x: jax.Array) -> Data:
    """A distance x on, and with t counted from the box's left edge."""

    def exponent(values: jax.Array) -> jax.Array:
        return 2j * values * (first_t + values * x)

    return Data(
        data.b * jnp.exp(exponent(lam)), data.eigenvalues, data.log_b + exponent(data.eigenvalues)
    )
