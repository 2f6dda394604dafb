"""Settings for the tests and the manual's code, most of whose time goes to compiling."""

import gc
import os

import jax


def compile_quickly():
    # XLA compiles much faster with its older code generator and without LLVM's optimiser. Set
    # XLA_FLAGS, even to nothing, to compile as users do. An unknown flag is fatal, so this is only
    # for the releases that are known to have these.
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
