"""Mixing types and ranks, whatever JAX's settings."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

_P = ParamSpec("_P")
_T = TypeVar("_T")


def promotes_like_numpy(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Lets a function mix types and ranks even for a user who has told JAX to refuse that."""

    @functools.wraps(function)
    def lenient(*arguments: _P.args, **options: _P.kwargs) -> _T:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return function(*arguments, **options)

    return lenient
