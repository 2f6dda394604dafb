"""A function of one number, read for the places where it passes from one formula to another.

A jump or a kink comes from a comparison, a rounding, a remainder or the like. Reading the traced
function finds each of those, however close together they lie. Only those inside a `while_loop` or a
callback are not found.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .jaxprs import among, bound, interpreted, traced_anew

_COMPARISONS = ("lt", "le", "gt", "ge", "lt_to", "le_to")
_KINKS = ("max", "min", "abs", "clamp", "_interp")
_ROUNDINGS = ("floor", "ceil", "round")
_CALLS = ("jit", "closed_call", "checkpoint", "remat2", "custom_jvp_call", "custom_vjp_call")


class Switches(NamedTuple):
    """A switch's state changes as its level, which is smooth, passes some fixed value.

    Both are NaN in a branch that is not taken. A cause comes before what it causes.
    """

    levels: Any
    states: Any
    compares: Any  # 1 for a comparison, whose state is the sign of its level

    @classmethod
    def joined(cls, many: Sequence["Switches"]) -> "Switches":
        parts = zip(*(jnp.broadcast_arrays(*own) for own in (_NONE, *many)), strict=True)
        return cls(*(jnp.concatenate([a.astype(float).ravel() for a in part]) for part in parts))


_NONE = Switches(*np.zeros((3, 0)))


@dataclasses.dataclass(frozen=True)
class Formulas:
    jaxpr: Any
    constants: Sequence[Any]
    tree: Any
    crowd: int

    @classmethod
    def of(cls, function: Callable[[jax.Array], Any], x: Any, crowd: int) -> Self:
        """The kinks of an array with `crowd` entries or more are too many to follow."""
        closed, shapes = traced_anew(function, jnp.asarray(x, float))
        return cls(closed.jaxpr, closed.consts, jax.tree.structure(shapes), crowd)

    def without_derivatives(self) -> Self:
        return dataclasses.replace(self, constants=lax.stop_gradient(self.constants))

    def switches(self, x: jax.Array) -> Switches:
        return self._read(x, None)[1]

    def forced(self, x: jax.Array, levels: jax.Array) -> Any:
        """The result, with each switch held at its entry of `levels` unless that is NaN."""
        return self.tree.unflatten(self._read(x, levels)[0])

    def _read(self, x: jax.Array, levels: jax.Array | None) -> tuple[list[Any], Switches]:
        reader, moving = _Reader(self.crowd, levels), [False] * len(self.constants) + [True]
        outputs, _ = reader.call(self.jaxpr, [*self.constants, x], moving)
        return outputs, Switches.joined(reader.found)


class _Reader:
    """It evaluates jaxprs and gathers their switches. A moving value follows x smoothly."""

    def __init__(self, crowd: int, forced: jax.Array | None) -> None:
        self.crowd, self.forced = crowd, forced
        self.found: list[Switches] = []

    def call(
        self, closed: Any, inputs: Sequence[Any], moving: Sequence[bool]
    ) -> tuple[list[Any], list[bool]]:
        jaxpr = getattr(closed, "jaxpr", closed)
        variables = [*jaxpr.constvars, *jaxpr.invars]
        own = list(getattr(closed, "consts", ()))[: len(variables) - len(inputs)]
        moved = {v for v, flag in zip(variables[len(own) :], moving, strict=True) if flag}

        def rule(line: Any, operands: list[Any]) -> list[Any]:
            if not any(flags := among(moved, line.invars)):
                return bound(line, operands)
            outputs, flags = self._line(line, operands, flags)
            moved.update(v for v, flag in zip(line.outvars, flags, strict=True) if flag)
            return outputs

        return interpreted(jaxpr, [*own, *inputs], rule), among(moved, jaxpr.outvars)

    def _line(self, line: Any, inputs: list[Any], moving: list[bool]) -> Any:
        name, settings = line.primitive.name, line.params
        if name == "jit" and settings["name"] in ("searchsorted", "_interp"):
            name = settings["name"]
        sought = line.invars[0] if name == "_interp" else (line.outvars or line.invars)[0]
        if name in _KINKS and sought.aval.size >= self.crowd:
            outputs = bound(line, inputs)
        elif name in (*_CALLS, "_interp"):
            return self.call(settings.get("call_jaxpr") or settings["jaxpr"], inputs, moving)
        elif name == "cond":
            outputs = self._branches(settings["branches"], inputs[0], inputs[1:], moving[1:])
        elif name == "scan" and "num_carry" in settings:
            outputs = self._scan(inputs, moving, **settings)
        else:
            outputs = self._plain(name, line, inputs)
        return outputs, [name not in _ROUNDINGS and _is_a(jnp.inexact, own) for own in outputs]

    def _plain(self, name: str, line: Any, inputs: list[Any]) -> list[Any]:
        outputs = bound(line, inputs)
        switches = _switches_in(name, inputs, outputs[0]) if outputs else []
        for own in switches:
            if (levels := self._take(jnp.shape(own.levels))) is not None:
                nudge = lax.stop_gradient(jnp.nan_to_num(levels - own.levels))
                i, scale = name in ("searchsorted", "clamp"), inputs[1] if name == "rem" else 1
                inputs[i] = inputs[i] + (nudge * scale).astype(jax.typeof(inputs[i]).dtype)
        self.found += switches
        return bound(line, inputs) if switches and self.forced is not None else outputs

    def _branches(self, branches: Any, index: Any, inputs: list[Any], moving: list[bool]) -> Any:
        counts = [self._count(branch, inputs, moving) for branch in branches]
        forced = [self._take((count,)) for count in counts]

        def taken(k: int) -> Any:
            outputs, own = self._apart(branches[k], inputs, moving, forced[k])
            room = sum(counts[:k]), sum(counts[k + 1 :])
            return outputs, jax.tree.map(lambda a: jnp.pad(a, room, constant_values=jnp.nan), own)

        outputs, own = lax.switch(index, [functools.partial(taken, k) for k in range(len(counts))])
        self.found.append(own)
        return outputs

    def _scan(self, inputs: list[Any], moving: list[bool], **settings: Any) -> list[Any]:
        body, length, first = settings["jaxpr"], settings["length"], settings["num_consts"]
        last = first + settings["num_carry"]
        # What is carried may come to move in a later turn.
        moving = [
            flag or (first <= i < last and _is_a(jnp.inexact, inputs[i]))
            for i, flag in enumerate(moving)
        ]

        def turn(carry: list[Any], own: Any) -> Any:
            outputs, found = self._apart(body, [*inputs[:first], *carry, *own[0]], moving, own[1])
            return outputs[: len(carry)], (outputs[len(carry) :], found)

        types = [jax.ShapeDtypeStruct(own.shape, own.dtype) for own in body.in_avals]
        turns = inputs[last:], self._take((length, self._count(body, types, moving)))
        carry, (stacked, found) = lax.scan(
            turn, inputs[first:last], turns, length, settings["reverse"]
        )
        self.found.append(found)
        return [*carry, *stacked]

    def _apart(self, closed: Any, inputs: Any, moving: Any, forced: Any) -> tuple[Any, Switches]:
        reader = _Reader(self.crowd, forced)
        return reader.call(closed, inputs, moving)[0], Switches.joined(reader.found)

    def _count(self, closed: Any, inputs: Any, moving: Any) -> int:
        return jax.eval_shape(
            lambda own: self._apart(closed, own, moving, None)[1], inputs
        ).levels.size

    def _take(self, shape: tuple[int, ...]) -> jax.Array | None:
        """The next of the forced levels."""
        if self.forced is None:
            return None
        taken, self.forced = jnp.split(self.forced, [math.prod(shape)])
        return taken.reshape(shape)


def _switches_in(name: str, inputs: list[Any], output: Any) -> list[Switches]:
    if name == "searchsorted":
        knots, sought = inputs[:2]
        nearest = jnp.argmin(abs(jnp.subtract(jnp.expand_dims(sought, -1), knots)), axis=-1)
        return [Switches(sought - jnp.asarray(knots)[nearest], output, 0)]
    if not all(_is_a(jnp.floating, value) for value in inputs):
        return []
    first = inputs[0]
    if name in (*_COMPARISONS, "max", "min"):
        return [_sign(first - inputs[1], name in _COMPARISONS)]
    if name == "clamp":
        return [_sign(inputs[1] - first), _sign(inputs[1] - inputs[2])]
    if name in ("sign", "abs"):
        return [_sign(first)]
    if name == "rem":
        return [Switches(first / inputs[1], jnp.round((first - output) / inputs[1]), 0)]
    if name in _ROUNDINGS or (name == "convert_element_type" and _is_a(jnp.integer, output)):
        return [Switches(first, output, 0)]
    return []


def _sign(level: Any, compares: bool = False) -> Switches:
    return Switches(level, jnp.sign(level), int(compares))


def _is_a(kind: type, value: Any) -> bool:
    return jnp.issubdtype(jax.typeof(value).dtype, kind)
