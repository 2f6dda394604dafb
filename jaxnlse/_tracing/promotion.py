"""Mixing types and ranks as NumPy does, even for a user who has told JAX to refuse that."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

_P = ParamSpec("_P")
_T = TypeVar("_T")


def entry_point(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """For a function that is called from outside the package.

    Those are the public functions, and the rules that JAX may call after they have returned.
    """

    @functools.wraps(function)
    def lenient(*arguments: _P.args, **options: _P.kwargs) -> _T:
        types, ranks = jax.numpy_dtype_promotion, jax.numpy_rank_promotion
        if types.value == "standard" and ranks.value == "allow":
            return function(*arguments, **options)
        with types("standard"), ranks("allow"):
            return function(*arguments, **options)

    return lenient
