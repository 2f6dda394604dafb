"""Compiling a user's function again when a global variable that it reads has changed.

`jax.jit` would go on using the old value, which in a notebook is a quietly wrong result.
"""

import dataclasses
import functools
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


@dataclasses.dataclass(frozen=True)
class _Captured:
    function: Callable[..., Any]
    state: tuple[Any, ...]

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


class _Identity:
    """Compares by `is`, and keeps its object alive so that the address is not reused."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.value is self.value


def captured(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, equal to an earlier one only while its module's variables are."""
    plain = function.func if isinstance(function, functools.partial) else function
    if not isinstance(plain, types.FunctionType):
        return function
    return _Captured(function, _state(plain, plain.__globals__, set()))


def _state(value: Any, module: dict[str, Any], seen: set[int]) -> tuple[Any, ...]:
    if isinstance(value, int | float | complex | str | np.generic):
        return type(value), value
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, hash(value.tobytes())
    parts: list[Any] = []
    if id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, dict):
            parts = list(value.values())
        elif isinstance(value, list | tuple):
            parts = list(value)
        elif isinstance(value, types.FunctionType) and value.__globals__ is module:
            parts = [module[name] for name in _names(value.__code__) if name in module]
    return _Identity(value), *(_state(part, module, seen) for part in parts)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
