"""Keeping what a run has made when an error or Ctrl-C ends it, as the error's `partial`.

Each function on the way out leaves there what it would have returned, had the run ended at its
last good row. Any warnings about those rows become the error's notes.
"""

import contextlib
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from .._tracing.state import is_transformed

_Found = TypeVar("_Found")
_T = TypeVar("_T")


@contextlib.contextmanager
def keeping(so_far: Callable[[], Any]) -> Iterator[None]:
    """For the loop that does the work. `so_far` gives the result of what is finished."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        _leave(error, so_far)
        raise


@contextlib.contextmanager
def partial_as(convert: Callable[[Any], Any]) -> Iterator[None]:
    """For a caller of that loop. `convert` makes the caller's kind of result from the loop's."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        partial = getattr(error, "partial", None)
        _leave(error, lambda: None if partial is None else convert(partial))
        raise


def concluded(run: Callable[[], _Found], convert: Callable[[_Found], _T]) -> _T:
    """`convert(run())`. If either is stopped, the error's `partial` is converted too."""
    with partial_as(convert):
        found = run()
        with keeping(lambda: None if is_transformed() else found):
            return convert(found)


def _leave(error: BaseException, partial: Callable[[], Any]) -> None:
    with warnings.catch_warnings(record=True, action="always") as given:
        vars(error)["partial"] = partial()
    for warning in () if isinstance(error, Warning) else given:
        error.add_note(f"Before the run stopped, {warning.message}")


@contextlib.contextmanager
def ctrl_c_held_back() -> Iterator[None]:
    """Until the end of a few lines that would lose a result if they were left halfway."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield  # Python would raise nothing here
        return
    heard: list[Any] = []
    signal.signal(signal.SIGINT, lambda *arguments: heard.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if heard:
            handler(*heard[0])
