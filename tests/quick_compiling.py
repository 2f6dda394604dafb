"""Settings for the tests and the manual's code, most of whose time goes to compiling."""

import gc
import os

import jax


def compile_quickly():
    # XLA compiles much faster without LLVM's optimiser, and with its older code generator where it
    # still has that. Set XLA_FLAGS, even to nothing, to compile as users do. An unknown flag is
    # fatal, so each is only for the releases that are known to have it.
    flags = ["--xla_backend_optimization_level=0"]
    if jax.__version_info__ < (0, 13):
        flags += ["--xla_cpu_parallel_codegen_split_count=1"]
        flags += ["--xla_llvm_disable_expensive_passes=true"]
    if jax.__version_info__ < (0, 11):
        flags += ["--xla_cpu_use_fusion_emitters=false"]
    os.environ.setdefault("XLA_FLAGS", " ".join(flags))
    # Tracing is quicker if it notes no place for each operation, and garbage is seldom looked for.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    jax.config.update("jax_include_full_tracebacks_in_locations", False)
    gc.set_threshold(100_000, 50, 100)
