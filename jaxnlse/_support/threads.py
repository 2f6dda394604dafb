"""JAX on other threads: to use every core, and to wait in a way that Ctrl-C can end."""

import concurrent.futures
import os
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax

from .._tracing.releases import enable_x64

_P = ParamSpec("_P")
_T = TypeVar("_T")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def in_callers_precision(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """For another thread, which would not see a `with jax.enable_x64()` around the caller."""
    double = jax.config.read("jax_enable_x64")

    def wrapped(*arguments: _P.args, **options: _P.kwargs) -> _T:
        with enable_x64(double):
            return function(*arguments, **options)

    return wrapped


def awaited(function: Callable[..., _T], *arguments: Any, interruptible: bool) -> _T:
    """The finished result. XLA cannot be stopped, so an interrupted call ends in the background."""
    if not interruptible:
        return jax.block_until_ready(function(*arguments))
    outcome: concurrent.futures.Future[_T] = concurrent.futures.Future()

    def work() -> None:
        try:
            outcome.set_result(jax.block_until_ready(function(*arguments)))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=in_callers_precision(work), daemon=True).start()
    # A wait without a timeout cannot be interrupted on every system.
    while not concurrent.futures.wait([outcome], timeout=0.2).done:
        pass
    return outcome.result()
