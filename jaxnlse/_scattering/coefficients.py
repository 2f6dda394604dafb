"""a, b and the Floquet discriminant, from the transfer matrix across the box."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._space.resolution import tail_and_peak
from .._space.space import FieldSpace
from .._support.alerts import Alert
from .._support.aliases import Array
from .._support.checks import as_constant, namespace
from .._support.numerics.elementary import absolute, power
from .._support.precision import widest_complex
from .._support.warnings import PrecisionWarning
from .._tracing.compiling.compiled import compiled
from .._tracing.loops import ready_for_loop, worst_of_batch
from .norming import exp_if_it_fits, norming, tolerated_mismatch
from .row import Row, Transfer

# Off the real axis, b magnifies the field at one edge. Up to this gain, that does no harm.
_HARMLESS_GAIN = 10
# Beyond this gain, rounding would keep any cells from agreeing on b.
_MOST_GAIN_FOR_RTOL = 1e10


class Coefficients(NamedTuple):
    a: jax.Array
    b: jax.Array
    doubt: jax.Array  # b's relative error where that is too large, and otherwise 0


@compiled(static=["may_be_bound"])
def coefficients(row: Row, eigenvalues: jax.Array, may_be_bound: bool) -> Coefficients:
    """For flat eigenvalues. Unless one `may_be_bound`, no norming constant is looked for."""
    heights, centre = lax.stop_gradient((eigenvalues.imag, _centre(row)))
    log_gain = 2 * heights * jnp.where(heights > 0, row.width - centre, -centre)
    weight = jnp.exp(jnp.clip(2 * heights * (row.width - centre), -50, np.log(_MOST_GAIN_FOR_RTOL)))
    weight = lax.stop_gradient(weight)
    upper, a = row.from_columns(_read_column, eigenvalues, weight, each=2).T
    factor, fits = exp_if_it_fits(-2j * eigenvalues * (row.first_t + row.width))
    upper = upper / weight
    b = upper * factor

    is_off_axis = log_gain > np.log(_HARMLESS_GAIN)
    error = jnp.where(fits, _error(*lax.stop_gradient((row, heights, log_gain, a, upper))), jnp.inf)
    error = jnp.where(is_off_axis | ~fits, error, 0)
    if may_be_bound:
        above = is_off_axis & (heights > 0)

        def bound() -> tuple[jax.Array, jax.Array]:
            found = norming(row, jnp.where(above, eigenvalues, 1j / row.width))
            is_better = (
                above & (found.mismatch < tolerated_mismatch(row)) & ~(error < found.mismatch)
            )
            return jnp.where(is_better, found.b, b), jnp.where(is_better, found.mismatch, error)

        is_needed = worst_of_batch(above.any().astype(int)) > 0
        b, error = lax.cond(is_needed, bound, lambda: ready_for_loop((b, error), row, eigenvalues))
    doubt = jnp.where(error <= tolerated_mismatch(row), 0, jnp.fmin(error, jnp.inf))
    return Coefficients(a, jnp.where(doubt < 1, b, jnp.nan), lax.stop_gradient(doubt))


@compiled
def discriminant(row: Row, eigenvalues: jax.Array) -> jax.Array:
    return row.from_columns(_read_half_trace, eigenvalues, each=1)[:, 0]


def _read_column(transfer: Transfer, eigenvalues: jax.Array, weight: jax.Array) -> jax.Array:
    """The weight gives b's entry the size that it has for a pulse about t = 0."""
    upper, lower = transfer.columns(eigenvalues, (1,))[..., 0].T
    return jnp.stack([upper * weight, lower], axis=1)


def _read_half_trace(transfer: Transfer, eigenvalues: jax.Array) -> jax.Array:
    matrices = transfer.columns(eigenvalues, (0, 1))
    half_trace = (matrices[:, 0, 0] + matrices[:, 1, 1]) / 2
    return (half_trace * jnp.exp(-1j * eigenvalues * transfer.width))[:, None]


def _centre(row: Row) -> jax.Array:
    """The pulse's distance from the left edge."""
    size = absolute(row.psi)
    weights = power(size / jnp.maximum(size.max(), jnp.finfo(size.dtype).tiny))
    places = (jnp.arange(len(size)) + 0.5) / len(size)
    return row.width * ((weights * places).sum() + 1e-9) / (weights.sum() + 2e-9)


def _error(
    row: Row, heights: jax.Array, log_gain: jax.Array, a: jax.Array, upper: jax.Array
) -> jax.Array:
    """What the field's tail beyond the edge, its ringing and its rounding may add to b.

    It is a share of b, or of the size that b has for a pulse of order 1 at this one's place.
    """
    size, eps = absolute(row.psi), np.finfo(widest_complex()).eps
    rim, rate = max(2, len(size) // 32), 2 * abs(heights)
    ends = jnp.stack([size[:2], size[-2:], size[rim - 2 : rim], size[-rim:][:2]]).max(axis=1)
    edge, within = jnp.where(heights > 0, ends[1::2, None], ends[::2, None])
    decay = jnp.log(within / edge) * len(size) / (rim * row.width)
    space = FieldSpace.of_row(row.psi)
    noise = 4 * tail_and_peak(space, space.fft(row.psi))[0] / len(size) + 2 * eps * size.max()
    # Each is an integral outward. The tail's is the shorter, the more its decay outruns the gain.
    slowest = jnp.maximum(rate / 4, 1 / row.width)
    added = 2 * edge / jnp.fmax(decay - rate, 2 * slowest) + noise / slowest
    # Above the axis the tail acts on the solution a·e^{−iλt}, which is never known to be 0.
    above = added * (abs(a) + 1e5 * eps) / jnp.maximum(abs(upper), jnp.exp(-log_gain))
    grown = abs(upper) * jnp.exp(2 * heights * row.width + log_gain)
    below = added * jnp.exp(log_gain) / jnp.maximum(grown, 1)
    return jnp.where(size.max() > 0, jnp.where(heights > 0, above, below), 0)


def doubt_alert(doubt: Array, eigenvalues: Array) -> Alert:
    xp = namespace(doubt, eigenvalues)
    doubt, eigenvalues = as_constant((doubt, eigenvalues))
    first, count = xp.argmax(xp.append(doubt > 0, True)), (doubt > 0).sum()
    value, error = xp.append(eigenvalues, 0j)[first], xp.append(doubt, 0.0)[first]
    return Alert(PrecisionWarning, _write, count > 0, value=value, error=error, count=count)


def _write(member: str, value: complex, error: float, count: int) -> str:
    others = f" (and {count - 1} more)" if count > 1 else ""
    state = f"may err by {error:.0e} of its size" if error < 1 else "has no digit left, and is NaN"
    also = "a is unharmed" if value.imag > 0 else "Below the axis, a has no meaning either"
    return (
        f"b at λ = {value:.6g}{others}{member} {state}: off the real axis it magnifies the "
        f"field at the box's edge by e^(2·Im λ·distance), except at an eigenvalue. {also}. For "
        "norming constants use find_solitons, or pass eigenvalues with all their digits"
    )
