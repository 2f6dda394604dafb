"""Letting the standard `pickle` take objects that hold lambdas and closures, as it cannot alone."""

import copy
import copyreg
import pickle
from typing import Any, TypeVar

import jax
import numpy as np

_Kind = TypeVar("_Kind", bound=type)


def picklable(kind: _Kind) -> _Kind:
    """A decorator for each public class whose objects have attributes."""
    copyreg.pickle(kind, _reduced)
    return kind


def _reduced(value: Any) -> tuple[Any, ...]:
    # Arrays go as they are, which spares a copy of them.
    arrays = {name: own for name, own in vars(value).items() if _is_plain_array(own)}
    others = {name: own for name, own in vars(value).items() if name not in arrays}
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
