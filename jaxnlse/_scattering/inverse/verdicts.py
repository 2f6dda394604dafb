"""What may be wrong with a field from the inverse transform, and what to do about it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..._space.resolution import Outset
from ..._space.space import FieldSpace
from ..._support.alerts import Alert
from ..._support.aliases import Array
from ..._support.checks import as_constant, namespace
from ..._support.warnings import PrecisionWarning, ResolutionWarning
from ..._tracing.compiling.compiled import compiled
from ..sampling import DECAYED, at_the_edges, cut_off, unresolved
from .acceleration import Found
from .iteration import Problem

# The errors that are tolerated in the field and in its spectrum, or so many times the precision.
_IN_THE_FIELD, _IN_THE_SPECTRUM, _ROUNDING = 1e-9, 1e-7, 1e4
# What goes round the box may be this share of the peak, or so many times what was at its edges.
_WRAPPED, _OVER_THE_EDGES = 1e-6, 10
# A tail beyond the box or the grid folds back in, which no forward transform can show. It causes an
# error of about this share of what is seen at the edges, or in the highest modes.
_FOLDED = 0.4
# So much of that is tolerated. A b that ends abruptly has a tail that no box holds, and the second.
_IN_A_TAIL, _IN_AN_ENDLESS_TAIL = 1e-6, 1e-4
# Each kind of tail shows a little as the other.
_AS_THE_OTHER = 0.05
# Beyond these, the cause is |b|, or a soliton's length.
_NEARLY_TOTAL, _TOO_LARGE, _FEWEST_LENGTHS = 0.99, 100, 25


class _Measures(NamedTuple):
    error: Array  # the field's, as a share of its peak
    miss: Array  # the error of its spectrum
    wrapped: Array  # the radiation that has gone round the box, as a share of the peak
    at_edges: Array  # the share that was there at x = 0
    is_total: Array  # some frequency is reflected almost wholly
    lowest: Array  # Im λ of an eigenvalue that is too near the axis for this box, or 0
    noise: Array  # what white noise may reach, as a share of the peak
    noise_in_modes: Array  # that noise, as a share of the strongest mode
    is_endless: Array


def alerts_of(problem: Problem, found: Found, x: Array, is_of_a_row: bool) -> list[Alert]:
    measures = as_constant(_measured(problem, found, x))
    floor = _ROUNDING * np.finfo(found.x.dtype).eps
    is_right = measures.error <= max(_IN_THE_FIELD, floor)
    is_right &= measures.miss <= max(_IN_THE_SPECTRUM, floor)
    facts = {name: getattr(measures, name) for name in ("error", "miss", "is_total", "lowest")}
    edges, modes = cut_off(found.x), unresolved(found.x)
    allowed = (_OVER_THE_EDGES * measures.at_edges).clip(max(_WRAPPED, floor), DECAYED)
    is_long, is_fine, edge, tail = (
        edges.raised,
        modes.raised,
        edges.facts["edge"],
        modes.facts["tail"],
    )
    has_wrapped = ~is_long & (measures.wrapped > allowed)
    if not is_of_a_row:
        xp = namespace(measures, edge)
        limit = xp.where(measures.is_endless, _IN_AN_ENDLESS_TAIL, _IN_A_TAIL).clip(floor) / _FOLDED
        is_long |= (edge > limit) & (edge > measures.noise + _AS_THE_OTHER * tail) & ~has_wrapped
        is_fine |= (tail > limit) & (tail > measures.noise_in_modes + _AS_THE_OTHER * edge)
    return [
        Alert(PrecisionWarning, _short, ~is_right, **facts),
        Alert(ResolutionWarning, _too_long, is_long, **edges.facts),
        Alert(ResolutionWarning, _wrapped, has_wrapped, share=measures.wrapped),
        Alert(ResolutionWarning, _too_coarse, is_fine, **modes.facts),
    ]


@compiled
def _measured(problem: Problem, found: Found, x: jax.Array) -> _Measures:
    wanted, reached, tiny = problem.wanted, found.notes.data, np.finfo(found.x.dtype).tiny
    largest, heights = abs(wanted.b).max(), wanted.eigenvalues.imag
    miss = abs(reached.b - wanted.b).max() / jnp.maximum(largest, 1 if len(heights) else tiny)
    misses = (
        abs(reached.eigenvalues - wanted.eigenvalues) / heights,
        abs(jnp.expm1(reached.log_b - wanted.log_b)),
    )
    miss = jnp.maximum(miss, jnp.where(found.notes.found, jnp.maximum(*misses), 1).max(initial=0))
    peak = jnp.maximum(abs(found.x).max(), tiny) * jnp.maximum(largest, 1)
    wrapped, at_edges = (height / peak for height in _wrapped_round(wanted.b, problem.width, x))
    lowest = heights.min(initial=jnp.inf)
    is_total = largest > (_TOO_LARGE if problem.defocusing else _NEARLY_TOTAL)
    lowest = jnp.where(lowest * problem.width < _FEWEST_LENGTHS, lowest, 0)
    error = found.error if problem.defocusing else jnp.maximum(found.error, _from_rounding(largest))
    space, modes = FieldSpace.of_row(found.x), jnp.fft.fft(found.x)
    noise = Outset.of(space, modes).noise_allowed()
    at_points = noise / jnp.maximum(space.size**0.5 * abs(found.x).max(), tiny)
    in_modes, is_endless = noise / jnp.maximum(abs(modes).max(), tiny), _ends(wanted.b)
    return _Measures(
        error, miss, wrapped, at_edges, is_total, lowest, at_points, in_modes, is_endless
    )


def _ends(b: jax.Array) -> jax.Array:
    """Whether it falls to nothing from one value to the next, and stays there to the grid's end."""
    sizes = jnp.stack([abs(b), abs(b)[::-1]]) / abs(b).max()
    first = (sizes > 1e-15).argmax(axis=1)
    return ((first > 0) & (sizes[np.arange(2), first] > 1e-11)).any()


def _from_rounding(largest: jax.Array) -> jax.Array:
    """The error in |a| = √(1 − |b|²) that rounding b causes, which no forward transform shows."""
    eps = np.finfo(largest.dtype).eps
    return eps / jnp.sqrt(jnp.maximum(1 - largest**2, eps))


def _wrapped_round(b: jax.Array, width: Array, x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """In the linear limit, the height of what has crossed an edge by x, and of what began there.

    Each frequency moves by −2λx. On a ring, t says so but for whole widths.
    """
    nt = len(b)
    lam, t = np.pi * jnp.fft.fftfreq(nt, width / nt), jnp.arange(nt) * width / nt
    b, turn = jnp.fft.ifftshift(b), jnp.exp(2j * lam**2 * x)
    first = jnp.fft.ifft(b / turn)
    expected = jnp.fft.ifft(turn * jnp.fft.fft(t * first) - 2 * lam * x * b)
    crossed = abs(expected - t * jnp.fft.ifft(b)).max() / width
    return crossed * nt / width, at_the_edges(first) * nt / width


def _short(member: str, error: float, miss: float, is_total: bool, lowest: float) -> str:
    if lowest:
        cause = (
            f"The eigenvalue with Im λ = {lowest:.2g} is so near the axis that its soliton is "
            "longer than the box; widen the box"
        )
    elif is_total:
        cause = (
            "Some frequencies are reflected almost wholly, as when |b| is near 1, and b then "
            "hardly fixes the pulse; weaken the radiation"
        )
    else:
        cause = (
            "The pulse may be longer than the box or finer than the grid, a soliton may lie "
            "outside, or two eigenvalues nearly coincide; widen the box or raise nt"
        )
    worst = np.maximum(error, miss)
    size = f"an error of about {worst:.1e}" if worst < 1 else "an error of 1 or more, or NaN"
    return f"the inverse transform{member} falls short: the forward one shows {size}. {cause}"


def _too_long(member: str, edge: float) -> str:
    return (
        f"the pulse{member} is longer than the box: at the edges it is {edge:.1e} of its peak, and "
        "has an error of about that size. Widen the box, which samples b more finely"
    )


def _wrapped(member: str, share: float) -> str:
    return (
        f"by this x, radiation{member} has left the box and wrapped around, with an error of about "
        f"{min(share, 1):.1e} of the peak; widen the box"
    )


def _too_coarse(member: str, tail: float, nt: int) -> str:
    return (
        f"the grid does not resolve the pulse{member}: its highest modes are {tail:.1e} of the "
        f"strongest; raise nt from {nt}"
    )
