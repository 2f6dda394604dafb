"""The four ways to name an Akhmediev breather, and the cosine wave that seeds one."""

from typing import Any, NamedTuple, cast

import jax
import numpy as np
from jax.typing import ArrayLike

from .._space.box import Box, exact_grid, periodic_line
from .._support.aliases import Array, Precise
from .._support.checks import (
    complex_array,
    complex_scalar,
    namespace,
    positive_scalar,
    real_scalar,
    require,
)
from .._support.numerics.digits import DOUBLE_DOUBLE, MAX_DIGITS, checked_digits
from .._support.numerics.elementary import matmul
from .._support.numerics.rationals import rounded
from .._support.warnings import ResolutionWarning, warn
from .._tracing.promotion import entry_point
from .._tracing.state import is_traced
from .precise_breathers import precise_cosine_wave, precise_parameters

_STABLE = "a faster modulation is stable and makes no breather"


class BreatherParameters(NamedTuple):
    """One breather, named four ways.

    Attributes:
        eigenvalue: λ = iν.
        a: ν²/2.
        frequency: Ω = 2√(1 + (λ − m/4λ)²).
        period: 2π/Ω.

    Example:
        >>> print(f"{nl.breather_parameters(a=0.32).frequency:.3f}")
        1.200
    """

    eigenvalue: Array
    a: Array
    frequency: Array
    period: Array


def elliptic_parameter(m: Any) -> Array:
    m = real_scalar(m, "m")
    return require(m, (m >= 0) & (m < 1), "m must be in [0, 1)", "it is the squared modulus k²")


@entry_point
def breather_parameters(
    *,
    eigenvalue: Precise | None = None,
    a: Precise | None = None,
    frequency: Precise | None = None,
    period: Precise | None = None,
    m: ArrayLike = 0,
    digits: int | None = None,
) -> BreatherParameters:
    """Give one of the four numbers that name a breather, and get them all.

    On dn two eigenvalues share each frequency, and a `frequency` or `period` gives the larger.

    Args:
        eigenvalue: λ = iν.
        a: The modulation parameter, ν²/2.
        frequency: Its angular frequency in t.
        period: Its period in t.
        m: The parameter of a dn background; 0 is the plane wave.
        digits: With these, the results are python-flint numbers, and the arguments may have more
            digits too.

    Returns:
        The four, by name.

    Example:
        >>> print(f"{nl.breather_parameters(eigenvalue=0.8j).period:.4f}")
        5.2360
    """
    arguments = {"eigenvalue": eigenvalue, "a": a, "frequency": frequency, "period": period}
    given = [name for name, value in arguments.items() if value is not None]
    if len(given) != 1:
        raise ValueError(
            "give exactly one of eigenvalue, a, frequency and period, "
            f"got {' and '.join(given) or 'none'}"
        )
    if digits is not None:
        digits, name = checked_digits(digits, MAX_DIGITS, arguments, m), given[0]
        breather_parameters(**{name: rounded(arguments[name], name)}, m=rounded(m, "m"))  # checks
        return BreatherParameters(*precise_parameters(name, arguments[name], m, digits))
    m = elliptic_parameter(m)
    xp = namespace(arguments, m)
    if eigenvalue is not None:
        nu = imaginary_part(eigenvalue)
        a, frequency = nu**2 / 2, _frequency(nu, m, "eigenvalue")
    elif a is not None:
        a = positive_scalar(a, "a")
        nu = xp.sqrt(2 * a)
        frequency = _frequency(nu, m, "a")
    elif frequency is not None:
        frequency = positive_scalar(frequency, "frequency")
        frequency = require(
            frequency, frequency**2 < 4 * (1 - m), "frequency must be below 2√(1 − m)", _STABLE
        )
        nu = growth_parameter(frequency, m)
    else:
        period = positive_scalar(period, "period")
        period = require(
            period, period**2 * (1 - m) > np.pi**2, "period must exceed π/√(1 − m)", _STABLE
        )
        frequency = 2 * np.pi / period
        nu = growth_parameter(frequency, m)
    return BreatherParameters(
        1j * nu,
        nu**2 / 2 if a is None else a,
        frequency,
        2 * np.pi / frequency if period is None else cast(Array, period),
    )


def imaginary_part(eigenvalue: Any) -> Array:
    """The ν of a breather's eigenvalue iν."""
    eigenvalue = complex_scalar(eigenvalue, "eigenvalue")
    return require(
        eigenvalue,
        (eigenvalue.real == 0) & (eigenvalue.imag > 0),
        "eigenvalue must be purely imaginary and above the real axis to have a period in t",
        "write it like 0.8j",
    ).imag


def growth_parameter(frequency: Array, m: Array) -> Array:
    """The larger ν whose breather has this frequency."""
    xp = namespace(frequency, m)
    square = 1 - frequency**2 / 4
    return (xp.sqrt(square) + xp.sqrt(square - m)) / 2


def _frequency(nu: Array, m: Array, name: str) -> Array:
    total = nu + m / (4 * nu)
    total = require(
        total,
        total < 1,
        f"this {name} has no period in t: with ν = Im λ = √(2a), ν + m/4ν must be below 1",
        "on the plane wave choose ν < 1, that is a < 0.5",
    )
    return 2 * namespace(total).sqrt((1 - total) * (1 + total))


@entry_point
def cosine_wave(
    box: Box, coefficients: Precise, *, carrier: Precise = 0, digits: int | None = None
) -> Array:
    """(A₀ + 2ΣA_m cos mΩt)·e^{i·carrier·t} with Ω = 2π/period, and A₀ ≥ 0 set for a norm of 1.

    Args:
        box: The grid.
        coefficients: A₁, A₂, …, real or complex. Leading axes are an ensemble.
        carrier: A frequency. The wave is periodic only for a multiple of 2π/`box.width`.
        digits: Up to 32, for `solve(digits=)`. The coefficients and the carrier may then have more
            digits than a float.

    Returns:
        The field at `box.t`, shape (..., nt). With `digits`, an object array of `flint.acb`.

    Example:
        >>> wave = nl.cosine_wave(nl.Box((0, 1), 5, nt=32), [0.1])
        >>> print(f"{np.mean(abs(wave) ** 2):.6f}")
        1.000000
    """
    box, given = periodic_line(box, "cosine_wave"), (coefficients, carrier)
    if digits is not None:
        checked_digits(digits, DOUBLE_DOUBLE, box, given)
        coefficients, carrier = map(rounded, given, ("coefficients", "carrier"))
    carrier = real_scalar(carrier, "carrier")
    coefficients = complex_array(coefficients, "coefficients")
    xp = namespace(coefficients)
    coefficients = xp.atleast_1d(coefficients)
    count = coefficients.shape[-1]
    _require_harmonics_fit(count, box)
    sidebands = 2 * xp.sum(coefficients.real**2 + coefficients.imag**2, axis=-1)
    sidebands = require(
        sidebands,
        sidebands <= 1 + 4 * np.finfo(sidebands.dtype).eps,
        "coefficients are too large for a norm of 1: 2Σ|A_m|² must be at most 1",
        "scale them down",
    )
    if digits is not None:
        return precise_cosine_wave(exact_grid(box), *given)
    turns = (np.arange(box.nt) - box.nt // 2) * box.n_periods / box.nt
    if is_traced(box.t_centre) or box.t_centre != 0:
        turns = turns + box.t_centre / box.period
    angles = 2 * np.pi * np.arange(1, count + 1)[:, None] * turns
    harmonics = namespace(angles).cos(angles).astype(complex)
    mean = xp.sqrt(xp.maximum(1 - sidebands, 0)).astype(complex)
    envelope = mean[..., None] + 2 * matmul(coefficients, harmonics)
    phase = carrier * box.t
    return jax.device_put(envelope * namespace(phase).exp(1j * phase))


def _require_harmonics_fit(count: int, box: Box) -> None:
    nyquist_nt = 2 * count * box.n_periods
    advice = f"coefficients has {count} harmonics, which need nt > {nyquist_nt}, got nt={box.nt}"
    if nyquist_nt > box.nt:
        raise ValueError(f"{advice}; raise nt")
    if nyquist_nt == box.nt:
        warn(
            f"{advice}: the last is the grid's highest mode, so the norm is off", ResolutionWarning
        )
