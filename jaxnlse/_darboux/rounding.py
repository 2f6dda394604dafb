"""Noticing that rounding has spoiled a result, by computing some of it again a little off."""

from typing import Any

import jax
import numpy as np

from .._support.alerts import Alert, announce
from .._support.aliases import Array, Flag
from .._support.checks import as_constant, failing_as_nan, namespace, one_operation, require
from .._support.numerics.elementary import power
from .._support.warnings import PrecisionWarning
from .._tracing.state import is_traced
from .backends import Backend
from .problem import Problem
from .seeds import Elliptic

_MOST_POINTS, _BLOCK = 256, 2**14
# For the change at those points, relative to the problem's height.
_THRESHOLDS = {"complex128": 1e-8, "complex64": 1e-3}
# Errors are random and only some points are tried, so the worst can be several times their change.
_MARGIN = 10


def checked(problem: Problem, psi: jax.Array, x: Any, t: Any, backend: Backend) -> jax.Array:
    """`psi`, the field at `x` and `t`, which broadcast to its shape, after any warning."""
    psi = require(
        psi,
        _is_finite(psi),
        "the solution must fit in floating point, but it overflowed",
        "lower the multiplicities or the eigenvalues, or keep x and t nearer the shifts",
    )
    if not psi.size or not _is_checked(problem):
        return psi
    change = _change_when_nudged(problem, *as_constant((psi, x, t)), backend)
    spoiled = _is_too_much(change, problem, _THRESHOLDS[psi.dtype.name])
    periodic = isinstance(problem.seed, Elliptic)
    facts = {"error": _MARGIN * change, "single": psi.dtype == np.complex64, "periodic": periodic}
    return announce(psi, [Alert(PrecisionWarning, _write, spoiled, **facts)])


def _is_finite(psi: Array) -> Flag:
    """A concrete field is first tried as real numbers, which is several times as fast."""
    if not is_traced(psi) and np.isfinite(np.ravel(psi).view(np.finfo(psi.dtype).dtype)).all():
        return True
    return namespace(psi).isfinite(psi)


@one_operation
def _is_too_much(change: Array, problem: Problem, threshold: float) -> Array:
    return ~(change <= threshold * problem.height)


def _is_checked(problem: Problem) -> bool:
    return not failing_as_nan.value and (problem.order > 1 or isinstance(problem.seed, Elliptic))


def make_check_ready(problem: Problem, points: int, backend: Backend) -> None:
    """Begin to compile the program that `checked` will need for that many points."""
    if _is_checked(problem):
        backend.make_ready(problem, min(points, _MOST_POINTS))


def _change_when_nudged(
    problem: Problem, psi: Array, x: Array, t: Array, backend: Backend
) -> Array:
    xp = namespace(psi)
    psi, x, t = (xp.broadcast_to(array, psi.shape or (1,)) for array in (psi, x, t))
    index = _sample(psi)
    generator, ulp = np.random.default_rng(0), float(np.finfo(psi.dtype).eps)

    def nudged(leaf: Any) -> Any:
        signs = generator.choice([-1, 1], np.shape(leaf)) if np.ndim(leaf) else -1  # keeps m < 1
        return leaf * (1 + ulp * signs)

    again = backend.values_at_points(
        jax.tree.map(nudged, problem), nudged(x[index]), nudged(t[index])
    )
    return xp.max(xp.abs(xp.asarray(again) - psi[index]))


def _sample(psi: Array) -> tuple[Array, ...]:
    """Half the points are spread evenly. The rest crowd about the crest, where errors peak."""
    if psi.size <= _MOST_POINTS:
        return np.unravel_index(np.arange(psi.size), psi.shape)
    xp, generator, half = namespace(psi), np.random.default_rng(0), _MOST_POINTS // 2
    strata = (np.arange(half) + generator.random(half)) * (psi.size / half)
    spread = np.unravel_index(strata.astype(int), psi.shape)
    crest = xp.unravel_index(_crest(psi.ravel()), psi.shape)
    # Every scale gets its share, from the crest itself up to a tenth of the grid.
    reach = np.linspace(0, 1, half)
    index = []
    for even, at, length in zip(spread, crest, psi.shape, strict=True):
        offsets = np.rint(((1 + length / 10) ** reach - 1) * generator.normal(size=half))
        index.append(xp.concatenate([even, xp.clip(at + offsets.astype(int), 0, length - 1)]))
    return tuple(index)


def _crest(psi: Array) -> Array | np.integer:
    if is_traced(psi):
        return power(psi).argmax()
    # In blocks that stay in the cache. All at once, this would take as long as the kernel.
    firsts = range(0, len(psi), _BLOCK)
    first = firsts[np.argmax([np.abs(psi[start : start + _BLOCK]).max() for start in firsts])]
    return first + np.abs(psi[first : first + _BLOCK]).argmax()


def _write(member: str, error: float, single: bool, periodic: bool) -> str:
    way_out = "pass digits=80, or more, to darboux or darboux_at"
    if single:
        way_out = "turn on jax_enable_x64"
    elif periodic:
        way_out = "use fewer eigenvalues, or ones further apart"
    return (
        f"rounding has spoiled this solution{member}: its estimated error is {error:.1e}; {way_out}"
    )
