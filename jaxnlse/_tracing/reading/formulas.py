"""A function of one number, read for the places where it passes from one formula to another.

A jump or a kink comes from a comparison, a rounding, a remainder or the like. Reading the traced
function finds each of those, however close together they lie. Only those inside a callback, or in a
loop whose number of turns depends on x, are not found. An operation that is not known is an error.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import lax

from ..jaxprs import among, bound, called_by, dependent_outputs, evaluated, interpreted, traced_anew
from ..releases import scan_counts
from .centres import centres_in, sharpens
from .switches import KINKS, ROUNDINGS, UNHELD, Switches, is_a, is_known, switches_in

# No reading can tell what these do, so the manual asks for their breakpoints.
_OPAQUE = ("pure_callback", "io_callback", "ffi_call")


@dataclasses.dataclass(frozen=True)
class Formulas:
    jaxpr: Any
    constants: Sequence[Any]
    tree: Any
    crowd: int
    is_told: bool
    has_centres: bool = False  # among its switches

    @classmethod
    def of(
        cls, function: Callable[[jax.Array], Any], x: Any, crowd: int, is_told: bool = False
    ) -> Self:
        """The kinks of an array with `crowd` entries or more are too many to follow.

        If it `is_told` the breakpoints, those stand for what cannot be read.
        """
        closed, shapes = traced_anew(function, jnp.asarray(x, float))
        return cls(closed.jaxpr, closed.consts, jax.tree.structure(shapes), crowd, is_told)

    def without_derivatives(self) -> Self:
        return dataclasses.replace(self, constants=lax.stop_gradient(self.constants))

    def with_centres(self) -> Self:
        """Those of any spikes count as switches too, for a search. They cannot be `forced`."""
        return dataclasses.replace(self, has_centres=True)

    def switches(self, x: jax.Array) -> Switches:
        return self._read(x, None)[1]

    def forced(self, x: jax.Array, levels: jax.Array) -> Any:
        """The result, with each switch held at its entry of `levels` unless that is NaN."""
        return self.tree.unflatten(self._read(x, levels)[0])

    def _read(self, x: jax.Array, levels: jax.Array | None) -> tuple[list[Any], Switches]:
        reader, moving = _Reader(self, levels), [False] * len(self.constants) + [True]
        outputs, _ = reader.call(self.jaxpr, [*self.constants, x], moving)
        return outputs, Switches.joined(reader.found)


class _Reader:
    """It evaluates jaxprs and gathers their switches. A moving value follows x smoothly."""

    def __init__(self, formulas: Formulas, forced: jax.Array | None) -> None:
        self.formulas, self.forced = formulas, forced
        self.found: list[Switches] = []
        self.centres: list[Switches] = []  # that nothing has sharpened yet

    def call(
        self, closed: Any, inputs: Sequence[Any], moving: Sequence[bool]
    ) -> tuple[list[Any], list[bool]]:
        jaxpr = getattr(closed, "jaxpr", closed)
        variables = [*jaxpr.constvars, *jaxpr.invars]
        given = variables[len(variables) - len(inputs) :]
        moved = {variable for variable, flag in zip(given, moving, strict=True) if flag}

        def rule(line: Any, operands: list[Any]) -> list[Any]:
            if not any(flags := among(moved, line.invars)):
                return bound(line, operands)
            outputs, flags = self._line(line, operands, flags)
            moved.update(v for v, flag in zip(line.outvars, flags, strict=True) if flag)
            return outputs

        return interpreted(closed, inputs, rule), among(moved, jaxpr.outvars)

    def _line(self, line: Any, inputs: list[Any], moving: list[bool]) -> Any:
        name, settings = line.primitive.name, line.params
        if name == "jit" and settings["name"] in ("searchsorted", "_interp"):
            name = settings["name"]
        of_operand = name == "_interp" or name.startswith("reduce_") or not line.outvars
        size = (line.invars if of_operand else line.outvars)[0].aval.size
        if name in _OPAQUE or (name in (*KINKS, "_interp") and size >= self.formulas.crowd):
            outputs = bound(line, inputs)
        elif name != "searchsorted" and (inner := called_by(line)) is not None:
            return self.call(inner, inputs, moving)
        elif name == "cond":
            outputs = self._branches(settings["branches"], inputs[0], inputs[1:], moving[1:])
        elif name == "scan":
            outputs = self._scan(inputs, moving, settings)
        elif name == "while":
            outputs = self._while(line, inputs, moving)
        elif is_known(name) or self.formulas.is_told:
            if self.formulas.has_centres and 0 < size < self.formulas.crowd:
                self.centres += centres_in(line, inputs)
                if sharpens(line, moving):
                    self.found, self.centres = self.found + self.centres, []
            outputs = self._plain(name, line, inputs)
        else:
            raise NotImplementedError(
                f"the equation passes x through the operation `{name}` of JAX {jax.__version__}, "
                "in which the solver cannot look for jumps; give their places as breakpoints=[...],"
                " or the run's start if there are none"
            )
        return outputs, [name not in ROUNDINGS and is_a(jnp.inexact, output) for output in outputs]

    def _plain(self, name: str, line: Any, inputs: list[Any]) -> list[Any]:
        outputs = bound(line, inputs)
        switches = switches_in(name, line.params, inputs, outputs[0]) if outputs else []
        for switch in switches:
            if (levels := self._take(jnp.shape(switch.levels))) is not None and name not in UNHELD:
                nudge = lax.stop_gradient(jnp.nan_to_num(levels - switch.levels))
                i, scale = name in ("searchsorted", "clamp"), inputs[1] if name == "rem" else 1
                inputs[i] = inputs[i] + (nudge * scale).astype(jax.typeof(inputs[i]).dtype)
        self.found += switches
        return bound(line, inputs) if switches and self.forced is not None else outputs

    def _branches(self, branches: Any, index: Any, inputs: list[Any], moving: list[bool]) -> Any:
        counts = [self._count(branch, inputs, moving) for branch in branches]
        forced = [self._take((count,)) for count in counts]

        def taken(k: int) -> Any:
            outputs, found = self._apart(branches[k], inputs, moving, forced[k])
            room = sum(counts[:k]), sum(counts[k + 1 :])
            return outputs, jax.tree.map(lambda a: jnp.pad(a, room, constant_values=jnp.nan), found)

        outputs, found = lax.switch(
            index, [functools.partial(taken, k) for k in range(len(counts))]
        )
        self.found.append(found)
        return outputs

    def _scan(self, inputs: list[Any], moving: list[bool], settings: Any) -> list[Any]:
        body, length, (first, count) = settings["jaxpr"], settings["length"], scan_counts(settings)
        last = first + count
        # What is carried may come to move in a later turn.
        moving = [
            flag or (first <= i < last and is_a(jnp.inexact, inputs[i]))
            for i, flag in enumerate(moving)
        ]

        def turn(carry: list[Any], row: Any) -> Any:
            outputs, found = self._apart(body, [*inputs[:first], *carry, *row[0]], moving, row[1])
            return outputs[: len(carry)], (outputs[len(carry) :], found)

        types = [jax.ShapeDtypeStruct(kind.shape, kind.dtype) for kind in body.in_avals]
        turns = inputs[last:], self._take((length, self._count(body, types, moving)))
        carry, (stacked, found) = lax.scan(
            turn, inputs[first:last], turns, length, settings["reverse"]
        )
        self.found.append(found)
        return [*carry, *stacked]

    def _while(self, line: Any, inputs: list[Any], moving: list[bool]) -> list[Any]:
        """An iteration that x ends is not read, as its last turns may flip at every rounding."""
        test, body = line.params["cond_jaxpr"], line.params["body_jaxpr"]
        first = line.params["cond_nconsts"]
        last = first + line.params["body_nconsts"]
        for _ in inputs[last:]:  # what is carried may come to move in a later turn
            later = moving[:last] + dependent_outputs(body.jaxpr, moving[first:])
            moving = [a or b for a, b in zip(moving, later, strict=True)]
        if any(dependent_outputs(test.jaxpr, moving[:first] + moving[last:])):
            return bound(line, inputs)
        count = self._count(body, inputs[first:], moving[first:])
        self._take((count,))  # they cannot be held, and so flip only with x itself

        def goes_on(state: Any) -> Any:
            return evaluated(test, *inputs[:first], *state[0])[0]

        def turn(state: Any) -> Any:
            carry, found = self._apart(body, [*inputs[first:last], *state[0]], moving[first:], None)
            return carry, state[1].merged(found, state[2]), state[2] + 1

        none_yet = Switches(jnp.full(count, jnp.nan, float), jnp.zeros(count), jnp.zeros(count))
        outputs, found, _ = lax.while_loop(goes_on, turn, (inputs[last:], none_yet, 0))
        self.found.append(found)
        return outputs

    def _apart(self, closed: Any, inputs: Any, moving: Any, forced: Any) -> tuple[Any, Switches]:
        reader = _Reader(self.formulas, forced)
        return reader.call(closed, inputs, moving)[0], Switches.joined(reader.found)

    def _count(self, closed: Any, inputs: Any, moving: Any) -> int:
        return jax.eval_shape(
            lambda operands: self._apart(closed, operands, moving, None)[1], inputs
        ).levels.size

    def _take(self, shape: tuple[int, ...]) -> jax.Array | None:
        """The next of the forced levels."""
        if self.forced is None:
            return None
        taken, self.forced = jnp.split(self.forced, [math.prod(shape)])
        return taken.reshape(shape)
