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

from .custom_derivative import Guide, derivative_p
from .jaxprs import every_line, rewritten
from .promotion import promotes_like_numpy

# Among more numbers, what one of them needs would be lost in the guide.
_MOST_NUMBERS = 256
# From so many samples, a number's effect is seldom misjudged by more than a few times.
_SAMPLES = 4
# Within one array, an effect counts as at least this share of the strongest.
_FAINT = 0.01


def value_and_guided_gradient(function: Callable[[Any], jax.Array], point: Any) -> tuple[Any, Any]:
    """As `jax.value_and_grad(function)(point)`, for a pytree of real arrays."""
    leaves, tree = jax.tree.flatten(point)
    value, pull = jax.vjp(lambda *own: function(jax.tree.unflatten(tree, own)), *leaves)
    one = jnp.ones_like(value)
    back = jax.make_jaxpr(pull)(one)
    is_few = sum(leaf.size for leaf in leaves) <= _MOST_NUMBERS
    if is_few and Guide.WANTED in _guides(back):
        back = rewritten(back, _guided)
        if (forward := _transposed(back, one, leaves)) is not None:
            guide = map(_guide, _effects(back, one), range(len(leaves)))
            return value, jax.tree.unflatten(tree, jax.vjp(forward, *guide)[1]([one]))
    return value, jax.tree.unflatten(tree, _evaluated(back, one))


def _guides(closed: Any) -> Iterator[Guide]:
    lines = every_line(closed.jaxpr)
    return (line.params["call"].guide for line in lines if line.primitive is derivative_p)


def _guided(line: JaxprEqn) -> JaxprEqn:
    if line.primitive is not derivative_p or line.params["call"].guide is Guide.OF_NO_USE:
        return line
    return line.replace(
        params={"call": dataclasses.replace(line.params["call"], guide=Guide.GIVEN)}
    )


def _transposed(back: Any, one: jax.Array, leaves: list[jax.Array]) -> Callable[..., Any] | None:
    """The linear program, from the way back, as that of a `custom_vjp` cannot be run forward."""
    forward = jax.linear_transpose(functools.partial(_evaluated, back), one)
    try:
        return functools.partial(_evaluated, jax.make_jaxpr(forward)(leaves))
    except (AssertionError, NotImplementedError, TypeError, ValueError):
        return None  # a user's rule goes back by operations that are not linear, as a callback is


def _effects(back: Any, one: jax.Array) -> list[jax.Array]:
    """By what share a unit of each number changes the operands of the guided derivatives.

    It is the size of the gradient, if each of those gives noise in place of its cotangents.
    """
    sampled = jax.vmap(functools.partial(_evaluated, back))
    nothing = jnp.zeros_like(one, shape=_SAMPLES)
    samples = _evaluated(rewritten(jax.make_jaxpr(sampled)(nothing), _as_noise), nothing)
    return [jnp.sqrt(jnp.mean(own**2, axis=0)) for own in samples]


def _guide(effects: jax.Array, seed: int) -> jax.Array:
    """Each number has a like effect in it, whatever its unit."""
    effects = jnp.maximum(effects, _FAINT * effects.max(initial=0))
    random = np.random.default_rng(seed)
    change = random.uniform(1, 2, effects.shape) * random.choice([-1, 1], effects.shape)
    return change.astype(effects.dtype) / jnp.where(effects > 0, effects, 1)


def _evaluated(closed: Any, *arguments: Any) -> list[Any]:
    return jax.core.eval_jaxpr(closed.jaxpr, closed.consts, *arguments)


def _as_noise(line: JaxprEqn) -> JaxprEqn:
    call = line.params["call"] if line.primitive is derivative_p else None
    if call is None or call.guide is not Guide.GIVEN or not call.transposed:
        return line
    types = tuple(own.aval for own in line.outvars)
    return line.replace(primitive=_noise_p, invars=call.moved(line.invars), params={"types": types})


@promotes_like_numpy
def _noise(*operands: jax.Array, types: tuple[Any, ...]) -> list[jax.Array]:
    def over_size(index: int, operand: jax.Array, like: Any) -> jax.Array:
        real, imaginary = (_white(like.shape, 2 * index + part) for part in (0, 1))
        size = jnp.sqrt(jnp.sum(abs(operand) ** 2))
        noise = lax.complex(real, imaginary) if like.dtype.kind == "c" else real
        return (noise / jnp.where(size > 0, size, 1)).astype(like.dtype)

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
_noise_p.def_abstract_eval(lambda *_, types: types)
mlir.register_lowering(_noise_p, mlir.lower_fun(_noise))
