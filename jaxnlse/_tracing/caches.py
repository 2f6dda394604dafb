"""Keeping the number of programs that are compiled for users' functions within bounds.

JAX keeps thousands of programs, and a few hundred of ours use up a process's memory maps.
`jax.clear_caches` is no remedy, as the user's own functions would then be traced again, and see new
values of whatever they read. So only this package's functions forget what they have compiled.
"""

import gc
import sys
import weakref
from collections.abc import Hashable
from types import FunctionType
from typing import Any

import equinox as eqx
import jax

from .compiling.compiled import Compiled

MOST_FUNCTIONS = 48

_PACKAGE = __name__.partition(".")[0]
_JITTED: Any = type(jax.jit(abs))
_FILTERED: Any = type(eqx.filter_jit(lambda: None))
# Each lives as long as a cache holds a program that was compiled for it.
_IN_CACHES: weakref.WeakSet[Hashable] = weakref.WeakSet()


def make_room_for(function: Hashable) -> None:
    """`function` stands for a user's, and is about to be part of the key of a compiled program."""
    if function not in _IN_CACHES and len(_IN_CACHES) >= MOST_FUNCTIONS:
        _forget_programs()
        _IN_CACHES.clear()
    _IN_CACHES.add(function)


def _forget_programs() -> None:
    """It finds each jitted function that has a name in its module, or whose wrapper has one."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == _PACKAGE:
            for value in list(vars(module).values()):
                if isinstance(value, _FILTERED):
                    value = value._cached
                elif isinstance(value, FunctionType):
                    value = getattr(value, "__wrapped__", None)
                if isinstance(value, _JITTED | Compiled):
                    value.clear_cache()
    gc.collect()  # a program's parts refer to each other
