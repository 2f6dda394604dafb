"""The least energy at fixed numbers of particles, by Polak and Ribière's conjugate gradients.

It needs only the energy's gradient, Hψ. The linear part of that is carried along with the field, so
an iteration costs two FFT pairs: one to precondition, and one for the new direction.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .._support.aliases import Real
from .._tracing.loops import worst_of_batch
from .._tracing.quotient import ratio
from .magnetization import offsets_in
from .preconditioner import Landscape, Preconditioner
from .problem import Problem

# A step moves no group by more than this share of its size.
_LONGEST = 0.2
# It is taken again, shorter, if the slope at its end is uphill by this share of that at its start.
_OVERSHOOT, _MOST_RETRIES = 0.5, 8
# The iterations after which the linear part is found anew, before its rounding can add up.
_BETWEEN_RENEWALS = 100
# So is the preconditioner. Above this residual, that is also done whenever it has fallen 30 times.
_FAR = 1e-2


class _Point(NamedTuple):
    psi: jax.Array
    linear: jax.Array
    nonlinear: jax.Array
    mu: jax.Array
    gradient: jax.Array  # Hψ − μψ

    @classmethod
    def at(cls, problem: Problem, psi: jax.Array, linear: jax.Array) -> "_Point":
        nonlinear = problem.nonlinear(psi)
        mu = _along(problem, psi, linear + nonlinear)
        gradient = problem.unfrozen(linear + nonlinear - problem.times(mu, psi))
        return cls(psi, linear, nonlinear, mu, gradient)


class _Descent(NamedTuple):
    point: _Point
    direction: jax.Array
    earlier_gradient: jax.Array
    steepness: jax.Array  # that gradient's product with its preconditioned self
    error: jax.Array  # the residual, times the rate
    iterations: jax.Array


def descended(
    landscape: Landscape, problem: Problem, psi: jax.Array, tolerance: Real, most: Real
) -> tuple[jax.Array, jax.Array]:
    """The field at the bottom, and the iterations that it took."""

    def stretch(carry: tuple[_Descent, jax.Array]) -> tuple[_Descent, jax.Array]:
        descent, before = carry
        psi, first = problem.normalised(descent.point.psi), descent.iterations
        point = _Point.at(problem, psi, problem.linear(psi))
        _, residual, rate = problem.balance_of(*point[:3])
        is_at_rounding = (residual < problem.rounding(rate)) & (residual > before / 2)
        last = jnp.where(is_at_rounding, first, jnp.minimum(first + _BETWEEN_RENEWALS, most))
        aim = problem.aim(tolerance, rate) * rate
        inverse = Preconditioner.for_descent(problem, landscape, *point[:3])
        aim = jnp.where(residual > _FAR, jnp.maximum(aim, residual * rate / 30), aim)
        descent = lax.while_loop(
            lambda state: (state.error > aim) & (state.iterations < last),
            lambda state: _iterated(problem, inverse, state),
            descent._replace(point=point, error=residual * rate),
        )
        return descent, jnp.where(descent.iterations > first, residual, 0)

    zero, number = jnp.zeros_like(psi), jnp.zeros((), psi.real.dtype)
    point = _Point(psi, zero, zero, jnp.zeros_like(problem.inner_by_mu(psi, psi)), zero)
    start = _Descent(point, zero, zero, number, number, jnp.array(0)), number + jnp.inf
    descent, _ = lax.while_loop(lambda carry: carry[1] > 0, stretch, start)
    return descent.point.psi, descent.iterations


def _along(problem: Problem, psi: jax.Array, field: jax.Array) -> jax.Array:
    """The numbers that, `times` ψ, give the part of that field which would break a constraint."""
    if problem.magnetization is not None:
        return problem.mu_of(psi, field)
    return problem.inner(psi, field) / (problem.value / problem.cell)


def _iterated(problem: Problem, inverse: Preconditioner, descent: _Descent) -> _Descent:
    point, norms = descent.point, problem.value / problem.cell
    psi, gradient = point.psi, point.gradient
    steepest = inverse(problem.space, gradient)
    steepness = problem.inner(gradient, steepest).sum()
    memory = ratio(
        steepness - problem.inner(descent.earlier_gradient, steepest).sum(), descent.steepness
    )
    uphill = problem.inner(gradient, descent.direction).sum()
    memory = jnp.where((memory > 0) & (memory * uphill < steepness), memory, 0)
    remembered = problem.times(jnp.full(problem.count, memory), descent.direction)
    direction = remembered - problem.unfrozen(steepest)
    direction -= problem.times(_along(problem, psi, direction), psi)
    point = _stepped(problem, point, direction, memory * uphill - steepness)
    error = jnp.sqrt((problem.inner(point.gradient, point.gradient) / norms).max())
    return _Descent(point, direction, gradient, steepness, error, descent.iterations + 1)


def _stepped(problem: Problem, point: _Point, direction: jax.Array, slope: jax.Array) -> _Point:
    """To the bottom of the energy's parabola along a great circle, if it has one."""
    linear = problem.linear(direction)
    nonlinear = jax.jvp(problem.nonlinear, (point.psi,), (direction,))[1]
    squares, norms = problem.inner_by_mu(direction, direction), problem.value / problem.cell
    curvature = (problem.inner_by_mu(direction, linear + nonlinear) - point.mu * squares).sum()
    reach = (squares / norms).max()
    if problem.magnetization is not None:  # near a limit, faint components set how fast it curves
        by_mu = problem.inner_by_mu(point.psi, point.psi)
        weights = offsets_in(by_mu) ** 2
        reach = jnp.maximum(reach, ratio((weights * squares).sum(), (weights * by_mu).sum()) / 16)
    longest = ratio(_LONGEST, jnp.sqrt(reach))

    def moved(step: jax.Array) -> _Point:
        if problem.magnetization is None:
            cosine = lax.rsqrt(1 + step**2 * squares / norms)
        else:
            cosine = problem.scales(point.psi + step * direction)
        pairs = (point.psi, direction), (point.linear, linear)
        ends = (problem.times(cosine, a) + problem.times(step * cosine, b) for a, b in pairs)
        return _Point.at(problem, *ends)

    def attempt(step: jax.Array, count: Any) -> tuple[jax.Array, _Point, jax.Array, jax.Array]:
        end = moved(step)
        return step, end, problem.inner(end.gradient, direction).sum(), count + 1

    def overshoots(tried: Any) -> jax.Array:
        return (tried[2] > -_OVERSHOOT * slope) & (tried[3] <= _MOST_RETRIES)

    def shortened(tried: Any) -> Any:
        share = jnp.maximum(slope / (slope - tried[2]), 0.2)
        return attempt(tried[0] * jnp.where(overshoots(tried), share, 1), tried[3])

    step = jnp.where(curvature * longest > -slope, ratio(-slope, curvature), longest)
    first = attempt(step, jnp.array(0))
    return lax.while_loop(lambda tried: worst_of_batch(overshoots(tried)), shortened, first)[1]
