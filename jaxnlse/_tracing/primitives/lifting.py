"""Taking the notices out of a function, so that it returns them as one, and calls nothing back."""

import functools
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import Jaxpr

from ..jaxprs import WITH_RULES, bound, called_by, interpreted, jvp_of_moving, traced_anew
from ..loops import ready_for_loop
from ..reading.footprint import peak_bytes
from ..releases import jaxprs_in_params, scan_counts
from .native_call import native_call
from .notices import notice_p

# Some outputs, and their notice or None.
Found = tuple[list[Any], Any]

_DERIVATIVE = "jaxnlse_derivative"  # whose program is not traced until it is lowered
_NOTICES = frozenset(["error", "warning"])
# A function that is already under jit gives the same large jaxpr each time, so it is read once.
_HOLDINGS: weakref.WeakKeyDictionary[Jaxpr, frozenset[str]] = weakref.WeakKeyDictionary()


class Lifted:
    """A function, traced for arrays like `example`, that returns its result and its notice or None.

    Those in an operation with its own rule for derivatives are taken out only if `within_rules`.
    """

    def __init__(self, function: Callable[[Any], Any], example: Any, within_rules: bool) -> None:
        self._closed, self.shapes = traced_anew(function, example)
        self._within_rules = within_rules

    @property
    def can_fail(self) -> bool:
        return "error" in _holdings(self._closed.jaxpr)

    @property
    def joins_members(self) -> bool:
        """Whether under `vmap` one member may affect another, as by the steps that they share."""
        return "batch rule" in _holdings(self._closed.jaxpr)

    @property
    def peak_bytes(self) -> int:
        return peak_bytes(self._closed.jaxpr)

    def __call__(self, argument: Any) -> tuple[Any, Any]:
        leaves, notice = _evaluated(self._closed, self._within_rules, jax.tree.leaves(argument))
        return jax.tree.unflatten(jax.tree.structure(self.shapes), leaves), notice


def _evaluated(closed: Any, within_rules: bool, arguments: Sequence[Any]) -> Found:
    notices: list[Any] = []
    rules = _CONTROL_FLOW | (_WITH_RULES if within_rules else {})
    wanted = _NOTICES | ({_DERIVATIVE} if within_rules else set())

    def rule(line: Any, inputs: list[Any]) -> list[Any]:
        if line.primitive.name not in rules or not _held_by(line) & wanted:
            return bound(line, inputs)
        with line.ctx.manager:
            outputs, notice = rules[line.primitive.name](line, within_rules, inputs)
        notices.append(notice)
        return outputs

    return interpreted(closed, arguments, rule), _joined(notices)


# JAX remembers its trace, so an inner jaxpr is interpreted once.
_inner = jax.jit(_evaluated, static_argnums=(0, 1))


def _joined(notices: Sequence[Any]) -> Any:
    present = [notice for notice in notices if notice is not None]
    return functools.reduce(lambda one, later: one._beside(later), present) if present else None


def _blank(function: Callable[..., Found], *inputs: Any) -> Any:
    """Its notice with nothing to say."""
    like = jax.eval_shape(function, *inputs)[1]
    zeros = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), like)
    return ready_for_loop(zeros, inputs)


def _then(earlier: Any, later: Any) -> Any:
    return None if earlier is None else earlier._then(later)


def _notice(line: Any, _: bool, inputs: list[Any]) -> Found:
    return [np.False_], lax.stop_gradient(jax.tree.unflatten(line.params["tree"], inputs))


def _call(line: Any, within_rules: bool, inputs: list[Any]) -> Found:
    return _inner(called_by(line), within_rules, inputs)


def _checkpoint(line: Any, within_rules: bool, inputs: list[Any]) -> Found:
    function = functools.partial(_call, line, within_rules)
    return jax.checkpoint(function, policy=line.params["policy"])(inputs)


def _scan(line: Any, within_rules: bool, inputs: list[Any]) -> Found:
    (first, count), settings = scan_counts(line.params), line.params
    constants, start, rows = inputs[:first], inputs[first:][:count], inputs[first + count :]
    body = functools.partial(_inner, settings["jaxpr"], within_rules)

    def turn(carry: Any, row: list[Any]) -> Any:
        outputs, notice = body([*constants, *carry[0], *row])
        return (outputs[:count], _then(carry[1], notice)), outputs[count:]

    row = [jnp.zeros_like(whole, shape=whole.shape[1:]) for whole in rows]
    carry = start, _blank(body, [*constants, *start, *row])
    (last, notice), stacked = lax.scan(turn, carry, rows, settings["length"], settings["reverse"])
    return [*last, *stacked], notice


def _while(line: Any, within_rules: bool, inputs: list[Any]) -> Found:
    first = line.params["cond_nconsts"]
    last = first + line.params["body_nconsts"]

    def test(state: list[Any]) -> Found:
        return _inner(line.params["cond_jaxpr"], within_rules, [*inputs[:first], *state])

    def body(state: list[Any]) -> Found:
        later, notice = _inner(line.params["body_jaxpr"], within_rules, inputs[first:last] + state)
        return later, _joined([test(state)[1], notice])

    def turn(carry: Found) -> Found:
        state, notice = body(carry[0])
        return state, _then(carry[1], notice)

    start = inputs[last:], _blank(body, inputs[last:])
    state, notice = lax.while_loop(lambda carry: test(carry[0])[0][0], turn, start)
    return state, _joined([notice, test(state)[1]])


def _cond(line: Any, within_rules: bool, inputs: list[Any]) -> Found:
    branches = [functools.partial(_inner, way, within_rules) for way in line.params["branches"]]
    chosen = [functools.partial(_one_of, branches, index) for index in range(len(branches))]
    return lax.switch(inputs[0], chosen, inputs[1:])


def _one_of(ways: Sequence[Callable[..., Found]], index: int, inputs: list[Any]) -> Found:
    """That way's outputs, with a notice that has the same form for each."""
    outputs, notice = ways[index](inputs)
    notices = [notice if i == index else _blank(way, inputs) for i, way in enumerate(ways)]
    return outputs, ready_for_loop(_joined(notices), inputs)


def _linear_solve(line: Any, within_rules: bool, inputs: list[Any]) -> Found:
    counts = line.params["const_lengths"]
    operands = inputs[counts.matvec + counts.vecmat :][: counts.solve] + inputs[sum(counts) :]
    return _inner(line.params["jaxprs"].solve, within_rules, operands)


def _derivative(line: Any, _: bool, inputs: list[Any]) -> Found:
    call = line.params["call"]
    like = jax.eval_shape(functools.partial(_natively, call=call), inputs)
    return native_call(_plainly, _natively, like, inputs, call=call)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _expanded(call: Any, natively: bool, inputs: list[Any]) -> Found:
    return Lifted(lambda operands: call.expanded(operands, natively), inputs, True)(inputs)


def _natively(inputs: list[Any], call: Any, index: int = 1) -> Found:
    return _one_of(
        [functools.partial(_expanded, call, natively) for natively in (False, True)], index, inputs
    )


def _plainly(inputs: list[Any], call: Any) -> Found:
    return _natively(inputs, call, 0)


def _keeping_its_rule(lift: Callable[..., Found]) -> Callable[..., Found]:
    """If a derivative of the line is then taken after all, it is that of the line as it was."""

    def lifted(line: Any, within_rules: bool, inputs: list[Any]) -> Found:
        def value(*inputs: Any) -> Found:
            return lift(line, within_rules, list(inputs))

        def as_it_was(inputs: list[Any]) -> Found:
            return bound(line, inputs), value(*lax.stop_gradient(inputs))[1]

        function = jax.custom_jvp(value)
        function.defjvp(functools.partial(jvp_of_moving, as_it_was), symbolic_zeros=True)
        return function(*inputs)

    return lifted


# A notice within any other operation, such as `shard_map`, stays there and calls back.
_CONTROL_FLOW = {notice_p.name: _notice, "scan": _scan, "while": _while, "cond": _cond}
_CONTROL_FLOW |= {"jit": _call, "closed_call": _call, "eval_jaxpr": _call, "remat2": _checkpoint}
_WITH_RULES = dict.fromkeys(WITH_RULES, _keeping_its_rule(_call))
_WITH_RULES |= {"custom_linear_solve": _keeping_its_rule(_linear_solve)}
_WITH_RULES |= {_DERIVATIVE: _keeping_its_rule(_derivative)}


def has_notices(jaxpr: Jaxpr) -> bool:
    """Whether it may warn."""
    return "warning" in _holdings(jaxpr)


def _holdings(jaxpr: Jaxpr) -> frozenset[str]:
    if jaxpr not in _HOLDINGS:
        _HOLDINGS[jaxpr] = frozenset().union(*map(_held_by, jaxpr.eqns))
    return _HOLDINGS[jaxpr]


def _held_by(line: Any) -> frozenset[str]:
    """Which of "error", "warning", "batch rule" and our derivative a line is, or has within it."""
    name = line.primitive.name
    if line.primitive is notice_p:
        return line.params["tree"].unflatten(line.invars)._kinds()
    itself = frozenset(["batch rule"] * ("custom_vmap" in name) + [name] * (name == _DERIVATIVE))
    return itself.union(*map(_holdings, jaxprs_in_params(line.params)))
