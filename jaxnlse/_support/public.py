"""What every public class gets."""

import copy
import copyreg
import functools
import inspect
import pickle
from typing import Any, TypeVar

import jax
import numpy as np

from .._tracing.promotion import entry_point

_Kind = TypeVar("_Kind", bound=type)
_OPERATORS = "__init__", "__call__", "__getitem__", "__repr__", "__add__", "__radd__"


def public(kind: _Kind) -> _Kind:
    """Makes its methods entry points, and lets `pickle` take the lambdas that it may hold."""
    copyreg.pickle(kind, _reduced)
    for base in kind.__mro__:
        if base.__module__.startswith("jaxnlse."):
            _enter_by_methods(base)
    return kind


@functools.cache  # public classes may share a base
def _enter_by_methods(kind: type) -> None:
    for name, member in list(vars(kind).items()):
        if name.startswith("_") and name not in _OPERATORS:
            continue
        if isinstance(member, functools.cached_property):
            member.func = entry_point(member.func)
        elif isinstance(member, property) and member.fget:
            setattr(kind, name, member.getter(entry_point(member.fget)))
        elif isinstance(member, classmethod):
            setattr(kind, name, classmethod(entry_point(member.__func__)))
        elif inspect.isfunction(member):
            setattr(kind, name, entry_point(member))


def _reduced(value: Any) -> tuple[Any, ...]:
    # Arrays go as they are, which spares a copy of them.
    arrays = {name: part for name, part in vars(value).items() if _is_plain_array(part)}
    others = {name: part for name, part in vars(value).items() if name not in arrays}
    return _rebuilt, (type(value), arrays, _WithFunctions(others))


def _is_plain_array(value: Any) -> bool:
    return type(value) is np.ndarray or (
        isinstance(value, jax.Array) and not isinstance(value, np.ndarray)
    )


def _rebuilt(kind: type, arrays: dict[str, Any], others: dict[str, Any]) -> Any:
    value: Any = object.__new__(kind)
    vars(value).update(arrays | others)
    return value


class _WithFunctions(dict[str, Any]):
    """Its pickle and its deep copy are both a plain dictionary."""

    def __reduce__(self) -> tuple[Any, ...]:
        from .._tracing.pickling import dumps  # here, as few programs need its imports

        return pickle.loads, (dumps(dict(self)),)

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return copy.deepcopy(dict(self), memo)
