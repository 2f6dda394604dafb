"""Noticing that rounding has spoiled a result, by computing some of it again a little off."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._support.checks import is_traced, require
from .._support.warnings import PrecisionWarning, warn
from .field import at_points, prepare
from .problem import Problem
from .seeds import Elliptic

_MOST_POINTS = 256
# Relative to the problem's height.
_THRESHOLDS = {"complex128": 1e-8, "complex64": 1e-3}
# Under a transformation the check needs a call back to Python, which low orders are spared.
_HIGHEST_ORDER_UNCHECKED_IN_TRACE = 8


def checked(problem: Problem, psi: jax.Array, x: Any, t: Any) -> jax.Array:
    """`psi`, the field at `x` and `t`, which broadcast to its shape, after any warning."""
    psi = require(
        psi,
        jnp.isfinite(psi) if is_traced(psi) else np.isfinite(psi),
        "the solution must fit in floating point, but it overflowed",
        "lower the multiplicities or the eigenvalues, or keep x and t nearer the shifts",
    )
    periodic = isinstance(problem.seed, Elliptic)
    if not psi.size or (problem.order == 1 and not periodic):
        return psi
    report = functools.partial(_report, periodic=periodic)
    if not is_traced(psi):
        report(*_estimate(problem, np.asarray(psi), np.asarray(x), np.asarray(t), np))
    elif problem.order > _HIGHEST_ORDER_UNCHECKED_IN_TRACE:
        jax.debug.callback(report, *_estimate(*jax.lax.stop_gradient((problem, psi, x, t)), jnp))
    return psi


def _estimate(problem: Problem, psi: Any, x: Any, t: Any, xp: Any) -> tuple[Any, Any]:
    """The error, and how much is tolerated."""
    index = np.unravel_index(_sample(psi.size), psi.shape or (1,))
    psi, x, t = (xp.broadcast_to(array, psi.shape or (1,)) for array in (psi, x, t))
    if psi.size > _MOST_POINTS:  # errors are largest where the waves meet
        crest = xp.unravel_index(xp.argmax(psi.real**2 + psi.imag**2), psi.shape)
        index = tuple(xp.append(axis[1:], at) for axis, at in zip(index, crest, strict=True))
    generator, ulp = np.random.default_rng(0), float(np.finfo(psi.dtype).eps)

    def nudged(leaf: Any) -> Any:
        signs = generator.choice([-1, 1], np.shape(leaf)) if np.ndim(leaf) else -1  # keeps m < 1
        return leaf * (1 + ulp * signs)

    again = at_points(prepare(jax.tree.map(nudged, problem)), nudged(x[index]), nudged(t[index]))
    error = xp.max(xp.abs(xp.asarray(again) - psi[index]))
    return error, _THRESHOLDS[psi.dtype.name] * problem.height


def _sample(count: int) -> np.ndarray:
    if count <= _MOST_POINTS:
        return np.arange(count)
    strata = np.arange(_MOST_POINTS) + np.random.default_rng(0).random(_MOST_POINTS)
    return (strata * (count / _MOST_POINTS)).astype(int)


def _report(error: Any, tolerated: Any, *, periodic: bool) -> None:
    if error <= tolerated:
        return
    way_out = "use fewer eigenvalues, or ones further apart"
    if np.asarray(error).dtype == np.float32:
        way_out = "turn on jax_enable_x64"
    elif not periodic:
        way_out = "pass digits=80, or more, to darboux or darboux_at"
    warn(
        f"rounding has spoiled this solution: its estimated error is {float(error):.1e}; {way_out}",
        PrecisionWarning,
    )
