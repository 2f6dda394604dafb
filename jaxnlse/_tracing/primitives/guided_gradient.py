"""A gradient in a few numbers, which costs no more than those numbers need.

A rule for reverse mode sees only its own operands, so it must be right for every change of them. A
few numbers can make only a few changes. So one change of them all, the *guide*, first goes forward
through the function's linear program. Each custom derivative makes its choices for that, and keeps
them going back. The gradient is then the transpose of a derivative that is right in forward mode.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import JaxprEqn, Primitive
from jax.interpreters import mlir

from ..jaxprs import evaluated, every_line, rewritten
from ..promotion import entry_point
from ..quotient import ratio
from .custom_derivative import Guide, derivative_p

# Among more numbers, what one of them needs would be lost in the guide.
_MOST_NUMBERS = 256
# From so many samples, a number's effect is seldom misjudged by more than a few times.
_SAMPLES = 4
# A number whose effect is below this share of the strongest in its array has less part in the
# guide, unless the function makes much of it. Such effects often need far shorter steps.
_FAINT = 0.01


def value_and_guided_gradient(
    function: Callable[[Any], jax.Array], point: Any, parts: Any = None
) -> tuple[Any, Any, Any]:
    """As `jax.value_and_grad(function)(point)`, for a pytree of real arrays; and then new `parts`.

    Those are like the point: the least part, up to 1, that each number has in the guide. The new
    ones are larger where this gradient shows that a number deserves more, and else the same.
    """
    leaves, tree = jax.tree.flatten(point)
    as_point = functools.partial(jax.tree.unflatten, tree)
    parts = jax.tree.map(jnp.zeros_like, point) if parts is None else parts
    value, pull = jax.vjp(lambda *moved: function(as_point(moved)), *leaves)
    one = jnp.ones_like(value)
    back = jax.make_jaxpr(pull)(one)
    is_few = sum(leaf.size for leaf in leaves) <= _MOST_NUMBERS
    if is_few and Guide.WANTED in _guides(back):
        back = rewritten(back, _guided)
        if (forward := _transposed(back, one, leaves)) is not None:
            effects, least = _effects(back, one), jax.tree.leaves(parts)
            guide = map(_guide, effects, least, range(len(leaves)))
            gradient = jax.vjp(forward, *guide)[1]([one])
            direct = evaluated(rewritten(back, functools.partial(_as_noise, size=0)), one)
            deserved = map(_deserved, effects, least, map(jnp.subtract, gradient, direct))
            return value, as_point(gradient), as_point(deserved)
    return value, as_point(evaluated(back, one)), parts


def _guides(closed: Any) -> Iterator[Guide]:
    lines = every_line(closed.jaxpr.eqns)
    return (line.params["call"].guide for line in lines if line.primitive is derivative_p)


def _guided(line: JaxprEqn) -> JaxprEqn:
    if line.primitive is not derivative_p or line.params["call"].guide is Guide.OF_NO_USE:
        return line
    return line.replace(
        params={"call": dataclasses.replace(line.params["call"], guide=Guide.GIVEN)}
    )


def _transposed(back: Any, one: jax.Array, leaves: list[jax.Array]) -> Callable[..., Any] | None:
    """The linear program, from the way back, as that of a `custom_vjp` cannot be run forward."""
    forward = jax.linear_transpose(functools.partial(evaluated, back), one)
    try:
        return functools.partial(evaluated, jax.make_jaxpr(forward)(leaves))
    except (AssertionError, NotImplementedError, TypeError, ValueError):
        return None  # a user's rule goes back by operations that are not linear, as a callback is


def _effects(back: Any, one: jax.Array) -> list[jax.Array]:
    """By what share a unit of each number changes the operands of the guided derivatives.

    It is the size of the gradient, if each of those gives noise in place of its cotangents.
    """
    sampled = jax.vmap(functools.partial(evaluated, back))
    nothing = jnp.zeros_like(one, shape=_SAMPLES)
    samples = evaluated(rewritten(jax.make_jaxpr(sampled)(nothing), _as_noise), nothing)
    return [jnp.sqrt(jnp.mean(sample**2, axis=0)) for sample in samples]


def _guide(effects: jax.Array, least: jax.Array, seed: int) -> jax.Array:
    """Each number has a like effect in it, whatever its unit."""
    random = np.random.default_rng(seed)
    change = random.uniform(1, 2, effects.shape) * random.choice([-1, 1], effects.shape)
    return change.astype(effects.dtype) * ratio(_part(effects, least), effects, otherwise=1)


def _part(effects: jax.Array, least: jax.Array) -> jax.Array:
    return jnp.clip(ratio(effects, _FAINT * effects.max(initial=0)), least, 1)


def _deserved(effects: jax.Array, least: jax.Array, gradient: jax.Array) -> jax.Array:
    """For the gradient by way of the guided derivatives alone, and so not that of a penalty."""
    shares = ratio(abs(gradient), abs(gradient).max(initial=0))
    return jnp.where(shares > 2 * _part(effects, least), shares, least).astype(least.dtype)


def _as_noise(line: JaxprEqn, size: int = 1) -> JaxprEqn:
    call = line.params["call"] if line.primitive is derivative_p else None
    if call is None or call.guide is not Guide.GIVEN or not call.transposed:
        return line
    types = tuple(output.aval for output in line.outvars)
    params = {"types": types, "size": size}
    return line.replace(primitive=_noise_p, invars=call.moved(line.invars), params=params)


@entry_point
def _noise(*operands: jax.Array, types: tuple[Any, ...], size: int) -> list[jax.Array]:
    if not size:
        return [jnp.zeros(like.shape, like.dtype) for like in types]

    def over_size(index: int, operand: jax.Array, like: Any) -> jax.Array:
        real, imaginary = (_white(like.shape, 2 * index + part) for part in (0, 1))
        norm = jnp.sqrt(jnp.sum(abs(operand) ** 2))
        noise = lax.complex(real, imaginary) if like.dtype.kind == "c" else real
        return (noise / jnp.where(norm > 0, norm, 1)).astype(like.dtype)

    return list(map(over_size, range(len(types)), operands, types))


def _white(shape: tuple[int, ...], seed: int) -> jax.Array:
    """From −1 to 1, by MurmurHash's mixing. `jax.random` takes far longer to compile."""
    bits = lax.iota(np.uint32, int(np.prod(shape))) + np.uint32(0x9E3779B9 * (seed + 1) % 2**32)
    for factor in (0x85EBCA6B, 0xC2B2AE35):
        bits = (bits ^ (bits >> 15)) * np.uint32(factor)
    return ((bits ^ (bits >> 16)).astype(float) / 2.0**31 - 1).reshape(shape)


_noise_p = Primitive("jaxnlse_noise")
_noise_p.multiple_results = True
_noise_p.def_impl(_noise)
_noise_p.def_abstract_eval(lambda *_, types, size: types)
mlir.register_lowering(_noise_p, mlir.lower_fun(_noise))
