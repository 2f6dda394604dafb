"""Loading the compiled library, and choosing its instruction set."""

import ctypes
import functools
import os
from pathlib import Path
from typing import Any

import jax

from .._support.checks import one_of
from .._support.precision import widest_complex
from .._support.warnings import warn
from .._tracing.compiling.naming import KERNEL_LOADERS
from .._tracing.state import is_staged, platform_of

STEP, SOLITONS = "jaxnlse_step", "jaxnlse_solitons"
CARRY, PULL = "jaxnlse_carry", "jaxnlse_pull"
FOURIER, GRID_FOURIER = "jaxnlse_fourier", "jaxnlse_grid_fourier"
LANES = {"avx512": 8, "avx2": 4, "base": 2}

_LIBRARY = Path(__file__).with_name("kernel.native.so")
_NEWER = "_newer"  # what VERSIONED adds, in batch.h
_REINSTALL = "pip install --force-reinstall --no-deps --no-cache-dir"


def lanes_for(backend: Any, data: Any, obstacle: str | None = None) -> int | None:
    """The width of the kernel's vectors for a user's `backend`, or None for pure JAX.

    `data` is the pytree that will be worked on. `obstacle` is why the kernel cannot do this job, as
    the end of a sentence about it.
    """
    if one_of(backend, "backend", ("auto", "jax", "native")) == "jax":
        return None
    obstacle = obstacle or _obstacle_in_jax(data)
    if obstacle is None:
        obstacle = fault()
        if obstacle is None:
            return lanes()
        if backend == "auto":
            warn_of_fault()
    if backend == "native":
        raise ValueError(
            f"backend='native' cannot run this: the kernel {obstacle}. "
            "backend='auto' uses pure JAX where it must."
        )
    return None


def is_at_hand(data: Any) -> bool:
    """Whether `backend="auto"` could use it, with no warning if not."""
    return _obstacle_in_jax(data) is None and fault() is None


def _obstacle_in_jax(data: Any) -> str | None:
    if (widest := widest_complex()) != "complex128":
        return f"works in complex128, got {widest}"
    # Under `jit` it is not yet known where the data will lie, and `native_call` chooses.
    is_open = is_staged() and "cpu" in (jax.config.values["jax_platforms"] or "cpu")
    if not is_open and (platform := platform_of(data)) != "cpu":
        return f"runs on a CPU, and the data is on the {platform}"
    return None


def fault() -> str | None:
    """Why the library cannot be used, as the end of a sentence about it, or None if it can."""
    loaded = _load()
    return loaded if isinstance(loaded, str) else None


@functools.cache
def warn_of_fault() -> None:
    """It is cached, so that a process warns only once."""
    warn(
        f"using pure JAX, which is many times slower, because the kernel {fault()}. "
        "A function that takes backend='jax' then runs without this warning",
        RuntimeWarning,
    )


def lanes() -> int:
    """The width of the vectors to use: the processor's widest, unless JAXNLSE_ISA forces one."""
    widest, forced = int(_load()), os.environ.get("JAXNLSE_ISA")
    if not forced:
        return widest
    available = tuple(name for name, lanes in LANES.items() if lanes <= widest)
    return LANES[one_of(forced, "on this processor, the variable JAXNLSE_ISA", available)]


def function(name: str) -> Any:
    """One of the library's plain C functions, which return why they failed, or None."""
    found = getattr(_opened(), name)
    found.restype = ctypes.c_char_p
    return found


@functools.cache
def _opened() -> ctypes.CDLL:
    return ctypes.CDLL(str(_LIBRARY))


@functools.cache
def _load() -> int | str:
    """The widest lanes that this processor has, or why the library cannot be used."""
    if not _LIBRARY.exists():
        return (
            "was not built; install a C++ compiler (GCC or Clang, on Linux or macOS), then run "
            f"`{_REINSTALL} .` in the source"
        )
    # If XLA rejects a kernel that was registered before the backend started, the backend fails to
    # start, and all of JAX with it. Registered afterward, it only raises the error caught below.
    jax.devices("cpu")
    try:
        _register(_opened())
        return int(_opened().jaxnlse_widest_lanes())
    except (OSError, AttributeError, RuntimeError, ValueError) as error:
        return (
            f"cannot be loaded with jaxlib {jax.lib.__version__} ({error}); upgrade jaxnlse, or "
            f"build it for this jaxlib: install setuptools, and run `{_REINSTALL} "
            "--no-build-isolation .` in the source"
        )


KERNEL_LOADERS.append(_load)


def _register(library: ctypes.CDLL, suffix: str = "") -> None:
    """XLA checks each handler's version. A wheel has newer ones, for when it refuses the first."""
    try:
        for target in (STEP, SOLITONS, CARRY, PULL, FOURIER, GRID_FOURIER):
            jax.ffi.register_ffi_target(
                target, jax.ffi.pycapsule(getattr(library, target + suffix))
            )
    except RuntimeError:
        if suffix or not hasattr(library, STEP + _NEWER):
            raise
        _register(library, _NEWER)
