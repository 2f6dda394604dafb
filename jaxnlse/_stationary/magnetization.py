"""Holding Σ m_j·N_j beside Σ N_j. All that this takes is a few numbers for each component.

The normals of those two constraints are ψ and m·ψ. Where one component has all the particles they
are parallel, and the energy has a corner or an end in M. The second multiplier, λ, is then 0.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.coupled import Coupled, Stated
from .._support.alerts import Alert, announce
from .._support.aliases import Array
from .._support.checks import real_scalar, require, spoiled_if
from .._support.numerics.elementary import absolute, phasor, power
from .._support.warnings import ConvergenceWarning, Origin
from .._tracing.promotion import entry_point

# A magnetization within so many roundings of a component's own is taken as that.
_ROUNDINGS = 64
_MOST_STEPS = 100


def spins(count: int) -> np.ndarray:
    """The m of each component."""
    return (count - 1) / 2 - np.arange(count)


def magnetization_argument(value: Any, equation: Stated, particles: Array) -> Array:
    count = len(equation.equations) if isinstance(equation, Coupled) else 1
    if count < 2:
        raise ValueError("magnetization needs a Coupled of two or more components; leave it out")
    if particles.ndim:
        raise ValueError(
            f"with magnetization, particles must be one number for all the components, got shape "
            f"{particles.shape}; pass their sum, or leave magnetization out"
        )
    value = real_scalar(value, "magnetization", "for several states, use jax.vmap")
    most = spins(count)[0]
    rule = f"magnetization must be at most {most:g} times particles in size"
    way_out = f"it is Σ m_j·N_j, with m from {most:g} down to {-most:g}"
    return require(value, abs(value) <= most * particles * (1 + _margin(value) / 2), rule, way_out)


def tilts(norms: jax.Array, mean: Array) -> jax.Array:
    """Factors exp(b·m/2) for components with those norms that give that mean m, if any do."""
    offsets = spins(len(norms)) - mean
    is_level = absolute(offsets) <= _margin(norms) * absolute(mean)
    is_above, is_below = (~is_level & (sign * offsets > 0) & (norms > 0) for sign in (1, -1))
    has_both = is_above.any() & is_below.any()
    # With nothing to weigh against them, the components on one side must be empty.
    is_kept = has_both | is_level | ~(is_level & (norms > 0)).any()
    slope = _slope(*lax.stop_gradient((norms, offsets)), is_above, is_below)

    def factors(slope: jax.Array) -> jax.Array:
        exponents = slope * offsets
        top = lax.stop_gradient(jnp.where(norms > 0, exponents, -jnp.inf).max())
        return jnp.exp(jnp.minimum(exponents - top, 1) / 2)

    for _ in range(2):  # Newton's steps from the root give it its derivatives
        weights = norms * factors(slope) ** 2 * offsets
        slope -= has_both * weights.sum() / jnp.where(has_both, (weights * offsets).sum(), 1)
    return jnp.where(is_kept, factors(slope), 0)


def multipliers(norms: jax.Array, products: jax.Array) -> jax.Array:
    """The μ + λ·m_j for which ψ_j times that is nearest a field, given their inner products."""
    offsets = offsets_in(norms)
    spread = (offsets**2 * norms).sum()
    slope = (spread > 0) * (offsets * products).sum() / jnp.where(spread > 0, spread, 1)
    return products.sum() / norms.sum() + slope * offsets


def offsets_in(norms: jax.Array) -> jax.Array:
    """Each m less the mean, with no loss of digits where one component has nearly all."""
    m = spins(len(norms))
    return (np.subtract.outer(m, m) * norms[None]).sum(axis=1) / norms.sum()


def turns_toward(overlaps: jax.Array, is_clear: Array) -> jax.Array:
    """The phasors exp(i·(α + β·m)) that make the two largest of those that are clear real."""
    first, second = jnp.argsort(-power(overlaps) * is_clear)[:2]
    angles, m = jnp.angle(jnp.where(is_clear, overlaps, 1)), jnp.asarray(spins(len(overlaps)))
    slope = is_clear[second] * (angles[second] - angles[first]) / (m[second] - m[first])
    return phasor(-angles[first] - slope * (m - m[first]))


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def doubted_if(number: jax.Array, is_at_a_corner: jax.Array, origin: Origin | None) -> jax.Array:
    """`number`. At a corner its derivative comes with a warning, or with no origin is NaN."""
    return number


@doubted_if.defjvp
@entry_point
def _doubted_jvp(origin: Origin | None, primals: Any, tangents: Any) -> tuple[Any, Any]:
    if origin is None:
        return primals[0], spoiled_if(tangents[0], primals[1])
    alert = Alert(ConvergenceWarning, _at_a_corner, primals[1])
    return primals[0], announce(tangents[0], [alert], origin)


def _at_a_corner(member: str) -> str:
    return (
        f"the state{member} has no derivative in magnetization/particles, as one component has all "
        "the particles; move magnetization a little to the side that you mean"
    )


def _slope(
    norms: jax.Array, offsets: jax.Array, is_above: jax.Array, is_below: jax.Array
) -> jax.Array:
    """That b. The logarithm of one side's moment over the other's rises at least as fast as b."""
    logs = jnp.log(norms * abs(offsets))

    def side(slope: jax.Array, is_in: jax.Array) -> jax.Array:
        exponents = jnp.where(is_in, logs + slope * offsets, -jnp.inf)
        weights = jnp.exp(exponents - exponents.max())
        total = weights.sum()
        return jnp.stack([exponents.max() + jnp.log(total), (weights * offsets).sum() / total])

    def step(carry: Any) -> Any:
        slope, low, high, _, count = carry
        excess, rise = side(slope, is_above) - side(slope, is_below)
        low = jnp.maximum(low, slope - jnp.maximum(excess, 0))
        high = jnp.minimum(high, slope - jnp.minimum(excess, 0))
        ahead = slope - excess / rise
        is_inside = (low <= ahead) & (ahead <= high) & (count % 4 < 3)
        return jnp.where(is_inside, ahead, (low + high) / 2), low, high, abs(excess), count + 1

    zero = jnp.zeros((), norms.dtype)
    excess = jnp.where(is_above.any() & is_below.any(), zero + 1, zero)
    start = zero, zero - jnp.inf, zero + jnp.inf, excess, jnp.array(0)
    return lax.while_loop(lambda carry: (carry[3] > 1e-5) & (carry[4] < _MOST_STEPS), step, start)[
        0
    ]


def _margin(like: Array) -> float:
    return _ROUNDINGS * float(jnp.finfo(jnp.result_type(like)).eps)
