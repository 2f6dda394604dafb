import contextlib
import functools
import gc
import os
import re

import jax
import matplotlib
import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, need
from hypothesis import HealthCheck, settings
from jax._src.dispatch import runtime_tokens
from jax._src.lru_cache import LRUCache
from quick_compiling import compile_quickly

from jaxnlse._native import library

jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_numpy_rank_promotion", "raise")
matplotlib.use("Agg")

# Most of the tests' time goes to compiling, so workers, modules and runs share what they compile.
# It keeps no program with a host callback, so a test that is not about checks passes check=False.
# With a limit on its size JAX locks the cache, or one worker could read what another is writing.
jax.config.update("jax_compilation_cache_dir", str(ROOT / ".pytest_cache" / "xla"))
jax.config.update("jax_compilation_cache_max_size", 2**30)
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
# JAX would list the whole cache under that lock before each write. Once in a process is enough.
_evict_once = functools.cache(LRUCache._evict_if_needed)
LRUCache._evict_if_needed = lambda cache, **_: _evict_once(cache)
# The package's own cache spares the tracing too. That of the user who runs the tests is left alone.
os.environ["XDG_CACHE_HOME"] = str(ROOT / ".pytest_cache")
compile_quickly()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=15,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


_COMPILATIONS = []


def _note_compilation(event, duration, **_):
    if event.endswith("backend_compile_duration"):
        _COMPILATIONS.append(event)


jax.monitoring.register_event_duration_secs_listener(_note_compilation)


def pytest_collection_modifyitems(items):
    """The longest tests go first, or one worker would end long after the others."""
    items.sort(key=lambda item: item.path.name != "test_kernel_core.py")


def pytest_collection_finish():
    gc.freeze()  # what has been imported stays


def pytest_sessionfinish():
    # Some releases of JAX keep each device's last error, though a test has caught it, and print it
    # again as Python exits.
    runtime_tokens.clear()


@pytest.fixture(autouse=True, scope="module")
def _rank_promotion(request):
    """Only the entry points allow it, so tests that call the package's inside must do so too."""
    private = r"^from (jaxnlse[.\w]*\._(?!tracing\.releases)|kernel_tools)"
    is_inside = re.search(private, request.path.read_text(encoding="utf-8"), re.MULTILINE)
    with jax.numpy_rank_promotion("allow") if is_inside else contextlib.nullcontext():
        yield


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


@pytest.fixture
def monkeypatch(monkeypatch):
    """A program on disk would not know of a patch, or would take it to other tests."""
    monkeypatch.setenv("JAXNLSE_CACHE", "off")
    return monkeypatch


@pytest.fixture
def compilations(monkeypatch):
    """A list that gains an entry whenever XLA compiles something. The cache on disk is off."""
    _COMPILATIONS.clear()
    return _COMPILATIONS


@pytest.fixture
def kernel():
    if jax.default_backend() != "cpu":
        pytest.skip("the kernel runs on a CPU")
    need(library.fault() is None, "the compiled kernel")


@pytest.fixture(autouse=True, scope="module")
def _bounded_memory():
    yield
    jax.clear_caches()
    gc.collect()
