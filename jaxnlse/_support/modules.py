"""A base for the package's own pytrees that a plain call builds and uses by the hundred."""

import abc
import dataclasses
import inspect
from typing import Any, dataclass_transform

import equinox as eqx
import jax


@dataclass_transform(frozen_default=True, field_specifiers=(eqx.field,))
class QuickModule(abc.ABC):  # noqa: B024
    """A frozen dataclass and a pytree, with `eqx.field(static=True)` for what is no leaf.

    Equinox checks every module that is built, and builds one for each call of a method, which
    would triple the time of a short run. These have no `__init__` of their own, and their bound
    methods are no pytrees.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # JAX compares the structures of dataclasses by their fields alone. Without this one, a
        # program that was traced for one kind of axis, or of term, would be run for another.
        name = eqx.field(static=True, kw_only=True, default=f"{cls.__module__}.{cls.__qualname__}")
        cls.__annotations__ = inspect.get_annotations(cls) | {"_class_name": str}
        cls._class_name = name  # type: ignore[attr-defined]
        jax.tree_util.register_dataclass(dataclasses.dataclass(cls, frozen=True, repr=False))
