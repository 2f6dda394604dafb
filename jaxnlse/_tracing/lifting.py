"""Taking the notices out of a function, so that its caller can give them for many calls at once."""

import functools
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Jaxpr

from .footprint import peak_bytes
from .jaxprs import bound, interpreted, traced_anew
from .notices import FailedCheck, notice_p
from .releases import jaxprs_in_params, scan_counts

_NO_FAILURE = np.zeros(2, np.int32)
# A function that is already under jit gives the same large jaxpr each time, so it is read once.
_HOLDINGS: weakref.WeakKeyDictionary[Jaxpr, frozenset[str]] = weakref.WeakKeyDictionary()


class Outcome(NamedTuple):
    result: Any
    notices: list[Any]
    # Of the first check that failed: its place in `Lifted.causes` from 1, or 0; and its index.
    failure: Any


class Lifted:
    """A function, traced for arrays like `example`, that returns its notices and gives none.

    A failed check is taken out of loops and branches too. Other notices there are still given where
    they are, and so is any in a function with a derivative rule of its own.
    """

    def __init__(self, function: Callable[[Any], Any], example: Any, causes: list[Any]) -> None:
        """Each check's messages are added to `causes` when this is called."""
        self._closed, self.shapes = traced_anew(function, example)
        self.causes = causes

    @property
    def can_fail(self) -> bool:
        return "check" in _holdings(self._closed.jaxpr)

    @property
    def joins_members(self) -> bool:
        """Whether under `vmap` one member may affect another, as by the steps that they share."""
        return "batch rule" in _holdings(self._closed.jaxpr)

    @property
    def peak_bytes(self) -> int:
        return peak_bytes(self._closed.jaxpr)

    def __call__(self, argument: Any) -> Outcome:
        notices: list[Any] = []
        leaves, failure = self._evaluated(self._closed, jax.tree.leaves(argument), notices)
        return Outcome(
            jax.tree.unflatten(jax.tree.structure(self.shapes), leaves), notices, failure
        )

    def _evaluated(
        self, closed: Any, arguments: Sequence[Any], notices: list[Any] | None = None
    ) -> tuple[list[Any], Any]:
        """Its outputs and its failure. With no list of `notices`, those stay where they are."""
        failures: list[Any] = [_NO_FAILURE]
        wanted = {"check"} if notices is None else {"check", "notice"}

        def rule(line: Any, inputs: list[Any]) -> list[Any]:
            name, held = line.primitive.name, _held_by(line)
            if line.primitive is notice_p and held & wanted:
                notice = jax.tree.unflatten(line.params["tree"], inputs)
                if isinstance(notice, FailedCheck):
                    failures.append(self._failure(notice))
                elif notices is not None:
                    notices.append(notice)
                return [np.False_]
            if name == "jit" and held & wanted:
                outputs, failure = self._evaluated(line.params["jaxpr"], inputs, notices)
            elif name in _CONTROL_FLOW and "check" in held:
                outputs, failure = _CONTROL_FLOW[name](self._evaluated, inputs, line.params)
            else:
                return bound(line, inputs)
            failures.append(failure)
            return outputs

        jaxpr, constants = getattr(closed, "jaxpr", closed), getattr(closed, "consts", ())
        outputs = interpreted(jaxpr, [*constants, *arguments], rule)
        return outputs, _first(jnp.stack(failures)) if len(failures) > 1 else _NO_FAILURE

    def _failure(self, check: FailedCheck) -> jax.Array:
        if check.messages not in self.causes:
            self.causes.append(check.messages)
        return _coded(check.failed, check.index, self.causes.index(check.messages) + 1)


@jax.jit
def _coded(failed: jax.Array, index: jax.Array, cause: int) -> jax.Array:
    """The function may have a `vmap` of its own, whose axes those then have."""
    codes = jnp.broadcast_arrays(jnp.where(failed, cause, 0), index)
    return _first(jnp.stack(codes, axis=-1).astype(np.int32))


@jax.jit
def _first(failures: jax.Array) -> jax.Array:
    failures = jnp.append(failures.reshape(-1, 2), _NO_FAILURE[None], axis=0)
    return failures[jnp.argmax(failures[:, 0] > 0)]


def _scan(evaluated: Any, inputs: list[Any], settings: Any) -> Any:
    first, count = scan_counts(settings)
    constants, start, rows = inputs[:first], inputs[first:][:count], inputs[first + count :]

    def turn(carry: Any, row: list[Any]) -> Any:
        outputs, failure = evaluated(settings["jaxpr"], [*constants, *carry[0], *row])
        return (outputs[:count], _first(jnp.stack([carry[1], failure]))), outputs[count:]

    (last, failure), stacked = lax.scan(
        turn, (start, _NO_FAILURE), rows, settings["length"], settings["reverse"]
    )
    return [*last, *stacked], failure


def _while(evaluated: Any, inputs: list[Any], settings: Any) -> Any:
    first = settings["cond_nconsts"]
    last = first + settings["body_nconsts"]

    def goes_on(carry: Any) -> Any:
        return evaluated(settings["cond_jaxpr"], [*inputs[:first], *carry[0]])[0][0]

    def turn(carry: Any) -> Any:
        outputs, failure = evaluated(settings["body_jaxpr"], [*inputs[first:last], *carry[0]])
        return outputs, _first(jnp.stack([carry[1], failure]))

    outputs, failure = lax.while_loop(goes_on, turn, (inputs[last:], _NO_FAILURE))
    at_the_end = evaluated(settings["cond_jaxpr"], [*inputs[:first], *outputs])[1]
    return outputs, _first(jnp.stack([failure, at_the_end]))


def _cond(evaluated: Any, inputs: list[Any], settings: Any) -> Any:
    branches = [functools.partial(evaluated, branch) for branch in settings["branches"]]
    return lax.switch(inputs[0], branches, inputs[1:])


def _checkpoint(evaluated: Any, inputs: list[Any], settings: Any) -> Any:
    function = functools.partial(evaluated, settings["jaxpr"])
    return jax.checkpoint(function, policy=settings["policy"])(inputs)


# A check within any other operation stays there, and raises its error.
_CONTROL_FLOW = {"scan": _scan, "while": _while, "cond": _cond, "remat2": _checkpoint}


def has_notices(jaxpr: Jaxpr) -> bool:
    return "notice" in _holdings(jaxpr)


def _holdings(jaxpr: Jaxpr) -> frozenset[str]:
    if jaxpr not in _HOLDINGS:
        _HOLDINGS[jaxpr] = frozenset().union(*map(_held_by, jaxpr.eqns))
    return _HOLDINGS[jaxpr]


def _held_by(line: Any) -> frozenset[str]:
    """Which of "check", "notice" and "batch rule" a line is, or has within it."""
    if line.primitive is notice_p:
        return frozenset(
            ["check" if line.params["tree"].node_data()[0] is FailedCheck else "notice"]
        )
    own = frozenset(["batch rule"] if "custom_vmap" in line.primitive.name else [])
    return own.union(*map(_holdings, jaxprs_in_params(line.params)))
