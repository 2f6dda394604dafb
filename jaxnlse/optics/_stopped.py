"""What is kept of light whose run an error or Ctrl-C has stopped."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from .._support.partial import partial_as


@contextlib.contextmanager
def checked_partial_as(convert: Callable[[Any], Any]) -> Iterator[None]:
    """As `partial_as`. Any warnings that `convert` gives of those rows become the error's notes."""
    caught: list[warnings.WarningMessage] = []

    def converted(partial: Any) -> Any:
        with warnings.catch_warnings(record=True, action="always") as given:
            result = convert(partial)
        caught.extend(given)
        return result

    try:
        with partial_as(converted):
            yield
    except (Exception, KeyboardInterrupt) as error:
        for warning in () if isinstance(error, Warning) else caught:
            error.add_note(f"Before the run stopped, {warning.message}")
        raise
