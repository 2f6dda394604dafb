"""Keeping what a run has made when an error or Ctrl-C ends it, as the error's `partial`.

Each function on the way out leaves there what it would have returned, had the run ended at its
last good row. Any warnings about those rows become the error's notes.
"""

import contextlib
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from .._tracing.state import is_transformed

_Found = TypeVar("_Found")
_T = TypeVar("_T")


def keeping(so_far: Callable[[], Any]) -> AbstractContextManager[None]:
    """For the loop that does the work. `so_far` gives the result of what is finished."""
    return _leaving(lambda _: so_far())


def partial_as(convert: Callable[[Any], Any]) -> AbstractContextManager[None]:
    """For a caller of that loop. `convert` makes the caller's kind of result from the loop's."""
    return _leaving(lambda partial: None if partial is None else convert(partial))


def concluded(run: Callable[[], _Found], convert: Callable[[_Found], _T]) -> _T:
    """`convert(run())`. If either is stopped, the error's `partial` is converted too."""
    with partial_as(convert):
        found = run()
        with keeping(lambda: None if is_transformed() else found):
            return convert(found)


@contextlib.contextmanager
def _leaving(change: Callable[[Any], Any]) -> Iterator[None]:
    """An error that passes gets a new `partial`, which `change` makes from any that it has."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        with warnings.catch_warnings(record=True, action="always") as given:
            vars(error)["partial"] = change(getattr(error, "partial", None))
        for warning in () if isinstance(error, Warning) else given:
            error.add_note(f"Before the run stopped, {warning.message}")
        raise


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
