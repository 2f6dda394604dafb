"""What JAX's loops need in order to work under `shard_map`, `vmap` and `grad`.

Equinox's loops do not serve: the checkpointed ones have no forward mode, which second derivatives
need, and the bounded one keeps every intermediate value of the group of turns in hand.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from .releases import differs_between_devices

_T = TypeVar("_T")


def ready_for_loop(carry: _T, *sources: Any) -> _T:
    """A loop's first carry, typed as if it had been computed from `sources`.

    Under `shard_map` a type says whether a value differs between devices, and a loop is refused if
    its carry starts as a constant and then comes to differ.
    """
    varying = [leaf for leaf in jax.tree.leaves(sources) if differs_between_devices(leaf)]

    def retyped(leaf: jax.Array) -> jax.Array:
        for source in varying:
            leaf = jnp.where(jnp.zeros_like(source, bool, shape=()), leaf, leaf)
        return leaf

    return jax.tree.map(retyped, carry)


def either(is_first: Any, first: _T, second: _T) -> _T:
    """`jnp.where` for two pytrees."""
    return jax.tree.map(lambda *pair: jnp.where(is_first, *pair), first, second)


def for_members(function: Callable[..., Any], axes: int, **options: Any) -> Callable[..., Any]:
    """`function`, mapped over that many leading axes."""
    for _ in range(axes):
        function = jax.vmap(function, **options)
    return function


def batch_first(leaf: jax.Array, dim: int | None, size: int) -> jax.Array:
    """For a primitive's rule under `vmap`: an operand with the batch as its first axis."""
    if dim is None:
        return lax.broadcast(leaf, (size,))
    return jnp.moveaxis(leaf, dim, 0) if dim else leaf


def checkpointed_scan(
    body: Callable[[Any], tuple[Any, Any]], carry: Any, length: int, interval: int
) -> tuple[Any, Any]:
    """`lax.scan` without inputs, whose backward pass redoes about `interval` turns at a time.

    A plain scan keeps every turn's intermediate values for the gradient, gigabytes in a long run.
    """

    def scan(carry: Any, turns: int) -> tuple[Any, Any]:
        return lax.scan(lambda carry, _: body(carry), carry, length=turns)

    if interval >= length:
        return scan(carry, length)
    # A remainder compiles the body twice, so prefer a nearby divisor.
    nearby = range(interval, max(interval // 2, interval - 1000), -1)
    interval = next((size for size in nearby if length % size == 0), interval)
    chunks, remainder = divmod(length, interval)
    chunk = jax.checkpoint(scan, static_argnums=1, prevent_cse=False)
    carry, outputs = lax.scan(lambda carry, _: chunk(carry, interval), carry, length=chunks)
    if not remainder:
        return carry, joined(outputs)
    carry, rest = chunk(carry, remainder)
    return carry, joined(outputs, rest)


def joined(chunks: _T, *rest: _T) -> _T:
    """The outputs of a scan over scans, and then any further ones, along one axis."""
    flat = jax.tree.map(lambda leaf: lax.collapse(leaf, 0, 2), chunks)
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), flat, *rest)


def bounded_while(
    goes_on: Callable[[_T], Any], body: Callable[[_T], _T], carry: _T, most: int
) -> _T:
    """`lax.while_loop` for at most `most` turns, which unlike it has a gradient.

    It scans over all the turns there might be, in groups, and skips those that are not needed. The
    backward pass keeps one carry for each group, and one for each turn of the group in hand.
    """
    width = math.isqrt(most - 1) + 1

    def repeated(task: Callable[[_T], _T]) -> Callable[[_T], _T]:
        def turn(carry: _T, _: None) -> tuple[_T, None]:
            return lax.cond(goes_on(carry), task, lambda same: same, carry), None

        redone = jax.checkpoint(turn, prevent_cse=False)
        return lambda carry: lax.scan(redone, carry, length=width)[0]

    return repeated(repeated(body))(carry)


def first_turns(body: Callable[[jax.Array, _T], _T], carry: _T, count: Any, most: int) -> _T:
    """`lax.fori_loop` from 0 for at most `most` turns, whose gradient keeps them all."""

    def turn(carry: _T, n: jax.Array) -> tuple[_T, None]:
        return lax.cond(n < count, body, lambda _, same: same, n, carry), None

    return lax.scan(turn, carry, jnp.arange(most))[0]


@jax.custom_batching.custom_vmap
def worst_of_batch(value: jax.Array) -> jax.Array:
    """`value`, or under `vmap` the largest of the batch, which is then no longer batched.

    A loop or branch that depends on it stays a real one. `vmap` would otherwise run both sides of
    every branch, and every member for as many turns as the slowest.
    """
    return value


@worst_of_batch.def_vmap
def _worst_of_batch_vmap(_: int, batched: list[bool], values: jax.Array) -> tuple[jax.Array, bool]:
    return worst_of_batch(values.max(axis=0, initial=0) if batched[0] else values), False
