"""JAX on other threads, to use every core."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

from .._tracing.promotion import entry_point
from .._tracing.releases import enable_x64

_P = ParamSpec("_P")
_T = TypeVar("_T")


def in_callers_precision(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """For another thread, which would not see a `with jax.enable_x64()` around the caller."""
    double = jax.config.read("jax_enable_x64")

    @entry_point
    def wrapped(*arguments: _P.args, **options: _P.kwargs) -> _T:
        with enable_x64(double):
            return function(*arguments, **options)

    return wrapped
