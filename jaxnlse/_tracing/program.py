"""A user's function as the program that it is right now.

`jax.jit` remembers a function by its identity, so it goes on using old values of whatever the
function reads: a global, an attribute, an enclosing variable. Here the function is traced on every
call, and compiled code is reused only if the trace is the same.
"""

import pickle
import weakref
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal

from .caches import make_room_for
from .compiling.naming import contents_of
from .jaxprs import WITH_RULES, Place, dependent_outputs, evaluated_with, numbers_in, traced_anew
from .state import is_transformed

# A function that is already under jit gives the same large jaxpr each time, so it is read once.
_KNOWN: dict[bool, weakref.WeakKeyDictionary[Jaxpr, "_Fingerprint"]] = {
    with_rules: weakref.WeakKeyDictionary() for with_rules in (False, True)
}


class _Fingerprint:
    """Equal for equal parts, and quick to hash however many there are."""

    def __init__(self, *parts: Hashable) -> None:
        self._parts, self._hash = parts, hash(parts)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Fingerprint) and self._parts == other._parts


class _Recipe(_Fingerprint):
    """`numbers` are the places of the literals whose values are not part of it."""

    def __init__(self, jaxpr: Jaxpr, shapes: Any, numbers: tuple[Place, ...]) -> None:
        self.jaxpr, self.shapes, self.tree = jaxpr, shapes, jax.tree.structure(shapes)
        self.numbers = numbers
        # Outside every transformation no derivative can be taken, so its rules cannot matter.
        with_rules = is_transformed()
        lines = _read_anew(jaxpr, with_rules, frozenset(numbers))
        super().__init__(lines, self.tree, with_rules)

    def __deepcopy__(self, _: Any) -> "_Recipe":
        return self  # it never changes

    def __reduce__(self) -> tuple[Any, ...]:
        from .pickling import dumps

        return _unpickled, (dumps(self.jaxpr), self.shapes, self.numbers)


def _unpickled(jaxpr: bytes, shapes: Any, numbers: tuple[Place, ...]) -> _Recipe:
    recipe = _Recipe(pickle.loads(jaxpr), shapes, numbers)
    make_room_for(recipe)
    return recipe


class Program(eqx.Module):
    """A function of one argument, traced for arrays like `example`, to be passed into `jit`.

    The arrays that it closes over are its leaves, so new values of those do not compile again. With
    `free_numbers`, so are the Python numbers outside its loops and branches.
    """

    constants: list[Any]
    recipe: _Recipe = eqx.field(static=True)

    def __init__(
        self, function: Callable[[Any], Any], example: Any, free_numbers: bool = False
    ) -> None:
        closed, shapes = traced_anew(function, example)
        numbers = numbers_in(closed.jaxpr) if free_numbers else {}
        # On a concrete array, `jnp.asarray` would compile a program.
        as_array = jnp.asarray if is_transformed() else partial(jax.device_put, may_alias=False)
        self.constants = [*map(as_array, closed.consts), *numbers.values()]
        self.recipe = _Recipe(closed.jaxpr, shapes, tuple(numbers))
        make_room_for(self.recipe)

    @property
    def shapes(self) -> Any:
        """The result, with shapes and types in place of arrays."""
        return self.recipe.shapes

    @property
    def depends_on_argument(self) -> bool:
        return any(dependent_outputs(self.recipe.jaxpr))

    @property
    def argument_types(self) -> list[Any]:
        """The shape and type of each leaf of the argument."""
        return [variable.aval for variable in self.recipe.jaxpr.invars]

    def __call__(self, argument: Any) -> Any:
        jaxpr, arguments = self.recipe.jaxpr, jax.tree.leaves(argument)
        constants, numbers = (
            self.constants[: len(jaxpr.constvars)],
            self.constants[len(jaxpr.constvars) :],
        )
        if numbers:
            given = dict(zip(self.recipe.numbers, numbers, strict=True))
            leaves = evaluated_with(given, jaxpr, [*constants, *arguments])
        else:
            leaves = jax.core.eval_jaxpr(jaxpr, constants, *arguments)
        return jax.tree.unflatten(self.recipe.tree, leaves)


def has_programs(tree: Any) -> bool:
    parts = jax.tree.leaves(tree, lambda node: isinstance(node, Program))
    return any(isinstance(part, Program) for part in parts)


def _of_jaxpr(jaxpr: Jaxpr, with_rules: bool) -> _Fingerprint:
    known = _KNOWN[with_rules]
    if jaxpr not in known:
        known[jaxpr] = _read_anew(jaxpr, with_rules, frozenset())
    return known[jaxpr]


def _read_anew(jaxpr: Jaxpr, with_rules: bool, free: frozenset[Place]) -> _Fingerprint:
    numbers: dict[Any, int] = {}

    def name(atom: Any, place: Place) -> Hashable:
        """Variables are numbered as they appear, since each trace makes its own."""
        if not isinstance(atom, Literal):
            return numbers.setdefault(atom, len(numbers))
        return None if place in free else contents_of(atom.val)

    def names(atoms: Any, line: int = -1) -> Hashable:
        return tuple((atom.aval, name(atom, (line, i))) for i, atom in enumerate(atoms))

    parts = [names(jaxpr.constvars), names(jaxpr.invars)]
    parts += [
        (line.primitive, names(line.invars, i), names(line.outvars), _of_settings(line, with_rules))
        for i, line in enumerate(jaxpr.eqns)
    ]
    return _Fingerprint(*parts, names(jaxpr.outvars, len(jaxpr.eqns)))


def _of_settings(line: JaxprEqn, with_rules: bool) -> Hashable:
    if line.primitive.name in WITH_RULES and not with_rules:
        return _of_value(line.params["call_jaxpr"], with_rules)
    if line.primitive.name == "custom_vmap_call":  # its rule is wrapped anew in every trace
        rule = line.params["rule"]
        return _of_value({**line.params, "rule": getattr(rule, "rule", rule)}, with_rules)
    if line.primitive.name == "jit":  # its other settings are many and plain, so they go unread
        plain = tuple(item for item in line.params.items() if item[0] != "jaxpr")
        return _of_value(line.params["jaxpr"], with_rules), plain
    return _of_value(dict(line.params), with_rules)


def _of_value(value: Any, with_rules: bool) -> Hashable:
    if isinstance(value, ClosedJaxpr) and value.jaxpr is not value:
        return _of_jaxpr(value.jaxpr, with_rules), *map(contents_of, value.consts)
    if isinstance(value, Jaxpr):
        return _of_jaxpr(value, with_rules), *map(contents_of, getattr(value, "consts", ()))
    if isinstance(value, dict):
        value = tuple(value.items())
    if isinstance(value, tuple | list):
        return tuple(_of_value(part, with_rules) for part in value)
    if eqx.is_array(value):
        return contents_of(value)
    try:
        hash(value)
    except TypeError:
        return object()  # equal to nothing, so the program is compiled again
    return type(value).__name__, value
