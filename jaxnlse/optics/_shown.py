"""The short repr of a part of an optical system."""

import dataclasses
from typing import Any

import numpy as np

from .._model.box import brief


def with_arguments(part: Any) -> str:
    """As the call that would make it, without the arguments that are None."""
    values = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
    given = (f"{name}={_shown(value)}" for name, value in values.items() if value is not None)
    return f"{type(part).__name__}({', '.join(given)})"


def _shown(value: Any) -> str:
    if isinstance(value, tuple):  # a table, which has its own
        return repr(value)
    if np.ndim(value):
        return f"[{', '.join(map(_shown, value[:2]))}{', …' * (len(value) > 2)}]"
    return brief(value)
