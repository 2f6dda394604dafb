"""How hard XLA works on our programs. The choice never depends on timing, so results repeat."""

import os
from typing import Any

import jax


def compiler_options(hasty: bool) -> dict[str, Any]:
    """A `hasty` program compiles in half the time, and its own loops run up to three times as long.

    An unknown option is an error, so each is only for the releases that are known to have it.
    """
    options: dict[str, Any] = {"xla_backend_optimization_level": 0 if hasty else 1}
    if jax.__version_info__ < (0, 13):
        options |= {"xla_llvm_disable_expensive_passes": True}
        options |= {"xla_cpu_parallel_codegen_split_count": 1}
    if jax.__version_info__ < (0, 11):  # the older code generator takes half the time
        options |= {"xla_cpu_use_fusion_emitters": False}
    users = os.environ.get("XLA_FLAGS", "")
    return {name: value for name, value in options.items() if name not in users}
