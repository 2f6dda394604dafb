"""Where a function of one number passes from one formula to another.

A jump or a kink comes from a comparison, a rounding, a remainder or the like. Reading the traced
function finds each of those, however close together they lie, and tells how they move with the
numbers that it closes over. Those inside its loops and branches are not found.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from .jaxprs import among, bound, interpreted, traced_anew

# A search cuts its interval at these shares. They are uneven, so that no period fits them.
_CUTS = (0.11, 0.233, 0.362, 0.497, 0.619, 0.751, 0.883, 1.0)

_COMPARISONS = ("lt", "le", "gt", "ge", "lt_to", "le_to", "max", "min")
_ROUNDINGS = ("floor", "ceil", "round")
_CALLS = ("jit", "closed_call", "checkpoint", "remat2", "custom_jvp_call", "custom_vjp_call")


class Breakpoints(NamedTuple):
    """A breakpoint's state changes as its level, which is smooth, passes some fixed value."""

    levels: Any
    states: Any


def breakpoints_of(function: Callable[[jax.Array], Any], x: jax.Array) -> Breakpoints:
    """All of them at `x`, as flat arrays. A cause comes before what it causes."""
    found = [Breakpoints(jnp.zeros(0), jnp.zeros(0))]
    _evaluated(traced_anew(function, x)[0], [x], [True], found)
    parts = zip(*(jnp.broadcast_arrays(*own) for own in found), strict=True)
    return Breakpoints(
        *(jnp.concatenate([a.astype(float).ravel() for a in part]) for part in parts)
    )


def first_breakpoint(
    function: Callable[[jax.Array], Any], start: jax.Array, stop: jax.Array, margin: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Whether a state changes after `start`, up to `stop`; and where first, or else `stop`.

    `function` is a pytree. `margin` has the sign of the way, and is well above the rounding of x.
    Breakpoints that lie within it of the first count as the same.
    """
    fixed, start, stop, margin = lax.stop_gradient((function, start, stop, margin))
    before = breakpoints_of(fixed, start).states

    def has_changed(x: jax.Array) -> jax.Array:
        states = breakpoints_of(fixed, x).states
        return (states < before) | (states > before)

    def narrowed(bracket: Any) -> Any:
        low, high, _ = bracket
        cuts = high - (high - low) * (1 - jnp.array(_CUTS))
        changed = jax.vmap(has_changed)(cuts).any(axis=1)
        first = jnp.argmax(changed.at[-1].set(True))
        low = jnp.where(first > 0, cuts[first - 1], low)
        return jnp.where(changed.any(), low, high), cuts[first], bracket[2] | changed.any()

    def is_wide(bracket: tuple[jax.Array, ...]) -> jax.Array:
        return (bracket[1] - bracket[0]) / margin > 1 / 8

    _, place, found = lax.while_loop(is_wide, narrowed, (start, stop, start != start))
    cause = jnp.argmax(has_changed(place + margin / 2))
    shift = _shift(lambda x: breakpoints_of(function, x).levels[cause], place - margin / 2)
    return found, place + jnp.where(found, shift, 0)


def _shift(level: Callable[[jax.Array], jax.Array], x: jax.Array) -> jax.Array:
    """0, with the derivatives of the x at which the level keeps its value."""
    value, slope = jax.jvp(level, (x,), (jnp.ones_like(x),))
    target, slope = lax.stop_gradient((value, slope))
    gain = jnp.where(abs(slope) > 0, 1 / slope, 0)
    # Each step of Newton's method makes one more order of derivative right.
    shift = (target - value) * gain
    shift = shift + (target - level(x + shift)) * gain
    return shift - lax.stop_gradient(shift)


def _evaluated(
    closed: Any, arguments: Sequence[Any], moving: Sequence[bool], found: list[Breakpoints]
) -> tuple[list[Any], list[bool]]:
    """The outputs, and which of them move continuously with x."""
    jaxpr, constants = getattr(closed, "jaxpr", closed), getattr(closed, "consts", ())
    moved = {variable for variable, flag in zip(jaxpr.invars, moving, strict=True) if flag}

    def rule(line: Any, inputs: list[Any]) -> list[Any]:
        name, flags = line.primitive.name, among(moved, line.invars)
        if name == "jit" and line.params["name"] == "searchsorted":
            name = "searchsorted"
        if name in _CALLS and any(flags):
            inner = line.params["call_jaxpr" if "call_jaxpr" in line.params else "jaxpr"]
            outputs, flags = _evaluated(inner, inputs, flags, found)
        else:
            outputs = bound(line, inputs)
            found.extend(
                _breakpoints_in(name, inputs, outputs[0]) if any(flags) and outputs else []
            )
            goes_on = any(flags) and name not in _ROUNDINGS
            flags = [goes_on and _is_a(jnp.inexact, output) for output in outputs]
        moved.update(variable for variable, flag in zip(line.outvars, flags, strict=True) if flag)
        return outputs

    return interpreted(jaxpr, [*constants, *arguments], rule), among(moved, jaxpr.outvars)


def _breakpoints_in(name: str, inputs: list[Any], output: Any) -> list[Breakpoints]:
    if name == "searchsorted":
        knots, sought = inputs[:2]
        nearest = jnp.argmin(abs(jnp.subtract(jnp.expand_dims(sought, -1), knots)), axis=-1)
        return [Breakpoints(sought - jnp.asarray(knots)[nearest], output)]
    if not all(_is_a(jnp.floating, value) for value in inputs):
        return []
    first = inputs[0]
    if name in _COMPARISONS:
        return [_sign(first - inputs[1])]
    if name == "clamp":
        return [_sign(inputs[1] - first), _sign(inputs[1] - inputs[2])]
    if name in ("sign", "abs"):
        return [_sign(first)]
    if name == "rem":
        return [Breakpoints(first / inputs[1], jnp.round((first - output) / inputs[1]))]
    if name in _ROUNDINGS or (name == "convert_element_type" and _is_a(jnp.integer, output)):
        return [Breakpoints(first, output)]
    return []


def _sign(level: Any) -> Breakpoints:
    return Breakpoints(level, jnp.sign(level))


def _is_a(kind: type, value: Any) -> bool:
    return jnp.issubdtype(jax.typeof(value).dtype, kind)
