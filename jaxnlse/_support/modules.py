"""A base for the package's own pytrees that a plain call builds and uses by the hundred."""

import abc
import dataclasses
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
        jax.tree_util.register_dataclass(dataclasses.dataclass(cls, frozen=True, repr=False))
