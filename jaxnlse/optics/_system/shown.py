"""The short repr of a part of an optical system."""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np

from ..._model.functions import label_of
from ..._space.box import brief
from .._measured.tables import Table


def with_arguments(
    part: Any, is_left_out: Callable[[Any], bool] = lambda value: value is None
) -> str:
    """A part, shown as the call that would make it."""
    values = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
    given = (f"{name}={_shown(value)}" for name, value in values.items() if not is_left_out(value))
    return f"{type(part).__name__}({', '.join(given)})"


def _shown(value: Any) -> str:
    if callable(value):
        return f"<{label_of(value)}>"
    if isinstance(value, Table | eqx.Module | bool):
        return repr(value)
    if isinstance(value, tuple) or np.ndim(value):
        return f"[{', '.join(map(_shown, value[:2]))}{', …' * (len(value) > 2)}]"
    return brief(value)
