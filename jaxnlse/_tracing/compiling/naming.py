"""Names for programs that mean the same in every process, and change whenever a program might."""

import functools
import glob
import hashlib
import importlib.metadata
import io
import os
import pickle
import pkgutil
import platform
import sys
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax._src.config import trace_context
from jax._src.lib import xla_client

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = "jax", "jaxlib", "numpy", "equinox", "diffrax", "optax"
# The code in these is settled by the versions in `_surroundings`.
_SETTLED = {_PACKAGE, *_LIBRARIES, *sys.stdlib_module_names} - {"__main__"}
# Where our own entries of `trace_context` begin: a user may have added some before the import.
_CONTEXTS_BEFORE_OURS = len(trace_context())
# Each registers calls that a program on disk may need, and returns what it found.
KERNEL_LOADERS: list[Callable[[], Any]] = []


def _state_of_source() -> str:
    """Python tells by the same two numbers whether a file has changed since it compiled it."""
    package = Path(__file__).parents[2]
    paths = sorted(glob.glob("**/*.py", root_dir=package, recursive=True))
    stats = (os.stat(os.path.join(package, path)) for path in paths)
    described = paths, [(stat.st_size, stat.st_mtime_ns) for stat in stats]
    return (package / "_support" / "version.py").read_text() + repr(described)


# It is taken at the import, as the package may be upgraded under a notebook that goes on running.
_SOURCE = hashlib.sha256(_state_of_source().encode()).hexdigest()


def name_of(*description: Any) -> str | None:
    """For a program that the description settles. None if it mentions code that could change."""
    variables = {name: os.environ.get(name) for name in ("XLA_FLAGS", "JAXNLSE_ISA")}
    settings = repr((variables, sorted(jax.config.values.items()), _CONTEXTS_BEFORE_OURS))
    described = portable((description, trace_context(), settings, _surroundings()))
    return hashlib.sha256(described).hexdigest() if described else None


@functools.cache
def _surroundings() -> tuple[Any, ...]:
    cores = usable_cores()  # XLA splits its loops for them
    versions = [
        getattr(sys.modules.get(name), "__version__", None) or importlib.metadata.version(name)
        for name in _LIBRARIES
    ]
    kernel = [load() for load in KERNEL_LOADERS]
    return (
        _SOURCE,
        sys.version,
        sys.platform,
        platform.machine(),
        _processor(),
        cores,
        versions,
        kernel,
    )


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def _processor() -> int:
    """XLA's topology holds the processor's model and its instruction sets."""
    return xla_client.get_topology_for_devices(jax.local_devices()[:1]).fingerprint()


def contents_of(array: Any) -> Hashable:
    """Equal for equal arrays. A tracer is equal to nothing."""
    if isinstance(array, jax.core.Tracer):
        return object()
    if isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key):
        array = jax.random.key_data(array)
    values = np.asarray(array)
    return values.shape, values.dtype, values.tobytes()


def portable(value: Any) -> bytes | None:
    """Its pickle, which is the same for equal values. None if it holds a user's code."""
    with io.BytesIO() as file:
        try:
            _Pickler(file).dump(value)
        except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError):
            return None
        return file.getvalue()


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True  # or the bytes would tell which equal objects are one and the same
        self.dispatch_table = {}  # the rules there for our public classes would take any function

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind.__name__ == "_Missing":  # Equinox knows this mark by its identity
            return pkgutil.resolve_name, (f"{kind.__module__}:MISSING",)
        is_code = callable(value) and hasattr(value, "__qualname__")
        home = str((value if is_code else kind).__module__).partition(".")[0]
        # A class of ours has a rule of its own only so as to carry a user's function.
        if home not in _SETTLED or (home == _PACKAGE and "__reduce__" in vars(kind)):
            raise pickle.PicklingError
        return NotImplemented
