"""Loading the kernel, and deciding whether a run can use it."""

import ctypes
import functools
import os
from pathlib import Path
from typing import Any

import jax
import numpy as np

from .._support.checks import one_of
from .._support.warnings import warn

TARGET = "jaxnlse_advance"
LIBRARY = Path(__file__).with_name("kernel.native.so")
LANES = {"avx512": 8, "avx2": 4, "base": 2}

_FEWEST_POINTS, _MOST_POINTS = 64, 2**20
_REBUILD = "reinstall jaxnlse from source with pip's --no-build-isolation, to build it for this one"


def chosen_lanes(backend: Any, nt: int, dtype: np.dtype, splitting: bool) -> int | None:
    """The width of the kernel's vectors, or None for pure JAX."""
    if one_of(backend, "backend", ("auto", "jax", "native")) == "jax":
        return None
    obstacle = _obstacle(nt, dtype, splitting)
    if obstacle is None:
        widest = _load()
        if isinstance(widest, int):
            return _allowed_lanes(widest)
        obstacle = widest
        if backend == "auto" and LIBRARY.exists():
            _warn_once(f"using pure JAX, which is slower, because the kernel {obstacle}")
    if backend == "native":
        raise ValueError(
            f"backend='native' cannot run this: the kernel {obstacle}. "
            "backend='auto' uses pure JAX where it must."
        )
    return None


def _obstacle(nt: int, dtype: np.dtype, splitting: bool) -> str | None:
    if not splitting:
        return "has the splitting schemes only, not ETDRK4"
    if dtype != np.complex128:
        return f"works in complex128, got {dtype}"
    if not _FEWEST_POINTS <= nt <= _MOST_POINTS or nt.bit_count() != 1:
        return f"needs nt to be a power of two from {_FEWEST_POINTS} to {_MOST_POINTS}, got {nt}"
    if jax.default_backend() != "cpu":
        return f"runs on a CPU, and JAX is on the {jax.default_backend()}"
    return None


@functools.cache
def _load() -> int | str:
    """The widest lanes that this processor has, or why the kernel cannot be used."""
    if not LIBRARY.exists():
        return "was not built; install a C++ compiler, then reinstall jaxnlse from source"
    # Registered before the backend starts, a kernel that XLA rejects would stop it from starting.
    jax.devices("cpu")
    try:
        library = ctypes.CDLL(str(LIBRARY))
        jax.ffi.register_ffi_target(TARGET, jax.ffi.pycapsule(library.jaxnlse_advance))
        return int(library.jaxnlse_widest_lanes())
    except (OSError, AttributeError, RuntimeError, ValueError) as error:
        return f"cannot be loaded with jaxlib {jax.lib.__version__} ({error}); {_REBUILD}"


@functools.cache
def _warn_once(message: str) -> None:
    warn(message, RuntimeWarning)


def _allowed_lanes(widest: int) -> int:
    forced = os.environ.get("JAXNLSE_ISA")
    if not forced:
        return widest
    available = tuple(name for name, lanes in LANES.items() if lanes <= widest)
    return LANES[one_of(forced, "on this processor, the variable JAXNLSE_ISA", available)]
