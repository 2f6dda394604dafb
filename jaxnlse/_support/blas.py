"""Keeping NumPy's linear algebra to one thread, for many small steps in a row.

OpenBLAS's threads spin between calls. They gain nothing on small matrices, and on a busy machine
take ten times as long as one thread does. Any other library is left as it is.
"""

import contextlib
import ctypes
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

_LOCK = threading.Lock()
_COUNTS: list[int] = []  # of threads before the first caller, once for each that is now within


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """It holds for the whole process, until the last caller has left."""
    get, set_to = _controls()
    with _LOCK:
        _COUNTS.append(_COUNTS[0] if _COUNTS else get())
        set_to(1)
    try:
        yield
    finally:
        with _LOCK:
            count = _COUNTS.pop()
            set_to(1 if _COUNTS else count)


@functools.cache
def _controls() -> tuple[Any, Any]:
    """The functions that get and set the number of threads. Each build has its own names."""
    with contextlib.suppress(AttributeError, KeyError, OSError):
        library = ctypes.CDLL(vars(np.linalg)["_umath_linalg"].__file__)
        for form in ("scipy_{}64_", "scipy_{}", "{}64_", "{}"):
            names = [form.format(f"openblas_{verb}_num_threads") for verb in ("get", "set")]
            if hasattr(library, names[0]):
                return getattr(library, names[0]), getattr(library, names[1])
    return lambda: 1, lambda count: None
