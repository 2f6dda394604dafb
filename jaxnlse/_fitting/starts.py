"""Searches from several starts, side by side, and the distinct minima that they end in."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from .._support.threads import in_callers_precision

_T = TypeVar("_T")


class Crew:
    """Threads for searches. None heeds another meanwhile, so their number changes no result."""

    def __init__(self, size: int, bar: Any) -> None:
        self._size, self._bar, self._is_stopped = size, bar, threading.Event()

    def each(self, work: Callable[[_T], Any], items: Iterable[_T]) -> None:
        pool = ThreadPoolExecutor(self._size)
        try:
            list((pool.map if self._size > 1 else map)(in_callers_precision(work), items))
        except BaseException:
            self._is_stopped.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def stepped(self, loss: float) -> None:
        """A search calls it after each step, and ends there once another has been stopped."""
        if self._is_stopped.is_set():
            raise InterruptedError
        self._bar.set_postfix_str(f"loss {loss:.3g}", refresh=False)
        self._bar.update()


def distinct(minima: Sequence[_T], are_one: Callable[[_T, _T], bool]) -> list[_T]:
    """The first of each that are one."""
    kept: list[_T] = []
    for minimum in minima:
        kept += [minimum] * (not any(are_one(earlier, minimum) for earlier in kept))
    return kept
