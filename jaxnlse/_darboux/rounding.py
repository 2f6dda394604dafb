"""Noticing that rounding has spoiled a result, by computing some of it again a little off."""

from typing import Any

import jax
import numpy as np

from .._support.alerts import Alert, announce
from .._support.checks import Numeric, as_constant, failing_as_nan, namespace, require
from .._support.elementary import power
from .._support.warnings import PrecisionWarning
from .field import at_points, prepare
from .problem import Problem
from .seeds import Elliptic

_MOST_POINTS = 256
# For the change at those points, relative to the problem's height.
_THRESHOLDS = {"complex128": 1e-8, "complex64": 1e-3}
# Errors are random and only some points are tried, so the worst can be several times their change.
_MARGIN = 10


def checked(problem: Problem, psi: jax.Array, x: Any, t: Any) -> jax.Array:
    """`psi`, the field at `x` and `t`, which broadcast to its shape, after any warning."""
    psi = require(
        psi,
        namespace(psi).isfinite(psi),
        "the solution must fit in floating point, but it overflowed",
        "lower the multiplicities or the eigenvalues, or keep x and t nearer the shifts",
    )
    periodic = isinstance(problem.seed, Elliptic)
    if failing_as_nan.value or not psi.size or (problem.order == 1 and not periodic):
        return psi
    problem, *field = as_constant((problem, psi, x, t))
    change = _change_when_nudged(problem, *field)
    spoiled = ~(change <= _THRESHOLDS[psi.dtype.name] * problem.height)
    facts = {"error": _MARGIN * change, "single": psi.dtype == np.complex64, "periodic": periodic}
    return announce(psi, [Alert(PrecisionWarning, _write, spoiled, **facts)])


def _change_when_nudged(problem: Problem, psi: Numeric, x: Numeric, t: Numeric) -> Numeric:
    xp = namespace(psi)
    psi, x, t = (xp.broadcast_to(array, psi.shape or (1,)) for array in (psi, x, t))
    index = _sample(psi)
    generator, ulp = np.random.default_rng(0), float(np.finfo(psi.dtype).eps)

    def nudged(leaf: Any) -> Any:
        signs = generator.choice([-1, 1], np.shape(leaf)) if np.ndim(leaf) else -1  # keeps m < 1
        return leaf * (1 + ulp * signs)

    again = at_points(prepare(jax.tree.map(nudged, problem)), nudged(x[index]), nudged(t[index]))
    return xp.max(xp.abs(xp.asarray(again) - psi[index]))


def _sample(psi: Numeric) -> tuple[Numeric, ...]:
    """Half the points are spread evenly. The rest crowd about the crest, where errors peak."""
    if psi.size <= _MOST_POINTS:
        return np.unravel_index(np.arange(psi.size), psi.shape)
    xp, generator, half = namespace(psi), np.random.default_rng(0), _MOST_POINTS // 2
    strata = (np.arange(half) + generator.random(half)) * (psi.size / half)
    spread = np.unravel_index(strata.astype(int), psi.shape)
    crest = xp.unravel_index(xp.argmax(power(psi)), psi.shape)
    # Every scale gets its share, from the crest itself up to a tenth of the grid.
    reach = np.linspace(0, 1, half)
    index = []
    for even, at, length in zip(spread, crest, psi.shape, strict=True):
        offsets = np.rint(((1 + length / 10) ** reach - 1) * generator.normal(size=half))
        index.append(xp.concatenate([even, xp.clip(at + offsets.astype(int), 0, length - 1)]))
    return tuple(index)


def _write(member: str, error: float, single: bool, periodic: bool) -> str:
    way_out = "pass digits=80, or more, to darboux or darboux_at"
    if single:
        way_out = "turn on jax_enable_x64"
    elif periodic:
        way_out = "use fewer eigenvalues, or ones further apart"
    return (
        f"rounding has spoiled this solution{member}: its estimated error is {error:.1e}; {way_out}"
    )
