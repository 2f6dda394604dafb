"""Remembering which light has derivatives that lie within its own spectrum.

A gradient in a whole field must be right at every frequency, which can take far shorter steps than
the light itself needs. A pulse that is made from a few numbers asks for it only where there is
light. That is noted beside the object, so that it stays the same pytree, and a copy is not trusted.
"""

import weakref
from typing import Any, TypeVar

from .._tracing.state import is_traced

_T = TypeVar("_T")

_NOTED: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def in_band(light: _T, like: Any = None) -> _T:
    """The same, noted as such, unless it is made of other light that is not."""
    if like is None or moves_in_band(like):
        _NOTED[id(light)] = light
    return light


def moves_in_band(light: Any) -> bool:
    return id(light) in _NOTED or not is_traced(light.field)
