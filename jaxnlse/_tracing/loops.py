"""What JAX's loops need in order to work under `shard_map`, `vmap` and `grad`."""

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


def counted_scan(body: Callable[[Any, _T], _T], carry: _T, start: Any, stop: Any, most: int) -> _T:
    """`lax.fori_loop` for traced bounds at most `most` apart, which unlike it has a gradient.

    It scans over all the turns there might be, in blocks, and skips those that are not needed. The
    backward pass keeps one carry for each block, and one for each turn of the block in hand.
    """
    width = math.isqrt(most - 1) + 1

    def over(task: Callable[[Any, _T], _T], carry: _T, firsts: jax.Array) -> _T:
        def turn(carry: _T, first: jax.Array) -> tuple[_T, None]:
            return lax.cond(first < stop, task, lambda _, same: same, first, carry), None

        return lax.scan(jax.checkpoint(turn, prevent_cse=False), carry, firsts)[0]

    def block(first: jax.Array, carry: _T) -> _T:
        return over(body, carry, first + jnp.arange(width))

    return over(block, carry, start + width * jnp.arange(width))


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
