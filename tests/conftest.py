import gc
import os

import jax
import matplotlib
import matplotlib.pyplot as plt
import pytest
from helpers import ROOT, need
from hypothesis import HealthCheck, settings

from jaxnlse._native import library

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_numpy_rank_promotion", "raise")
matplotlib.use("Agg")

# Most of the tests' time goes to compiling, so workers, modules and runs share what they compile.
# It keeps no program with a host callback, so a test that is not about checks passes check=False.
# With a limit on its size JAX locks the cache, or one worker could read what another is writing.
jax.config.update("jax_compilation_cache_dir", str(ROOT / ".pytest_cache" / "xla"))
jax.config.update("jax_compilation_cache_max_size", 2**30)
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
# XLA compiles much faster with its older code generator and without LLVM's optimiser. Set
# XLA_FLAGS, even to nothing, to compile as users do. An unknown flag is fatal, so this is only for
# the releases that are known to have these.
if jax.__version_info__ < (0, 11):
    os.environ.setdefault(
        "XLA_FLAGS",
        "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0 "
        "--xla_cpu_parallel_codegen_split_count=1 --xla_llvm_disable_expensive_passes=true",
    )
# Tracing is quicker if it notes no place for each operation, and garbage is seldom looked for.
jax.config.update("jax_traceback_in_locations_limit", 0)
jax.config.update("jax_include_full_tracebacks_in_locations", False)
gc.set_threshold(100_000, 50, 100)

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


def pytest_collection_finish():
    gc.freeze()  # what has been imported stays


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


@pytest.fixture
def compilations():
    """A list that gains an entry whenever XLA compiles something."""
    _COMPILATIONS.clear()
    return _COMPILATIONS


@pytest.fixture
def kernel():
    need(library.fault() is None, "the compiled kernel")


@pytest.fixture(autouse=True, scope="module")
def _bounded_memory():
    yield
    jax.clear_caches()
    gc.collect()
